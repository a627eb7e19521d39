"""Network bursts by ISI_N (Bakkum et al. 2014): N spikes of a well in a short time."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.sorting import Sorting
from .trains import Network, Train, checked_number, networks, runs, stacked
from .unit_bursts import extents

EDGES_MS = np.logspace(-1, 7, 81)  # ten bins a decade
_SMOOTHING = np.array([1, 4, 6, 4, 1]) / 16
_HIGHEST_VALLEY = 0.5  # as a share of the lower of the peaks beside it
_QUIET = 0.75  # the background is the firing that this share of the time reaches
_RARELY, _NEVER = 1e-2, 1e-6  # chances that the background is quicker than a threshold
_LONGEST_INTERVAL_MS = 100.0  # on average, for a found threshold
_SHARE_OF_UNITS = 0.25
_COLUMNS = {
    "well": str, "session": str, "start_s": float, "stop_s": float, "duration_s": float,
    "n_spikes": int, "n_units": int, "threshold_ms": float,
}  # fmt: skip


def network_bursts(
    sorting: Sorting, n: int = 10, threshold_ms: float | None = None, min_units: int | None = None
) -> pd.DataFrame:
    """Find the times at which a well fires as a whole, by the ISI_N method.

    The spikes of a well's units are pooled, and `n` in a row that fall within `threshold_ms`
    belong to a burst. Units tagged "noise" are left out, and no burst spans a bad stretch.

    Parameters
    ----------
    sorting : Sorting
    n : int
        Also the fewest spikes that a burst can have.
    threshold_ms : float, optional
        By default it is found for each well and session, at the deepest valley in the histogram
        of the time that `n` spikes take. Without a valley it is a time that the firing between
        bursts would not beat by chance. Either way it is at most 100 ms for each interval.
    min_units : int, optional
        The fewest units that must take part. By default a quarter of those that fire five times
        a minute, and at least 2. With 1 this is the published method.

    Returns
    -------
    DataFrame
        A row a burst: well, session, start_s and stop_s (its first and last spike), duration_s,
        n_spikes, n_units, and the threshold_ms that was used.
    """
    parts = [each.names | find(each, n, threshold_ms, min_units) for each in networks(sorting)]
    return stacked(parts, _COLUMNS)


def find(
    network: Network, n: int = 10, threshold_ms: float | None = None, min_units: int | None = None
) -> dict[str, Any]:
    """Return the columns of `network_bursts` for one network."""
    n, (train, owners) = checked_number("n", n, 2, whole=True), network.pooled
    if min_units is None:
        min_units = usual_min_units(network)
    min_units = checked_number("min_units", min_units, whole=True)
    taken_s = time_for(train, n)
    if threshold_ms is None:
        threshold_ms = found_threshold_ms(taken_s, n)
    else:
        threshold_ms = check_positive("threshold_ms", threshold_ms, "ms")
    first, last = _bursts(train, taken_s <= threshold_ms / 1000, n)
    n_units = np.array(
        [
            np.count_nonzero(np.bincount(owners[a : b + 1]))
            for a, b in zip(first, last, strict=True)
        ],
        int,
    )
    is_kept = n_units >= min_units
    found = extents(train, first[is_kept], last[is_kept])
    return found | {"n_units": n_units[is_kept], "threshold_ms": threshold_ms}


def usual_min_units(network: Network) -> int:
    """Return how many units must take part in a burst, unless the user says otherwise."""
    return max(2, math.ceil(_SHARE_OF_UNITS * sum(train.is_active() for train in network.trains)))


def time_for(train: Train, n: int) -> Array:
    """Return ISI_N: the seconds that the `n` spikes from each one on take."""
    return train.between(slice(None, 1 - n), slice(n - 1, None))


def found_threshold_ms(taken_s: Array, n: int) -> float:
    """Return the threshold for values of ISI_N; NaN without any.

    Many cultures that plainly burst have a slope where the method expects a valley, and others
    have their deepest valley between two kinds of pause. So both need the background's rate.
    """
    taken_ms = np.sort(taken_s[np.isfinite(taken_s)]) * 1000
    if not taken_ms.any():
        return np.nan
    # Weighing each value by itself turns a share of the spikes into a share of the time.
    elapsed = np.cumsum(taken_ms)
    quiet_ms = taken_ms[np.searchsorted(elapsed, _QUIET * elapsed[-1])]
    # In random firing, the sum of several intervals has a gamma distribution.
    chance_ms = gammaincinv(n - 1, [_RARELY, _NEVER]) * quiet_ms / gammaincinv(n, _QUIET)
    rarely_ms, never_ms = np.minimum(chance_ms, (n - 1) * _LONGEST_INTERVAL_MS)
    return _valley_ms(taken_ms, n, rarely_ms) or float(never_ms)


def _valley_ms(taken_ms: Array, n: int, longest_ms: float) -> float | None:
    """Return the deepest valley, up to `longest_ms`, in the log histogram of ISI_N."""
    counts, middles = np.histogram(taken_ms, EDGES_MS)[0], np.sqrt(EDGES_MS[:-1] * EDGES_MS[1:])
    smooth = np.convolve(counts, _SMOOTHING, "same")
    left, right = np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1]
    is_valley = (smooth <= _HIGHEST_VALLEY * np.minimum(left, right)) & (middles <= longest_ms)
    is_valley &= (np.cumsum(counts) >= n) & (right > 0)  # a chance cluster gives fewer values
    if not is_valley.any():
        return None
    height = np.where(is_valley, (smooth + 1) / np.sqrt(left * right + 1), np.inf)
    floor = np.flatnonzero(height == height.min())
    return float(middles[floor[len(floor) // 2]])


def _bursts(train: Train, is_quick: Array, n: int) -> tuple[Array, Array]:
    """Return each burst's first and last spike; `is_quick` tells of the n from each spike on."""
    if not is_quick.any():
        return np.empty(0, int), np.empty(0, int)
    is_member = np.convolve(is_quick, np.ones(n)) > 0
    starts, ends = runs(is_member[:-1] & is_member[1:] & np.isfinite(train.intervals))
    slow = np.append(np.flatnonzero(~is_quick) + n - 1, len(train))
    found = []
    for first, end in zip(starts.tolist(), ends.tolist(), strict=True):
        while end - first + 1 >= n:
            # Once it has n spikes, a burst ends before the spike that makes the last n slow.
            last = min(end, int(slow[slow.searchsorted(first + n)]) - 1)
            found.append((first, last))
            first = last + 1
    firsts, lasts = np.array(found, int).reshape(-1, 2).T
    return firsts, lasts
