"""Goh's filter and spike detector: a threshold on each electrode alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import check_choice
from ...core.chunks import Span, sample_spans, to_samples, widened
from ...core.recording import Recording
from ...detect.alignment import refine_peaks
from ...detect.peaks import RINGING_MS, SIDE_LOBE_MS, SIGNS, dominant_sign
from ...detect.preparation import Prepared
from ...detect.settings import Detection
from ...detect.threshold import spike_peaks, unsigned_peaks
from ...preprocess.filters import default_band
from ...preprocess.noise import noise_level
from .pooling import pooled, pooling_weights

CHAPTER = Detection(
    filter="elliptic",
    filter_order=2,
    band_hz=(300.0, 3000.0),
    threshold=5.0,
    upper_threshold=50.0,
    dead_time_ms=1.5,
)
# A neuron below FAINT_HEIGHT noise levels loses spikes to the chapter's threshold, so "auto" lowers
# it. The blank template wins against the noise that this lets through.
FAINT_HEIGHT, LOW_THRESHOLD = 7.0, 4.0
POLARITY_OF = {sign: name for name, sign in SIGNS.items()}
FILTER_OPTIONS = ("filter", "filter_order", "band_hz", "reference")


def chapter_settings(recording: Recording, options: Mapping[str, Any]) -> Detection:
    """Return the chapter's detection settings for a recording, but for the options given."""
    if not isinstance(recording, Recording):
        raise TypeError(
            f"This needs a Recording, not {type(recording).__name__}. Use ml.read(path) or "
            "ml.Recording(traces, sampling_rate, positions)."
        )
    for name in options:
        check_choice("option", name, vars(CHAPTER))
    return checked_settings(replace(CHAPTER, **options), recording.sampling_rate)


def checked_settings(settings: Detection, sampling_rate: float) -> Detection:
    """Refuse what the method cannot use, and fit the chapter's band to a low sampling rate."""
    check_choice("detector for eigenmatrices:", settings.detector, ("amplitude",))
    check_choice("polarity for eigenmatrices:", settings.polarity, ("auto", "negative", "positive"))
    if settings.band_hz is not None and tuple(settings.band_hz) == CHAPTER.band_hz:
        low, high = default_band(sampling_rate)
        return replace(settings, band_hz=(low, min(high, 3000.0)))
    return settings


@dataclass(frozen=True)
class Detector:
    """The detector, set up for one recording.

    Attributes
    ----------
    prepared : Prepared
        The filtered recording, and the settings.
    sign : int
        -1 for troughs, 1 for peaks.
    pooling_um : float
    weights : ndarray of shape (n_channels, n_channels), or None
        Of the pooling.
    noise : ndarray, shape (n_channels,)
        After pooling; 0 for an electrode that is left out.
    """

    prepared: Prepared
    sign: int
    pooling_um: float
    weights: Array | None
    noise: Array

    @classmethod
    def of(cls, prepared: Prepared, pooling_um: float = 0.0, sign: int = 0) -> "Detector":
        """Measure the pooled noise, and find the sign if neither it nor a polarity is given."""
        recording, settings = prepared.filtered, prepared.settings
        weights = pooling_weights(recording.positions, prepared.noise > 0, pooling_um)
        detector = cls(prepared, -1, pooling_um, weights, prepared.noise)
        if weights is not None:
            levels = [noise_level(detector.pool(piece)) for piece in detector._pieces(10, 0.1)]
            detector = replace(detector, noise=np.median(levels, axis=0))
        if sign or settings.polarity != "auto":
            return replace(detector, sign=sign or SIGNS[settings.polarity])
        rate, alone = recording.sampling_rate, np.eye(recording.n_channels, dtype=bool)
        heights = [
            unsigned_peaks(detector.pool(piece), rate, detector.noise, alone, settings).heights
            for piece in detector._pieces(20, 0.5)
        ]
        return replace(detector, sign=dominant_sign(np.concatenate(heights), settings.threshold))

    @property
    def sampling_rate(self) -> float:
        """Of the recording, in Hz."""
        return self.prepared.filtered.sampling_rate

    def margin(self, extra_ms: float) -> int:
        """Return how many samples around a peak decide whether it is detected, and some more."""
        reach_ms = max(RINGING_MS, self.prepared.settings.dead_time_ms) + SIDE_LOBE_MS + extra_ms
        return to_samples(reach_ms, self.sampling_rate)

    def read(self, span: Span, margin_ms: float = 0.0) -> tuple[int, Array]:
        """Return the first sample and the filtered traces of a span, with the margins it needs."""
        recording = self.prepared.filtered
        first, last = widened(span, self.margin(margin_ms), recording.n_samples)
        traces = recording.traces(first, last)
        traces[:, self.prepared.noise == 0] = 0  # an electrode that is left out may hold NaN
        return first, traces

    def pool(self, traces: Array) -> Array:
        """Return filtered traces, (..., n_channels), as the threshold sees them."""
        return pooled(traces, self.weights)

    def peaks(self, traces: Array, first: int | None = None) -> tuple[Array, Array, Array]:
        """Return the fractional samples, channels and heights in noise levels of pooled traces.

        With `first`, the sample of the recording at which they begin, artefacts are left out.
        """
        alone = np.eye(len(self.noise), dtype=bool)
        signs = np.full(len(self.noise), self.sign)
        settings = self.prepared.settings
        peaks = spike_peaks(traces, self.sampling_rate, self.noise, signs, alone, settings)
        if first is not None:
            peaks = peaks.select(~self.prepared.is_blanked(first + peaks.samples))
        samples = refine_peaks(traces, peaks.samples, peaks.channels)
        order = np.argsort(samples, kind="stable")
        return samples[order], peaks.channels[order], np.abs(peaks.heights[order])

    def peaks_in(self, span: Span) -> tuple[Array, Array, Array]:
        """Return the `peaks` of one chunk, with samples counted from the recording's start."""
        first, traces = self.read(span)
        samples, channels, heights = self.peaks(self.pool(traces), first)
        inside = within_span(first + samples, span)
        return first + samples[inside], channels[inside], heights[inside]

    def _pieces(self, n_pieces: int, piece_s: float) -> Iterator[Array]:
        for span in sample_spans(self.prepared.filtered, n_pieces, piece_s):
            yield self.read(span)[1]


def within_span(samples: Array, span: Span) -> Array:
    """Return which fractional samples belong to a chunk.

    The edge lies off the grid of refined peaks, so that rounding cannot put one in two chunks.
    """
    return (samples >= span[0] - 0.01) & (samples < span[1] - 0.01)


def in_noise_levels(amplitudes: Array, noise: Array) -> Array:
    """Return amplitudes, (..., n_channels), over the noise; 0 on electrodes that are left out."""
    return amplitudes / np.where(noise > 0, noise, np.inf)
