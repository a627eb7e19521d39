"""What the times of spikes say about whether they are one neuron's. All trains are ascending."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import pdtr

from ...core.arrays import Array, thinned
from ...core.sorting import Sorting
from ..pairing import ROUNDING_S
from ..trains import REFRACTORY_MS, pairs_up_to

BINS_A_SIDE = 25
SAME_SPIKE_MS = 0.5
_WINDOWS_MS = (25.0, 50.0, 100.0, 250.0)
_ENOUGH_PAIRS = 2 * 2 * BINS_A_SIDE  # two a bin: with fewer, any empty bin looks like a gap
_LEAST_DEAD_TIME_MS = 1.0
_LONGEST_GAP_MS = 10.0
_FLANK_MS = 10.0  # short, so that a burst raises the flank as much as it would fill the gap
_BY_CHANCE = 0.01


@dataclass(frozen=True)
class Gap:
    """The pairs of two units' spikes that are too close in time for one neuron.

    Attributes
    ----------
    seen : int
    expected : float
        Of two independent neurons, going by the pairs at slightly longer lags.
    """

    seen: int
    expected: float

    @property
    def is_shared(self) -> bool:
        """Whether so few are seen that the units share a refractory period."""
        return self.seen < self.expected / 3 and pdtr(self.seen, self.expected) < _BY_CHANCE

    @property
    def is_filled(self) -> bool:
        """Whether so many are seen that there is surely no gap."""
        return self.seen >= max(5, self.expected / 2)


def pairs_within(first: Array, second: Array, lags_ms: ArrayLike) -> Array:
    """Count, for each lag, the pairs of a spike from each train that are closer than that."""
    reaches = np.atleast_1d(lags_ms) / 1000 - ROUNDING_S
    counts = pairs_up_to(first, second, np.concatenate([-reaches, reaches]))
    return counts[len(reaches) :] - counts[: len(reaches)]


def too_soon(train: Array) -> Array:
    """Return which spikes follow the one before within the refractory period, shape (n,)."""
    return np.diff(train, prepend=-np.inf) < REFRACTORY_MS / 1000 - ROUNDING_S


def suited_window_ms(trains: Sequence[Array]) -> float:
    """Return the shortest round window whose correlograms hold enough pairs to show a gap."""
    for window in _WINDOWS_MS:
        counts = []
        for train in trains:
            some = thinned(train, 500)
            others = pairs_within(some, train, window)[0] - len(some)
            counts.append(others * len(train) / max(1, len(some)))
        if np.mean(counts or [0]) >= _ENOUGH_PAIRS:
            break
    return window


def dead_time_ms(sorting: Sorting) -> float:
    """Return the lag below which spikes on one electrode went undetected, whoever fired them.

    Where the sorting does not say, the data do: an amplifier that stores cut-outs is often deaf
    for 2 ms or more, which would otherwise look like a refractory period that all units share.
    """
    stated = sorting.settings.get("dead_time_ms")
    if not isinstance(stated, int | float):
        homes = np.zeros(len(sorting)) if sorting.electrodes is None else sorting.electrodes
        order = np.lexsort((sorting.times, homes))
        intervals = np.diff(sorting.times[order])[np.diff(homes[order]) == 0]
        stated = 1000 * np.quantile(intervals, 0.001) if len(intervals) else 0
    return max(_LEAST_DEAD_TIME_MS, float(stated))


def refractory_gap(first: Array, second: Array, dead_ms: float) -> Gap:
    """Count the pairs from the dead time up to the shortest intervals that the units have alone.

    One of those intervals may be a stray, so the clearest gap up to any of the shortest counts.
    """
    own_ms = 1000 * np.sort(np.concatenate([np.diff(first), np.diff(second)]))[:2]
    ends = np.unique(np.clip([0, *own_ms], REFRACTORY_MS, _LONGEST_GAP_MS).clip(dead_ms))
    counts = pairs_within(first, second, [dead_ms, *ends, ends[-1] + _FLANK_MS])
    per_ms = (counts[-1] - counts[-2]) / _FLANK_MS
    gaps = [
        Gap(int(count - counts[0]), float(per_ms * (end - dead_ms)))
        for count, end in zip(counts[1:], ends, strict=False)
    ]
    return min(gaps, key=lambda gap: pdtr(gap.seen, gap.expected))


def coincidence(first: Array, second: Array) -> float:
    """Return the share of the shorter train's spikes that the other has too, beyond chance."""
    shorter, longer = sorted([first, second], key=len)
    some, far_ms = thinned(shorter, 300), SAME_SPIKE_MS + _FLANK_MS
    close, all_near = pairs_within(some, longer, [SAME_SPIKE_MS, far_ms])
    beyond = close - (all_near - close) * SAME_SPIKE_MS / _FLANK_MS
    return float(np.clip(beyond / len(some), 0, 1)) if close >= 3 else 0.0


def takes_over(first: Array, second: Array) -> bool:
    """Return whether nine tenths of one train are over before a tenth of the other has come."""
    (start, stop), (later_start, _) = sorted(
        tuple(train[[len(train) // 10, -1 - len(train) // 10]]) for train in (first, second)
    )
    return bool(start < stop < later_start)
