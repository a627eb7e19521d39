"""Picking one peak a spike.

Every rule looks only a few ms around a peak, so chunks that overlap by that much find exactly
the peaks that the whole trace would give.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, for_reading
from ..core.chunks import to_samples
from ..core.compiled import compiled
from ..core.compiled.lanes import AHEAD, LANES, first_beyond, load, prefetch

SIGNS = {"negative": -1, "positive": 1, "both": 0}
SIDE_LOBE_MS, _SIDE_LOBE_SHARE = 3.0, 0.25
RINGING_MS, _RINGING_SHARE = 8.0, 0.04
_USUAL_COUNT = 100_000  # of turning points in a chunk; more take a second scan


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
    limits = limits.take(np.arange(len(noise) + LANES), mode="wrap")
    values, found = for_reading(traces).ravel(), np.empty(_USUAL_COUNT, np.int64)
    while (count := _turning_points(values, limits, found)) > len(found):
        found = np.empty(count, np.int64)
    samples, channels = np.divmod(found[:count], len(noise))
    peaks = Peaks(samples, channels, (values[found[:count]] / noise[channels]).astype(np.float32))
    return peaks.select(peaks.heights * signs[channels] >= 0) if signs.any() else peaks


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
def _turning_points(values: Array, limits: Array, found: Array) -> int:
    """Count them in interleaved samples, and note as many as there is room for.

    `limits` holds each channel's, and then `LANES` more that begin again with the first.
    """
    stride = len(limits) - LANES
    count, at, channel, stop = 0, stride, 0, len(values) - stride
    while at < stop:
        if at + LANES < stop:
            prefetch(values, at + AHEAD)
            lane = first_beyond(load(values, at), load(limits, channel))
            if lane == LANES:  # as nearly always
                at, channel = at + LANES, channel + LANES % stride
                channel -= stride if channel >= stride else 0
                continue
            at, channel = at + lane, channel + lane
        value = values[at]
        rise, fall = value - values[at - stride], value - values[at + stride]
        is_peak = (value > limits[channel]) & (rise > 0) & (fall >= 0)
        is_trough = (value < -limits[channel]) & (rise < 0) & (fall <= 0)
        if count < len(found):
            found[count] = at
        count += is_peak | is_trough
        at, channel = at + 1, (channel + 1) % stride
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
    for i in range(len(samples)):
        for step in (1, -1):  # outwards, as what explains a peak mostly lies next to it
            j = i + step
            while kept[i] and 0 <= j < len(samples) and abs(samples[j] - samples[i]) <= reach:
                ratio, lag = heights[i] / heights[j], abs(samples[j] - samples[i])
                is_smaller = abs(ratio) < 1 or (abs(ratio) == 1 and j < i)
                is_lobe = lag <= lobes and ratio < _SIDE_LOBE_SHARE
                is_near = lag <= dead or is_lobe or abs(ratio) < _RINGING_SHARE
                kept[i] = not (is_smaller and is_near and linked[channels[i], channels[j]])
                j += step
