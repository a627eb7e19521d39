"""Goh's filter and spike detector: a threshold on each electrode alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import check_choice
from ...core.chunks import Span, sample_spans, to_samples, widened
from ...core.layout import same_well
from ...core.recording import Recording
from ...detect.alignment import refine_peaks
from ...detect.peaks import RINGING_MS, SIDE_LOBE_MS, SIGNS
from ...detect.picker import Picker
from ...detect.preparation import Prepared
from ...detect.settings import Detection
from ...preprocess.filters import default_band
from ...preprocess.noise import noise_level
from .pooling import pooled, pooling_weights

_BAND_HZ = (300.0, 3000.0)
CHAPTER = Detection(
    filter="elliptic",
    filter_order=2,
    band_hz=_BAND_HZ,
    threshold=5.0,
    upper_threshold=50.0,
    dead_time_ms=1.5,
)
# A neuron below FAINT_HEIGHT noise levels loses spikes to the chapter's threshold, so "auto" lowers
# it. The blank template wins against the noise that this lets through.
FAINT_HEIGHT, LOW_THRESHOLD = 7.0, 4.0
POLARITY_OF = {sign: name for name, sign in SIGNS.items()}
FILTER_OPTIONS = ("filter", "filter_order", "band_hz", "reference")


def chapter_band(sampling_rate: float) -> tuple[float, float]:
    """Return the chapter's band in Hz, with its upper edge lowered to fit a low sampling rate."""
    return _BAND_HZ[0], min(_BAND_HZ[1], default_band(sampling_rate)[1])


def chapter_settings(recording: Recording, options: Mapping[str, Any]) -> Detection:
    """Return the chapter's detection settings for a recording, but for the options given.

    A threshold of "auto" counts as not given.
    """
    check_is_recording(recording)
    given: dict[str, Any] = {"band_hz": chapter_band(recording.sampling_rate)}
    for name, value in options.items():
        check_choice("option", name, vars(CHAPTER))
        if not (name in ("threshold", "upper_threshold") and value == "auto"):
            given[name] = value
    settings = replace(CHAPTER, **given)
    check_choice("detector for eigenmatrices:", settings.detector, ("amplitude",))
    check_choice("polarity for eigenmatrices:", settings.polarity, ("auto", "negative", "positive"))
    return settings


def check_is_recording(recording: object) -> None:
    """Raise a TypeError unless these are the traces of all electrodes."""
    if not isinstance(recording, Recording):
        raise TypeError(
            f"This needs a Recording, not {type(recording).__name__}. Use ml.read(path) or "
            "ml.Recording(traces, sampling_rate, positions)."
        )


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
        recording = prepared.filtered
        live = prepared.noise > 0
        weights = pooling_weights(recording.positions, recording.wells, live, pooling_um)
        detector = cls(prepared, -1, pooling_um, weights, prepared.noise)
        if weights is not None:
            levels = [noise_level(detector.pool(piece)) for piece in detector.pieces(10, 0.1)]
            detector = replace(detector, noise=np.median(levels, axis=0))
        if not sign:  # all electrodes vote for one polarity
            picker = replace(detector._picker, view=detector.pool)
            sign = int(picker.signed(np.ones_like(picker.linked)).signs[0])
        return replace(detector, sign=sign)

    @property
    def sampling_rate(self) -> float:
        """Of the recording, in Hz."""
        return self.prepared.filtered.sampling_rate

    @property
    def reach_ms(self) -> float:
        """How far from a peak the samples lie that decide whether it is detected."""
        return max(RINGING_MS, self.prepared.settings.dead_time_ms) + SIDE_LOBE_MS

    @cached_property
    def wells(self) -> Array:
        """A number for each channel's well, shape (n_channels,); all 0 off a plate."""
        return same_well(self.prepared.filtered.wells, len(self.noise)).argmax(axis=1)

    @cached_property
    def _picker(self) -> Picker:
        alone = np.eye(len(self.noise), dtype=bool)
        return Picker(self.prepared, self.noise, np.full(len(alone), self.sign), alone)

    def read(self, span: Span, margin_ms: float = 0.0) -> tuple[int, Array]:
        """Return the first sample and the filtered traces of a span, with the margins it needs."""
        return self._picker.read(span, to_samples(margin_ms, self.sampling_rate))

    def pieces(self, n_pieces: int, piece_s: float) -> Iterator[Array]:
        """Yield evenly spread pieces of filtered traces, each with `reach_ms` on either side."""
        recording = self.prepared.filtered
        for span in sample_spans(recording, n_pieces, piece_s):
            first, traces = self.read(span)
            start, stop = widened(
                span, to_samples(self.reach_ms, self.sampling_rate), first + len(traces)
            )
            yield traces[start - first : stop - first]

    def pool(self, traces: Array) -> Array:
        """Return filtered traces, (..., n_channels), as the threshold sees them."""
        return pooled(traces, self.weights)

    def peaks(self, traces: Array, first: int | None = None) -> tuple[Array, Array, Array]:
        """Return the fractional samples, channels and heights in noise levels of pooled traces.

        With `first`, the sample of the recording at which they begin, artefacts are left out.
        """
        peaks = self._picker.peaks(traces, first)
        samples = refine_peaks(traces, peaks.samples, peaks.channels)
        order = np.argsort(samples, kind="stable")
        return samples[order], peaks.channels[order], np.abs(peaks.heights[order])

    def peaks_in(self, span: Span) -> tuple[Array, Array, Array]:
        """Return the `peaks` of one chunk, with samples counted from the recording's start."""
        first, traces = self.read(span)
        samples, channels, heights = self.peaks(self.pool(traces), first)
        inside = within_span(first + samples, span)
        return first + samples[inside], channels[inside], heights[inside]


def within_span(samples: Array, span: Span) -> Array:
    """Return which fractional samples belong to a chunk.

    The edge lies off the grid of refined peaks, so that rounding cannot put one in two chunks.
    """
    return (samples >= span[0] - 0.01) & (samples < span[1] - 0.01)


def in_noise_levels(amplitudes: Array, noise: Array) -> Array:
    """Return amplitudes, (..., n_channels), over the noise; 0 on electrodes that are left out."""
    return amplitudes / np.where(noise > 0, noise, np.inf)
