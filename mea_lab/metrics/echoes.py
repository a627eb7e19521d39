"""Whether a unit is an *echo*: a detector's second trigger, on a side lobe of another's spikes."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ..core.arrays import Array, counts_within, thinned
from ..core.curation import MIN_SPIKES
from .artefacts import marked_as

_LOW_SHARE = 0.6  # of the spike's height; a lower lobe is so flat that noise moves its peak
# The longest lag, and the span that the lags fit in, in seconds. Two neurons that answer one
# stimulus scatter more, and a spike as large as the first after 2 ms is the next spike.
_OF_LOW_LOBE, _OF_HIGH_LOBE = (0.004, 0.00075), (0.002, 0.0003)
_NEARLY_ALL = 0.8
_SPIKES_TRIED = 100


def find_echoes(
    trains: dict[int, Array], heights: dict[int, float], events: Mapping[str, Array]
) -> dict[int, int]:
    """Return the units that are echoes, each with the largest unit that it repeats.

    `trains` are those of one group of electrodes, ascending and in seconds. `heights` are the
    units' at the very times of their spikes. What follows one of the `events` may be an answer.
    """
    units = [unit for unit, train in trains.items() if len(train) >= MIN_SPIKES]
    sources: dict[int, int] = {}
    for source, unit in combinations(sorted(units, key=lambda each: -heights[each]), 2):
        limits = _OF_LOW_LOBE if heights[unit] < _LOW_SHARE * heights[source] else _OF_HIGH_LOBE
        is_locked = unit not in sources and _is_locked(trains[unit], trains[source], *limits)
        if is_locked and not marked_as(trains[source], events):
            sources[unit] = source
    return sources


def _is_locked(times: Array, source: Array, reach: float, span: float) -> bool:
    """Return whether nearly all times lie at one lag before the source's, or at one after."""
    probes = thinned(times, _SPIKES_TRIED)
    later = source.searchsorted(probes).clip(1, len(source) - 1)
    since, until = probes - source[later - 1], probes - source[later]
    lags = np.sort(np.where(since < -until, since, until))
    lags = lags[np.abs(lags) < reach]
    locked = sum(counts_within(lags[side], span).max(initial=0) for side in (lags < 0, lags >= 0))
    return bool(locked > _NEARLY_ALL * len(probes))
