"""The one loop that visits every raw sample."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.compiled import compiled

_ROUNDING = np.float32(5e-7)  # of a float32 value, after two subtractions


class Counts(NamedTuple):
    """What `count` found.

    Attributes
    ----------
    extremes, n_held : ndarray, shape (2, n_channels)
        The highest value and minus the lowest, and how often each repeats the sample before.
    longest_run : ndarray, shape (n_channels,)
        Of samples that are `in_line`.
    is_broken : ndarray of bool, shape (n_channels,)
        Whether any sample is NaN or infinite.
    bends : ndarray, shape (n_ticks, n_channels)
        The sum over each whole tick of |x(t) - 2 x(t - lag) + x(t - 2 lag)|. With a lag of 0.25 ms
        this passes the band of spikes, and neither hum nor slow waves.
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
    bends = np.zeros(((stop - start) // tick + 1, n), np.float32)
    (run, longest), total = np.zeros((2, n), np.int32), np.zeros(n, np.float32)
    jumping = np.zeros(len(samples), np.int32)
    _count(
        samples, start, stop, limits, tolerances, lag, tick,
        extremes, n_held, run, longest, total, bends, jumping,
    )  # fmt: skip
    jumps = np.flatnonzero(np.diff(jumping) > 0) + 1
    return Counts(extremes, n_held, longest, ~np.isfinite(total), bends[:-1], jumps)


def in_line(samples: Array, tolerances: Array) -> Array:
    """Return which samples, from the third on, lie on the line through the two before."""
    with np.errstate(invalid="ignore"):
        bend = np.abs(np.diff(samples, 2, axis=0))
    return bend <= tolerances + _ROUNDING * np.abs(samples[2:])


@compiled
def _count(
    x: Array, start: int, stop: int, limits: Array, tolerances: Array, lag: int, tick: int,
    extremes: Array, n_held: Array, run: Array, longest: Array, total: Array, bends: Array,
    jumping: Array,
) -> None:  # fmt: skip
    """Each loop over the channels is simple enough to be vectorised."""
    n_samples, n_channels = x.shape
    for row in range(n_samples):
        # Unsigned indices spare the test for negative ones.
        t, last, before = np.uint64(row), np.uint64(max(row - 1, 0)), np.uint64(max(row - 2, 0))
        half, earlier = np.uint64(max(row - lag, 0)), np.uint64(max(row - 2 * lag, 0))
        n_jumping = n_straight = n_extreme = np.int32(0)
        for c in range(n_channels):
            bend = abs((x[t, c] - x[last, c]) - (x[last, c] - x[before, c]))
            total[c] += bend
            n_straight |= np.int32(bend <= tolerances[c] + _ROUNDING * abs(x[t, c])) | run[c]
            n_jumping += (
                np.int32(c + 1) if abs(x[t, c] - x[earlier, c]) > limits[c] else np.int32(0)
            )
            n_jumping = np.int32(n_jumping)
        jumping[t] = n_jumping
        for c in range(n_channels if n_straight else 0):
            bend = abs((x[t, c] - x[last, c]) - (x[last, c] - x[before, c]))
            is_straight = bend <= tolerances[c] + _ROUNDING * abs(x[t, c])
            run[c] = run[c] + np.int32(1) if is_straight else np.int32(0)
            longest[c] = max(longest[c], run[c])
        if not start <= row < stop:
            continue
        place = np.uint32(row - start) // np.uint32(tick)
        for c in range(n_channels):
            bends[place, c] += abs((x[t, c] - x[half, c]) - (x[half, c] - x[earlier, c]))
            n_extreme |= np.int32((x[t, c] >= extremes[0, c]) | (-x[t, c] >= extremes[1, c]))
        for side in range(2 if n_extreme else 0):
            sign = np.float32(1 - 2 * side)
            for c in range(n_channels):
                value, record = sign * x[t, c], extremes[side, c]
                is_held = np.int32((value == record) & (x[t, c] == x[last, c]))
                n_held[side, c] = 0 if value > record else n_held[side, c] + is_held
                extremes[side, c] = value if value > record else record
