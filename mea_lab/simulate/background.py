"""The noise under the spikes."""

import numpy as np
from scipy.signal import oaconvolve

from ..core.arrays import Array
from ..core.checks import check_choice
from .shapes import spike_shapes

_DISTANT_SHAPES = 5
_DISTANT_RATE_HZ = 1000.0  # for each shape
_WHITE_SHARE = 0.15  # of the variance: the amplifier's own noise
_SHARED_UM = 30.0  # electrodes this far apart have a correlation of 1/e
_BLOCK = 100_000  # samples


def background_noise(
    kind: str, n_samples: int, sampling_rate: float, distances: Array, rng: np.random.Generator
) -> Array:
    """Return float32 noise of standard deviation 1, shape (n_samples, n_channels).

    "white" is Gaussian and independent. "spikes" is mostly the sum of many small spikes, so it
    has their spectrum, and electrodes share it as far as their `distances` in µm allow.
    """
    check_choice("background", kind, ("white", "spikes"))
    n_channels = len(distances)
    noise = rng.standard_normal((n_samples, n_channels), np.float32)
    if kind == "white":
        return noise
    crowd = _distant_spikes(max(n_samples, round(10 * sampling_rate)), sampling_rate, rng)
    # Each electrode hears another stretch of one long sum, which is as good as a sum of its own.
    offsets = np.arange(n_channels) * (len(crowd) // n_channels)
    correlation = np.exp(-distances / _SHARED_UM) + 1e-9 * np.eye(n_channels)
    mixing = (np.sqrt(1 - _WHITE_SHARE) * np.linalg.cholesky(correlation).T).astype(np.float32)
    mixing[np.abs(mixing) < 1e-4] = 0  # denormal numbers would slow the product down
    noise *= np.float32(np.sqrt(_WHITE_SHARE))
    for start in range(0, n_samples, _BLOCK):
        block = noise[start : start + _BLOCK]
        samples = np.arange(start, start + len(block))[:, None] + offsets
        block += crowd.take(samples, mode="wrap") @ mixing
    return noise


def _distant_spikes(n_samples: int, sampling_rate: float, rng: np.random.Generator) -> Array:
    total = np.zeros(n_samples, np.float32)
    n_spikes = round(_DISTANT_RATE_HZ * n_samples / sampling_rate)
    for shape in spike_shapes(_DISTANT_SHAPES, sampling_rate=sampling_rate).astype(np.float32):
        impulses = np.zeros(n_samples, np.float32)
        impulses[rng.integers(n_samples, size=n_spikes)] = rng.random(n_spikes)
        total += oaconvolve(impulses, shape, mode="same")
    return (total - total.mean()) / total.std()
