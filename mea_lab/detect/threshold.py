"""Finding spikes in a filtered trace."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..preprocess.noise import median_size, noise_level
from .energy import energy_peaks, neo_envelope
from .packets import packet_peaks, packet_trace
from .peaks import Peaks, local_extremes, standing_alone
from .polarity import choose_signs
from .settings import Detection


def find_spikes(
    traces: ArrayLike,
    sampling_rate: float,
    threshold: float = Detection.threshold,
    *,
    upper_threshold: float | None = None,
    polarity: str = "auto",
    dead_time_ms: float = Detection.dead_time_ms,
    detector: str = "amplitude",
    noise: ArrayLike | None = None,
) -> Array:
    """Return the samples at which spikes peak.

    Parameters
    ----------
    traces : array_like, shape (n_samples,) or (n_samples, n_channels)
        Band-pass filtered. Several channels are one bundle, and a spike counts once.
    sampling_rate : float
        In Hz.
    threshold, upper_threshold, polarity, dead_time_ms, detector
        See `Detection`.
    noise : float or array_like of shape (n_channels,), optional
        The noise level of what the detector looks at; estimated if not given. With 1, thresholds
        are in the unit of the traces.

    Returns
    -------
    ndarray of int, shape (n_spikes,)
    """
    settings = Detection(
        threshold=threshold,
        upper_threshold=upper_threshold,
        polarity=polarity,
        dead_time_ms=dead_time_ms,
        detector=detector,
    )
    samples = np.asarray(traces, np.float32)
    samples = samples.reshape(len(samples), -1)
    n_channels = samples.shape[1]
    levels = detector_noise(samples, sampling_rate, detector) if noise is None else noise
    levels = np.broadcast_to(levels, n_channels)
    linked = np.ones((n_channels, n_channels), bool)

    def evidence() -> Peaks:
        amplitude_noise = levels if detector == "amplitude" else noise_level(samples)
        both, plain = (
            np.zeros(n_channels, int),
            replace(settings, detector="amplitude", upper_threshold=None),
        )
        return spike_peaks(samples, sampling_rate, amplitude_noise, both, linked, plain)

    signs = choose_signs(settings, linked, evidence)
    return spike_peaks(samples, sampling_rate, levels, signs, linked, settings).samples


def detector_noise(traces: Array, sampling_rate: float, detector: str) -> Array:
    """Return what a threshold multiplies on each channel of (n_samples, n_channels)."""
    if detector == "amplitude":
        return noise_level(traces)
    if detector == "packets":
        return noise_level(packet_trace(traces, sampling_rate))
    return median_size(neo_envelope(traces, sampling_rate))


def spike_peaks(
    traces: Array,
    sampling_rate: float,
    noise: Array,
    signs: Array,
    linked: Array,
    settings: Detection,
) -> Peaks:
    """Return one peak for each spike between the thresholds; see `peaks` for the arguments."""
    if settings.detector == "amplitude":
        candidates = local_extremes(traces, noise, settings.threshold, signs)
    else:
        find = energy_peaks if settings.detector == "neo" else packet_peaks
        candidates = find(traces, sampling_rate, noise, settings.threshold, signs)
    peaks = candidates.select(
        standing_alone(candidates, linked, settings.dead_time_ms, sampling_rate)
    )
    return peaks.select(np.abs(peaks.heights) <= (settings.upper_threshold or np.inf))
