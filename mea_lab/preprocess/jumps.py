"""Sudden changes of the raw voltage, described so that artefacts can be told from spikes.

A spike is smooth and is back at the baseline within a few ms, however large it is.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.chunks import to_samples
from ..core.compiled import compiled, compiled_part

JUMP_MS = 0.5  # a jump is a change within this time
JUMP_SPREADS = 5.0  # by this many standard deviations of such changes; smaller steps make no spike
CALM_SPREADS = 4.0  # noise alone seldom changes by more
LARGE_SPREADS = 70.0  # 100 standard deviations of the raw noise
LONGEST_TAIL_MS = 20.0

_CALM_MS = 3  # before a jump, and after its tail
_PAST_MS = 5  # before that calm
_STEP_MS = 4  # a step stays up for at least this long
_STEP_SPREADS, _STEP_WANDERS = 3.0, 6.0  # noise and field potentials make smaller steps
_FASTEST_RISE_MS = 0.07  # the steepest flank of a spike would take longer to reach its peak
_SETTLED_SHARE = 0.01  # of a jump's size, by which its tail still changes


class Jumps(NamedTuple):
    """Jumps, each on one channel; every field has the shape (n,).

    Attributes
    ----------
    starts, stops : ndarray
        The sample of the jump, and the one at which the channel has calmed down.
    channels : ndarray
    heights : ndarray
        The largest departure from the level before, with its sign.
    is_step, is_square, is_click : ndarray of bool
        Whether it stays at its new level, is steeper than a spike, and lasts for only one sample.
    """

    starts: Array
    stops: Array
    channels: Array
    heights: Array
    is_step: Array
    is_square: Array
    is_click: Array

    def select(self, chosen: Array) -> "Jumps":
        """Return the jumps chosen by a mask or indices."""
        return Jumps(*(field[chosen] for field in self))


def describe_jumps(
    samples: Array, rows: Array, scales: tuple[Array, Array, Array], sampling_rate: float
) -> Jumps:
    """Return the jumps that begin in some rows of (n_samples, n_channels), after a calm.

    `scales` has each channel's `Scales.spreads` and `Scales.wanders`, and the height up to which a
    jump of a spike's shape is of no interest.
    """
    spreads, wanders, harmless = scales
    lag, ms = (max(1, to_samples(span, sampling_rate)) for span in (JUMP_MS, 1.0))
    rows = rows[
        (rows >= lag + (_PAST_MS + _CALM_MS) * ms)
        & (rows < len(samples) - 2 * lag - (_STEP_MS + 1) * ms)
    ]
    found = np.empty((len(rows) * len(spreads), 6), np.float32)  # takes memory only as it fills
    looked, latest = np.full((2, len(spreads)), -1)
    least_steps = np.fmax(_STEP_SPREADS * spreads, _STEP_WANDERS * wanders)
    count = _describe(
        samples, rows, JUMP_SPREADS * spreads, least_steps, harmless, lag, ms, looked, latest, found
    )
    found = found[np.argsort(found[:count, 0], kind="stable")]
    found[:, 3] = found[:, 3] > 1000 / sampling_rate / _FASTEST_RISE_MS
    found = found[
        found[:, 3:].any(axis=1) | (np.abs(found[:, 2]) > harmless[found[:, 1].astype(int)])
    ]
    (starts, channels), heights = found[:, :2].T.astype(np.int64), found[:, 2]
    is_square, is_step, is_click = found[:, 3:].T > 0
    limits = np.maximum(CALM_SPREADS * spreads[channels], _SETTLED_SHARE * np.abs(heights))
    stops = settled(samples, starts, channels, limits, sampling_rate, 1)
    return Jumps(starts, stops, channels, heights, is_step, is_square, is_click)


def settled(
    samples: Array, starts: Array, channels: Array, limits: Array, sampling_rate: float, way: int
) -> Array:
    """Return where each channel stops changing by more than its limit, going on from `starts`.

    `way` is 1 for forwards in time and -1 for backwards.
    """
    lag, calm, longest = (
        max(1, to_samples(span, sampling_rate)) for span in (JUMP_MS, _CALM_MS, LONGEST_TAIL_MS)
    )
    ends = np.array(starts, np.int64)
    columns, limits = np.array(channels, np.int64), np.array(limits, np.float32)
    _settle(samples, ends, columns, limits, way, lag, calm if way > 0 else lag, longest)
    return ends


@compiled
def _settle(
    samples: Array,
    ends: Array,
    channels: Array,
    limits: Array,
    way: int,
    lag: int,
    calm: int,
    longest: int,
) -> None:
    for i in range(len(ends)):
        c = channels[i]
        for t in range(ends[i], ends[i] + way * longest, way):
            if not lag <= t < len(samples) or abs(t - ends[i]) > calm:
                break
            if abs(samples[t, c] - samples[t - lag, c]) > limits[i]:
                ends[i] = t + way


@compiled
def _describe(
    samples: Array,
    rows: Array,
    limits: Array,
    least_steps: Array,
    harmless: Array,
    lag: int,
    ms: int,
    looked: Array,
    latest: Array,
    found: Array,
) -> int:
    """Fill rows of start, channel, height, steepest change over height, is_step and is_click."""
    count = 0
    for t in rows:
        for c in range(len(limits)):
            change = abs(samples[np.uint64(t), c] - samples[np.uint64(t - lag), c])
            if not change > limits[c] or t < looked[c] + lag:
                continue
            if _is_plain_spike(samples, t, c, lag, ms, limits[c], least_steps[c], harmless[c]):
                continue
            looked[c], first = t, t - lag - _CALM_MS * ms
            base = _mean(samples, first, t - lag, c)
            unrest, height, steepest, peak = 0.0, 0.0, 0.0, t
            for u in range(first, t - lag):
                unrest = max(unrest, abs(samples[u, c] - base))
            for u in range(t - lag, t + lag + ms):
                steepest = max(steepest, abs(samples[u + 1, c] - samples[u, c]))
                if abs(samples[u, c] - base) > abs(height):
                    height, peak = samples[u, c] - base, u
            start = t - lag  # what caught the eye may have been a spike just before a pulse
            while abs(samples[start, c] - base) < abs(height) / 4:
                start += 1
            is_step = _is_step(samples, c, first, start + lag, ms, height, least_steps[c])
            row, past = latest[c], first - _PAST_MS * ms
            if is_step and (row < 0 or not found[row, 4] or found[row, 0] < past - _STEP_MS * ms):
                # Unless it ends a flash, a step starts from rest: not from a slow spike or a burst.
                motion = 0.0
                for u in range(past, t - lag):
                    motion += abs(samples[u, c] - base)
                is_step = motion / (t - lag - past) < abs(height) / 8 + limits[c] / JUMP_SPREADS
            if not (is_step or max(2 * unrest, limits[c]) < abs(height) < np.inf):
                continue
            if row < 0 or start > found[row, 0] + 2 * ms:
                row = latest[c] = count
                count += 1
            elif is_step <= found[row, 4] and abs(height) < 2 * abs(found[row, 2]):
                continue  # the same jump again
            beside = max(abs(samples[peak - 1, c] - base), abs(samples[peak + 1, c] - base))
            found[row, 0], found[row, 1], found[row, 2] = start, c, height
            found[row, 3], found[row, 4] = steepest / abs(height), is_step
            found[row, 5] = beside < 0.3 * abs(height)
    return count


@compiled_part
def _is_plain_spike(
    x: Array, t: int, c: int, lag: int, ms: int, limit: float, least_step: float, harmless: float
) -> bool:
    """Tell from a few samples that a jump is neither large, nor steep, nor a step."""
    before = x[t - lag, c]
    if (
        max(abs(x[t, c] - before), abs(x[t + lag // 2, c] - before), abs(x[t + lag, c] - before))
        > harmless / 4
    ):
        return False
    if max(abs(x[t, c] - x[t - 1, c]), abs(x[t + 1, c] - x[t, c])) > 1.3 * limit:
        return False
    earlier, later = t - lag - ms, t + (_STEP_MS - 1) * ms
    return (
        abs(_mean(x, later, later + lag, c) - _mean(x, earlier, earlier + lag, c))
        < 0.6 * least_step
    )


@compiled_part
def _is_step(
    samples: Array, c: int, before: int, after: int, ms: int, height: float, least: float
) -> bool:
    """Compare the means of the three ms from `before` with those of the four from `after`.

    A slow wave that a spike rides on is no step: it was under way before, or goes on growing.
    """
    one, two = (
        _mean(samples, before, before + ms, c),
        _mean(samples, before + ms, before + 2 * ms, c),
    )
    three = _mean(samples, before + 2 * ms, before + 3 * ms, c)
    if not max(abs(two - one), abs(three - two), abs(three - one)) < abs(height) / 2:
        return False
    base = max(min(one, two), min(max(one, two), three))  # the median, which one spike cannot move
    slope = max(min(two - one, three - two), min(max(two - one, three - two), 0.0))
    earliest = level = 0.0
    for start in range(after, after + _STEP_MS * ms, ms):
        rise = _mean(samples, start, start + ms, c) - base
        level = (rise - slope * ((start - before) / ms - 1)) / height
        earliest = earliest or level
        if not (0.45 < level < 1.5 and rise / height > 0.45 and abs(rise) > least):
            return False
    return level < 1.5 * earliest


@compiled_part
def _mean(samples: Array, start: int, stop: int, channel: int) -> float:
    total = 0.0
    for t in range(start, stop):
        total += samples[t, channel]
    return total / (stop - start)
