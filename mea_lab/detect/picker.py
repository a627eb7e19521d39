"""Running the peak picker over a recording, chunk by chunk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span, to_samples, widened
from ..preprocess.noise import usual_level
from ..preprocess.stretches import good_pieces
from .peaks import RINGING_MS, Peaks
from .polarity import choose_signs
from .preparation import Prepared
from .threshold import detector_noise, spike_peaks

_POLARITY_SAMPLE = (40, 0.5)  # pieces, and the seconds of each


@dataclass(frozen=True)
class Picker:
    """The peak picker, set up for one recording. Any chunks give the same peaks as the whole.

    Attributes
    ----------
    prepared : Prepared
        The filtered recording, and the settings.
    noise : ndarray, shape (n_channels,)
        What the threshold multiplies; 0 for a channel that is left out.
    signs : ndarray, shape (n_channels,)
        -1 for troughs, 1 for peaks, 0 for both.
    linked : ndarray of bool, shape (n_channels, n_channels)
        The channels on which a spike counts once.
    view : callable, optional
        Turns filtered traces into those that are searched, such as means over neighbours.
    """

    prepared: Prepared
    noise: Array
    signs: Array
    linked: Array
    view: Callable[[Array], Array] | None = None

    @classmethod
    def of(cls, prepared: Prepared) -> "Picker":
        """Return the picker that the settings ask for."""
        signs = cls.unsigned(prepared).signed().signs
        noise = watched_noise(prepared, prepared.settings.detector)
        return cls(prepared, noise, signs, prepared.linked)

    @classmethod
    def unsigned(cls, prepared: Prepared, linked: Array | None = None) -> "Picker":
        """Return a picker of each spike's largest peak in the trace, whichever its sign."""
        settings = replace(prepared.settings, detector="amplitude", upper_threshold=None)
        both = np.zeros(len(prepared.noise), int)
        linked = prepared.linked if linked is None else linked
        return cls(replace(prepared, settings=settings), prepared.noise, both, linked)

    def signed(self, voters: Array | None = None) -> "Picker":
        """Return the picker with its polarity chosen, by default for each channel's neighbours."""
        voters = self.linked if voters is None else voters
        return replace(self, signs=choose_signs(self.prepared.settings, voters, self.evidence))

    def evidence(self) -> Peaks:
        """Return the peaks of either sign in 20 s of the recording, which decide the polarity."""
        unsigned = replace(Picker.unsigned(self.prepared, self.linked), noise=self.noise)
        spans = good_pieces(self.prepared.filtered, *_POLARITY_SAMPLE)
        return replace(unsigned, view=self.view).peaks_over(spans, "Choosing the polarity")

    def read(self, span: Span, extra: int = 0) -> tuple[int, Array]:
        """Return the first sample and the filtered traces of a span and its margins.

        The margins hold all that decides about the span's peaks, and `extra` samples more.
        """
        recording, dead_time_ms = self.prepared.filtered, self.prepared.settings.dead_time_ms
        # Twice the reach of a peak, as the detectors' own windows and shifts come on top of it.
        margin = 2 * to_samples(max(RINGING_MS, dead_time_ms), recording.sampling_rate) + extra
        first, last = widened(span, margin, recording.n_samples)
        traces = recording.traces(first, last)
        traces[:, self.prepared.noise == 0] = 0  # a channel that is left out may hold NaN
        return first, traces

    def peaks(self, traces: Array, first: int | None = None, span: Span | None = None) -> Peaks:
        """Return the peaks of filtered traces, (n_samples, n_channels), counted from their start.

        With `first`, the sample of the recording at which they begin, bad stretches are left out.
        With `span`, so are the peaks in its margins.
        """
        rate, settings = self.prepared.filtered.sampling_rate, self.prepared.settings
        searched = traces if self.view is None else self.view(traces)
        peaks = spike_peaks(searched, rate, self.noise, self.signs, self.linked, settings)
        if first is None:
            return peaks
        at = first + peaks.samples
        kept = self.prepared.stand_out(peaks._replace(samples=at))
        return peaks.select(kept if span is None else kept & (at >= span[0]) & (at < span[1]))

    def peaks_in(self, span: Span) -> Peaks:
        """Return the peaks of one span, counted from the recording's start."""
        first, traces = self.read(span)
        peaks = self.peaks(traces, first, span)
        return peaks._replace(samples=first + peaks.samples)

    def peaks_over(self, spans: Sequence[Span], title: str) -> Peaks:
        """Return the peaks of ascending spans, found by the workers under a bar with this title."""
        pieces = self.prepared.settings._run(self.peaks_in, spans, title)
        return Peaks(*map(np.concatenate, zip(*pieces, strict=True)))


def watched_noise(prepared: Prepared, detector: str) -> Array:
    """Return what a detector's threshold multiplies on each channel; 0 where it is left out."""
    recording = prepared.filtered
    if detector == "amplitude":
        return prepared.noise
    measure = partial(detector_noise, sampling_rate=recording.sampling_rate, detector=detector)
    levels = usual_level(recording, measure, prepared.noise_changes.during)
    return np.where(prepared.noise > 0, levels, 0)
