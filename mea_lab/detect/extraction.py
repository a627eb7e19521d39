"""From a recording of any length to cut-outs, chunk by chunk."""

from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span, chunk_spans, sample_spans, to_samples, widened
from ..core.recording import Recording
from ..core.spikes import Spikes
from .alignment import REACH, interpolate, refine_peaks, window_samples
from .grouping import neighbourhoods, padded_table
from .peaks import RINGING_MS, SIGNS, dominant_sign
from .preparation import Prepared, prepare
from .settings import Detection
from .threshold import detector_noise, spike_peaks, unsigned_peaks


def detect_spikes(recording: Recording, **options: Any) -> Spikes:
    """Filter a recording, find its spikes and cut them out, aligned between samples.

    Parameters
    ----------
    recording : Recording
        Of any length; it is read in chunks.
    **options
        Those of `mea_lab.detect.Detection`, such as ``threshold=5`` or ``polarity="positive"``.

    Returns
    -------
    Spikes
        In order of time. Each is cut from the electrode where it is largest and its neighbours.
    """
    return extract(prepare(recording, Detection(**options)))


def extract(prepared: Prepared, chunk_s: float | None = None) -> Spikes:
    """Detect and cut out the spikes of a prepared recording."""
    groups, group_of = neighbourhoods(prepared.linked)
    cut_from = padded_table(groups or [(0,)])[group_of]
    task = partial(_extract_chunk, prepared, _detector_noise(prepared), _signs(prepared), cut_from)
    chunks = prepared.settings._run(task, chunk_spans(prepared.filtered, chunk_s), "Detecting")
    waveforms, samples, channels = (np.concatenate(part) for part in zip(*chunks, strict=True))
    return prepared.as_spikes(waveforms, samples, groups, group_of[channels])


def _extract_chunk(
    prepared: Prepared, noise: Array, signs: Array, cut_from: Array, span: Span
) -> tuple[Array, Array, Array]:
    recording, settings = prepared.filtered, prepared.settings
    rate = recording.sampling_rate
    before, length = window_samples(settings.window_ms, rate)
    margin = length + REACH + 2 * to_samples(max(RINGING_MS, settings.dead_time_ms), rate)
    first, last = widened(span, margin, recording.n_samples)
    traces = recording.traces(first, last)
    peaks = spike_peaks(traces, rate, noise, signs, prepared.linked, settings)
    at = first + peaks.samples
    peaks = peaks.select((at >= span[0]) & (at < span[1]) & ~prepared.is_blanked(at))
    refined = refine_peaks(traces, peaks.samples, peaks.channels)
    peaks, refined = peaks.select(order := np.argsort(refined, kind="stable")), refined[order]
    waveforms = interpolate(traces, refined - before, cut_from[peaks.channels], length)
    return waveforms, first + refined, peaks.channels


def _detector_noise(prepared: Prepared) -> Array:
    recording, detector = prepared.filtered, prepared.settings.detector
    if detector == "amplitude":
        return prepared.noise
    levels = [
        detector_noise(recording.traces(*span), recording.sampling_rate, detector)
        for span in sample_spans(recording, 20, 0.1)
    ]
    return np.where(prepared.noise > 0, np.median(levels, axis=0), 0)


def _signs(prepared: Prepared) -> Array:
    """Return each channel's polarity; "auto" goes by 20 s of it and its neighbours."""
    recording, settings, linked = prepared.filtered, prepared.settings, prepared.linked
    if settings.polarity != "auto":
        return np.full(recording.n_channels, SIGNS[settings.polarity])
    rate = recording.sampling_rate
    pieces = [
        unsigned_peaks(recording.traces(*span), rate, prepared.noise, linked, settings)
        for span in sample_spans(recording, 40, 0.5)
    ]
    _, channels, heights = (np.concatenate(part) for part in zip(*pieces, strict=True))
    return np.array([dominant_sign(heights[row[channels]], settings.threshold) for row in linked])
