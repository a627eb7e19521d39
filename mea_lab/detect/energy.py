"""The nonlinear energy operator (NEO), which favours what is both large and quick."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.chunks import to_samples
from .peaks import Peaks, local_extremes

_SMOOTHING_MS = 0.25
_PEAK_SEARCH_MS = 0.4


def neo(traces: ArrayLike, axis: int = 0) -> Array:
    """Return x[n]² − x[n−1]·x[n+1] along `axis`, shaped like `traces`, with 0 at both ends."""
    x = np.moveaxis(np.asarray(traces, np.result_type(np.asarray(traces), "f4")), axis, 0)
    energy = np.zeros_like(x)
    energy[1:-1] = x[1:-1] ** 2 - x[:-2] * x[2:]
    return np.moveaxis(energy, 0, axis)


def neo_envelope(traces: ArrayLike, sampling_rate: float) -> Array:
    """Return the root of the smoothed NEO along the first axis, shaped like `traces`.

    The root grows in step with a spike's size, so thresholds mean much the same as for
    amplitudes. Its noise level is its median. `sampling_rate` is in Hz.
    """
    from scipy.ndimage import convolve1d

    window = np.bartlett(2 * max(1, to_samples(_SMOOTHING_MS, sampling_rate)) + 3)[1:-1]
    return np.sqrt(np.maximum(convolve1d(neo(traces), window / window.sum(), axis=0), 0))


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
