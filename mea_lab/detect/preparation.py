"""What every method does before it looks for spikes: check, blank, filter, measure the noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, seal
from ..core.checks import warn
from ..core.chunks import Span, to_samples, widened
from ..core.display import counted, shortened
from ..core.recording import Recording
from ..core.spikes import Spikes
from ..preprocess.blanking import blanked_spans, bridged, fill_gaps, within
from ..preprocess.faults import Survey, survey
from ..preprocess.filters import bandpass
from ..preprocess.noise import noise_level
from ..preprocess.reference import median_reference
from .alignment import window_samples
from .grouping import link_electrodes
from .peaks import Peaks
from .settings import Detection

_RINGING_MS = 2.0  # a filter answers the ends of a bridge for about this long


@dataclass(frozen=True)
class Prepared:
    """A recording that is ready for detection.

    Attributes
    ----------
    filtered : Recording
        All channels, computed on demand.
    noise : ndarray, shape (n_channels,)
        Noise levels; 0 for a channel that is left out.
    linked : ndarray of bool, shape (n_channels, n_channels)
        Which of the channels in use see the same neurons.
    blanked : ndarray, shape (n, 2)
        Start and stop samples of what was bridged.
    settings : Detection
    notes : list of str
        What was assumed or left out.
    """

    filtered: Recording
    noise: Array
    linked: Array
    blanked: Array
    settings: Detection
    notes: list[str]

    @property
    def may_link(self) -> bool:
        """Whether the data may show more electrodes to share neurons than `linked` has."""
        return self.filtered.positions is not None and self.settings.grouping == "auto"

    def stand_out(self, peaks: Peaks) -> Array:
        """Return which peaks, counted from the recording's start, can be spikes where they lie."""
        return ~self.is_blanked(peaks.samples, peaks.channels)

    def is_blanked(self, samples: Array, channels: Array | None = None) -> Array:
        """Return which samples are too near an artefact to be a spike."""
        return within(samples, self.blanked, to_samples(_RINGING_MS, self.filtered.sampling_rate))

    def in_noise_levels(
        self, span: Span, channels: Array | None = None, out: Array | None = None
    ) -> Array:
        """Return filtered samples over their noise level, (n, n_channels), as a new array or `out`.

        They are 0 where blanked, on channels left out, and beyond the recording's ends.
        """
        noise = self.noise if channels is None else self.noise[channels]
        first, last = widened(span, 0, self.filtered.n_samples)
        samples = np.empty((span[1] - span[0], len(noise)), np.float32) if out is None else out
        samples[: first - span[0]] = samples[last - span[0] :] = 0
        inside = samples[first - span[0] : last - span[0]]
        scale = np.divide(1, noise, out=np.zeros_like(noise), where=noise > 0)
        np.multiply(self.filtered._view(first, last, channels), scale, out=inside)
        inside[:, noise == 0] = 0  # they may hold NaN
        if len(self.blanked):
            inside[self.is_blanked(np.arange(first, last))] = 0
        return samples

    def as_spikes(
        self, waveforms: Array, samples: Array, groups: Sequence[Sequence[int]], group_index: Array
    ) -> Spikes:
        """Return cut-outs made at `samples` with all that the recording knows about them."""
        recording, rate = self.filtered, self.filtered.sampling_rate
        return Spikes(
            seal(waveforms),
            times=recording.start_time + samples / rate,
            groups=groups or [(0,)],
            group_index=group_index,
            peak_index=window_samples(self.settings.window_ms, rate)[0],
            noise_levels=self.noise,
            duration=recording.duration,
            **recording._facts(),
        )


def prepare(recording: Recording, settings: Detection) -> Prepared:
    """Check the recording, warn of its faults, and set up blanking, filter and reference."""
    linked, assumptions = link_electrodes(recording, settings.grouping)
    wanted = np.ones(recording.n_channels, bool)
    wanted[recording.channel_indices(settings.exclude)] = False
    if not wanted.any():
        raise ValueError("Every channel is excluded. Keep at least one.")
    found = survey(
        recording.select_channels(np.flatnonzero(wanted)),
        n_jobs=settings.n_jobs,
        progress=settings.progress,
    )
    if found.first_gaps:
        _check_gaps_allowed(found, settings)
        recording = fill_gaps(recording)
    wanted[recording.channel_indices(found.unusable)] = False
    warnings = _describe_faults(found)

    times = found.artefacts if isinstance(settings.blank, str) else settings.blank
    blanked = blanked_spans(recording, [] if times is None else times, settings.blank_ms)
    if isinstance(settings.blank, str) and len(blanked):
        warnings.append(
            f"Blanked {counted(len(blanked), 'pulse')} too large to be spikes, the first at "
            f"{found.artefacts[0, 0]:.3f} s; blank=None keeps them."
        )
    for message in warnings:
        warn(message)

    filtered = bridged(recording, blanked)
    if settings.filter is not None:
        filtered = bandpass(
            filtered, settings.band_hz, family=settings.filter, order=settings.filter_order
        )
    if settings.reference == "median":
        filtered = median_reference(filtered, np.flatnonzero(wanted))
    noise = np.where(wanted, noise_level(filtered), 0).astype(np.float32)
    linked &= np.outer(noise > 0, noise > 0)
    return Prepared(filtered, noise, linked, blanked, settings, assumptions + warnings)


def _check_gaps_allowed(found: Survey, settings: Detection) -> None:
    if not settings.fill_gaps:
        places = shortened(f"{name!r} at {time:.4f} s" for name, time in found.first_gaps.items())
        raise ValueError(
            f"NaN or infinite samples, first on channel {places}. Pass fill_gaps=True to bridge "
            f"them, or leave the channel out with exclude={list(found.first_gaps)[:1]}."
        )


def _describe_faults(found: Survey) -> list[str]:
    messages = []
    for fault in dict.fromkeys(found.faults.values()):
        names = [name for name, its_fault in found.faults.items() if its_fault == fault]
        subject = "Channel {} is" if len(names) == 1 else "Channels {} are"
        listed = ", ".join(map(repr, names))
        wording = "mostly zero or constant" if fault == "mostly constant" else fault
        outcome = "left out" if names[0] in found.unusable else "sorted all the same"
        messages.append(f"{subject.format(listed)} {wording}, and {outcome}.")
    return messages
