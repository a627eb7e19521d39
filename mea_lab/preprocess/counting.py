"""The one loop that visits every raw sample."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.compiled import compiled
from ..core.compiled.lanes import AHEAD, LANES, prefetch

_ROUNDING = np.float32(5e-7)  # of a float32 value, after two subtractions
_OFF_CENTRE = 0.8  # lags back to the sample that bends; the middle one would miss a tone of 4 kHz
_PROBE = 4  # one row in so many is tested for lying in line


class Counts(NamedTuple):
    """What `count` found.

    Attributes
    ----------
    extremes, n_held : ndarray, shape (2, n_channels)
        The highest value and minus the lowest, and how often each repeats the sample before.
    longest_run : ndarray, shape (n_channels,)
        No run of samples that are `in_line` is longer.
    is_broken : ndarray of bool, shape (n_channels,)
        Whether any sample is NaN or infinite.
    bends : ndarray, shape (n_ticks, n_channels)
        The sum over each whole tick of how far a sample lies off the line from x(t - 2 lag) to
        x(t). With a lag of 0.25 ms this passes the band of spikes, and neither hum nor slow waves.
    jumps : ndarray, shape (n,)
        The rows in which a channel begins to change by more than its limit within two lags.
    """

    extremes: Array
    n_held: Array
    longest_run: Array
    is_broken: Array
    bends: Array
    jumps: Array


def count(
    samples: Array, own: Array, limits: Array, tolerances: Array, lag: int, tick: int
) -> Counts:
    """Count in float32 (n_samples, n_channels); extremes and bends only within the rows `own`."""
    (start, stop), n = own, samples.shape[1]
    extremes, n_held = np.full((2, n), -np.inf, np.float32), np.zeros((2, n), np.int32)
    bends = np.zeros(((stop - start) // tick + 1, n), np.float32)  # the last takes the rest
    run, longest = np.zeros((2, n), np.int32)
    jumping = np.zeros(len(samples), np.int32)
    _count(
        samples, start, stop, limits, tolerances, lag, tick,
        extremes, n_held, run, longest, bends, jumping,
    )  # fmt: skip
    jumps = np.flatnonzero(np.diff(jumping) > 0) + 1
    is_broken = ~np.isfinite(bends.sum(axis=0))
    return Counts(extremes, n_held, longest + _PROBE - 1, is_broken, bends[:-1], jumps)


def in_line(samples: Array, tolerances: Array) -> Array:
    """Return which samples, from the third on, lie on the line through the two before."""
    with np.errstate(invalid="ignore"):
        bend = np.abs(np.diff(samples, 2, axis=0))
    return bend <= tolerances + _ROUNDING * np.abs(samples[2:])


@compiled
def _count(
    x: Array, start: int, stop: int, limits: Array, tolerances: Array, lag: int, tick: int,
    extremes: Array, n_held: Array, run: Array, longest: Array, bends: Array,
    jumping: Array,
) -> None:  # fmt: skip
    """Most rows need only the first loop over the channels, which is vectorised."""
    n_samples, n_channels = x.shape
    back = round(_OFF_CENTRE * lag)
    share = np.float32(back / (2 * lag))
    for row in range(n_samples):
        # Unsigned indices spare the test for negative ones.
        t, last, before = np.uint64(row), np.uint64(max(row - 1, 0)), np.uint64(max(row - 2, 0))
        inner, earlier = np.uint64(max(row - back, 0)), np.uint64(max(row - 2 * lag, 0))
        is_own = start <= row < stop
        place = np.uint64(np.uint32(row - start) // np.uint32(tick) if is_own else len(bends) - 1)
        has_jump = has_record = False
        for c in range(0, n_channels, LANES):
            prefetch(x[t], c + AHEAD)
        for c in range(n_channels):
            bends[place, c] += abs((x[t, c] - x[inner, c]) - share * (x[t, c] - x[earlier, c]))
            has_jump |= abs(x[t, c] - x[earlier, c]) > limits[c]
            has_record |= (x[t, c] >= extremes[0, c]) | (-x[t, c] >= extremes[1, c])
        total = 0
        for c in range(n_channels if has_jump else 0):
            total += (c + 1) * (abs(x[t, c] - x[earlier, c]) > limits[c])
        jumping[t] = total
        for c in range(0 if row % _PROBE else n_channels):
            bend = abs((x[t, c] - x[last, c]) - (x[last, c] - x[before, c]))
            is_straight = bend <= tolerances[c] + _ROUNDING * abs(x[t, c])
            run[c] = run[c] + np.int32(_PROBE) if is_straight else np.int32(0)
            longest[c] = max(longest[c], run[c])
        for side in range(2 if has_record and is_own else 0):
            sign = np.float32(1 - 2 * side)
            for c in range(n_channels):
                value, record = sign * x[t, c], extremes[side, c]
                is_held = np.int32((value == record) & (x[t, c] == x[last, c]))
                n_held[side, c] = 0 if value > record else n_held[side, c] + is_held
                extremes[side, c] = value if value > record else record
