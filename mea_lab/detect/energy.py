"""Detecting spikes by their nonlinear energy (NEO)."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.chunks import to_samples
from ..numerics.energy import neo
from .peaks import Peaks, local_extremes

_LAG_MS = 0.25
_PEAK_SEARCH_MS = 0.4


def neo_envelope(traces: ArrayLike, sampling_rate: float) -> Array:
    """Return the root of the smoothed NEO along the first axis, shaped like `traces`.

    The root grows in step with a spike's size, so thresholds mean much the same as for
    amplitudes. Its noise level is its median. The lag is 0.25 ms, a quarter of a spike's period:
    one sample would favour the fastest noise, the more so the higher `sampling_rate` (in Hz) is.
    """
    from scipy.ndimage import convolve1d

    lag = max(1, to_samples(_LAG_MS, sampling_rate))
    window = np.bartlett(2 * lag + 3)[1:-1]
    smoothed = convolve1d(neo(traces, lag=lag), window / window.sum(), axis=0)
    return np.sqrt(np.maximum(smoothed, 0))


def energy_peaks(
    traces: Array, sampling_rate: float, noise: Array, threshold: float, signs: Array
) -> Peaks:
    """Return the maxima of the envelope, each moved to the nearest peak of the trace itself.

    `noise` is that of the envelope; the other arguments are those of `local_extremes`.
    """
    envelope = neo_envelope(traces, sampling_rate)
    samples, channels, heights = local_extremes(envelope, noise, threshold, np.ones_like(signs))
    reach = max(1, to_samples(_PEAK_SEARCH_MS, sampling_rate))
    near = np.clip(samples[:, None] + np.arange(-reach, reach + 1), 0, len(traces) - 1)
    values, sign = traces[near, channels[:, None]], signs[channels, None]
    moved = near[np.arange(len(near)), np.where(sign, sign * values, np.abs(values)).argmax(axis=1)]
    return Peaks(moved, channels, heights).select(np.argsort(moved, kind="stable"))
