"""Whether two trains *take turns*: for long stretches, one fires and the other is silent.

So do the parts of a neuron that drifts, jumps or moves to and fro. Two neurons that burst on their
own seldom fire together either. But they leave silences as long as their turns.
"""

import numpy as np

from ...core.arrays import Array
from ...core.curation import MIN_SPIKES

_EPISODE_S = 2.0  # at least; tissue moves more slowly than neurons that alternate in a rhythm
_SILENCE = 0.3  # share of its rate that a train may keep in the other's turns
_PAUSES = 2.0  # times the longest silence of both, that a usual turn lasts; a burst is briefer
_AHEAD = 0.6  # by this share of its spikes, a train that gives way is at some time ahead


def falls_silent(times: Array, start: float, stop: float) -> bool:
    """Return whether a train has any silence long enough to be another's turn; a quick test."""
    gaps = np.diff([start, *times[:: max(1, len(times) // 100)], stop])
    return len(times) >= MIN_SPIKES and bool(gaps.max() > max(_EPISODE_S, 5 * np.median(gaps)))


def changes_of_turn(first: Array, second: Array) -> Array:
    """Return when one train gives way to the other, if they take turns; all in seconds."""
    both = np.sort(np.append(first, second))
    edges = _episodes(both)
    counts = np.diff([first.searchsorted(edges), second.searchsorted(edges)])
    leader = counts.argmax(axis=0)
    changes = edges[1:-1][np.diff(leader) != 0]
    if not len(changes):
        return changes
    rates = [np.bincount(leader, each) / np.bincount(leader, np.diff(edges)) for each in counts]
    fall_silent = max(rates[0][1] / rates[0][0], rates[1][0] / rates[1][1]) < _SILENCE
    turns = np.diff(np.r_[both[0], changes, both[-1]])
    briefer = min(_usual(turns[::2]), _usual(turns[1::2]))
    are_long = briefer > _PAUSES * np.diff(both).max()
    return changes if fall_silent and are_long else changes[:0]


def take_over(first: Array, second: Array) -> float | None:
    """Return when one train gives way to the other by degrees, or None if they fire together."""
    both = np.append(first, second)
    ahead = np.abs(first.searchsorted(both) / len(first) - second.searchsorted(both) / len(second))
    middles = [(np.quantile(a, (0.25, 0.75)), b) for a, b in ((first, second), (second, first))]
    middle, other = min(middles, key=lambda each: np.ptp(each[0]))
    # One that keeps half its rate during the briefer is another neuron, beside a late one.
    goes_on = np.ptp(other.searchsorted(middle)) / len(other) * np.ptp(other) > np.ptp(middle) / 2
    return None if goes_on or ahead.max() <= _AHEAD else float(both[ahead.argmax()])


def _episodes(times: Array) -> Array:
    """Return the edges of *episodes*, which end only in long silences and so keep a burst whole."""
    gaps = np.diff(times)
    middles = (times[1:] - gaps / 2)[gaps >= _usual(gaps)]
    spaced = np.unique(middles // _EPISODE_S, return_index=True)[1]
    return np.r_[times[0], middles[spaced], times[-1] + 1]


def _usual(lengths: Array) -> float:
    """Return the length that parts stretches into shorter and longer ones of equal time."""
    ordered = np.sort(lengths)
    return float(ordered[ordered.cumsum().searchsorted(ordered.sum() / 2)])
