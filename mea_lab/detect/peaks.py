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
SIDE_LOBE_MS, _SIDE_LOBE_SHARE = 3.0, 0.25
RINGING_MS, _RINGING_SHARE = 8.0, 0.04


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
    found = np.empty(traces.size, np.int64)  # takes memory only as it fills
    count = _turning_points(
        traces.ravel(), len(limits), np.tile(limits, -(-128 // len(limits))), found
    )
    samples, channels = np.divmod(found[:count], len(limits))
    heights = (traces[samples, channels] / noise[channels]).astype(np.float32)
    return Peaks(samples, channels, heights).select(heights * signs[channels] >= 0)


def standing_alone(peaks: Peaks, linked: Array, dead_time_ms: float, sampling_rate: float) -> Array:
    """Return which peaks no larger one on a linked channel explains.

    A larger peak explains every other within the dead time. It also explains its side lobes,
    which are those within 3 ms that have the other sign or under a quarter of its size, and its
    filter's ringing, which is those within 8 ms that have under a twenty-fifth.

    `linked` is a boolean matrix, (n_channels, n_channels), of the channels that share spikes.
    """
    dead, lobes, ringing = (
        max(1, to_samples(max(dead_time_ms, span), sampling_rate))
        for span in (0, SIDE_LOBE_MS, RINGING_MS)
    )
    kept = np.ones(len(peaks.samples), bool)
    _strike_explained(*peaks, linked, dead, lobes, ringing, kept)
    return kept


@compiled
def _turning_points(values: Array, stride: int, limits: Array, found: Array) -> int:
    """Scan interleaved samples a block at a time, as most blocks hold nothing beyond the limits."""
    count = 0
    for start in range(stride, len(values) - stride, len(limits)):
        block, beyond = values[start : min(start + len(limits), len(values) - stride)], False
        for i in range(len(block)):
            beyond |= abs(block[i]) > limits[i]
        for i in range(len(block) if beyond else 0):
            if abs(block[i]) > limits[i]:
                rise = block[i] - values[start + i - stride]
                fall = block[i] - values[start + i + stride]
                if (rise > 0 and fall >= 0) if block[i] > 0 else (rise < 0 and fall <= 0):
                    found[count] = start + i
                    count += 1
    return count


@compiled
def _strike_explained(
    samples: Array,
    channels: Array,
    heights: Array,
    linked: Array,
    dead: int,
    lobes: int,
    reach: int,
    kept: Array,
) -> None:
    first = 0
    for i in range(len(samples)):
        while samples[first] < samples[i] - reach:
            first += 1
        for j in range(first, len(samples)):
            if samples[j] > samples[i] + reach:
                break
            ratio = heights[i] / heights[j]
            is_smaller = abs(ratio) < 1 or (abs(ratio) == 1 and j < i)
            lag = abs(samples[j] - samples[i])
            is_lobe = lag <= lobes and ratio < _SIDE_LOBE_SHARE
            is_near = lag <= dead or is_lobe or abs(ratio) < _RINGING_SHARE
            if is_smaller and is_near and linked[channels[i], channels[j]]:
                kept[i] = False
                break
