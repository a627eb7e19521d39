"""Picking one peak a spike.

Every rule looks only a few ms around a peak, so chunks that overlap by that much find exactly
the peaks that the whole trace would give.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.chunks import to_samples
from ..core.compiled import compiled

SIGNS = {"negative": -1, "positive": 1, "both": 0}
SIDE_LOBE_MS = 3.0
_SIDE_LOBE_SHARE = 0.25


class Peaks(NamedTuple):
    """Peaks in order of time; `heights` are signed, in noise levels."""

    samples: Array
    channels: Array
    heights: Array

    def select(self, chosen: Array) -> "Peaks":
        """Return the peaks chosen by a mask or indices."""
        return Peaks(self.samples[chosen], self.channels[chosen], self.heights[chosen])


def local_extremes(traces: Array, noise: Array, threshold: float, signs: Array) -> Peaks:
    """Return all turning points of (n_samples, n_channels) beyond `threshold` noise levels.

    `signs` holds -1, 1, or 0 for both, a channel. A channel whose noise level is 0 has none.
    """
    limits = np.where(noise > 0, threshold * noise, np.inf).astype(np.float32)
    traces = np.require(traces, np.float32, ["C", "W"])
    samples, channels = np.divmod(_turning_points(traces, limits), traces.shape[1])
    heights = (traces[samples, channels] / noise[channels]).astype(np.float32)
    return Peaks(samples, channels, heights).select(heights * signs[channels] >= 0)


def one_per_spike(peaks: Peaks, linked: Array, dead_time_ms: float, sampling_rate: float) -> Peaks:
    """Keep the peaks that no larger one on a linked channel explains.

    A larger peak explains every other within the dead time, and within 3 ms those that look like
    its side lobes: of the other sign, or under a quarter of its size.

    `linked` is a boolean matrix, (n_channels, n_channels), of the channels that share spikes.
    """
    dead = max(1, to_samples(dead_time_ms, sampling_rate))
    reach = max(dead, to_samples(SIDE_LOBE_MS, sampling_rate))
    return peaks.select(_unexplained(*peaks, linked, dead, reach))


def dominant_sign(heights: Array, threshold: float) -> int:
    """Return 1 if the positive peaks reach further beyond the threshold in sum, else -1."""
    return 1 if np.sum(np.sign(heights) * (np.abs(heights) - threshold)) > 0 else -1


@compiled
def _turning_points(traces: Array, limits: Array) -> Array:
    n_samples, n_channels = traces.shape
    found, count = np.empty(traces.size, np.int64), 0  # memory is touched only as it fills
    for t in range(1, n_samples - 1):
        beyond = np.int32(0)
        for c in range(n_channels):
            beyond += np.int32(abs(traces[t, c]) > limits[c])
        for c in range(n_channels if beyond else 0):
            value = traces[t, c]
            if abs(value) > limits[c]:
                rise, fall = value - traces[t - 1, c], value - traces[t + 1, c]
                if (rise > 0 and fall >= 0) if value > 0 else (rise < 0 and fall <= 0):
                    found[count] = t * n_channels + c
                    count += 1
    return found[:count]


@compiled
def _unexplained(
    samples: Array, channels: Array, heights: Array, linked: Array, dead: int, reach: int
) -> Array:
    kept, first = np.ones(len(samples), np.bool_), 0
    for i in range(len(samples)):
        while samples[first] < samples[i] - reach:
            first += 1
        for j in range(first, len(samples)):
            if samples[j] > samples[i] + reach:
                break
            ratio = heights[i] / heights[j]
            is_smaller = abs(ratio) < 1 or (abs(ratio) == 1 and j < i)
            is_near = abs(samples[j] - samples[i]) <= dead or ratio < _SIDE_LOBE_SHARE
            if is_smaller and is_near and linked[channels[i], channels[j]]:
                kept[i] = False
                break
    return kept
