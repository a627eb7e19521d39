"""Whether two trains *take turns*: for long stretches, one fires and the other is silent.

So do the templates of a neuron that moves to and fro, or jumps. Two neurons that burst on their
own seldom fire together either. But they leave silences as long as their turns.
"""

import numpy as np

from ....core.arrays import Array
from .. import tuning


def changes_of_turn(first: Array, second: Array, rate: float) -> Array:
    """Return when one train gives way to the other, if they take turns; all in samples."""
    both = np.sort(np.append(first, second))
    edges = _episodes(both, rate)
    counts = np.diff([first.searchsorted(edges), second.searchsorted(edges)])
    leader = counts.argmax(axis=0)
    changes = edges[1:-1][np.diff(leader) != 0]
    if not len(changes):
        return changes
    rates = [np.bincount(leader, each) / np.bincount(leader, np.diff(edges)) for each in counts]
    fall_silent = max(rates[0][1] / rates[0][0], rates[1][0] / rates[1][1]) < tuning.TURN_SILENCE
    turns = np.diff(np.r_[both[0], changes, both[-1]])
    briefer = min(_usual(turns[::2]), _usual(turns[1::2]))
    are_long = briefer > tuning.TURN_PAUSES * np.diff(both).max()
    return changes if fall_silent and are_long else changes[:0]


def _episodes(samples: Array, rate: float) -> Array:
    """Return the edges of *episodes*, which end only in long silences and so keep a burst whole."""
    gaps = np.diff(samples)
    middles = (samples[1:] - gaps / 2)[gaps >= _usual(gaps)]
    spaced = np.unique(middles // (tuning.EPISODE_S * rate), return_index=True)[1]
    return np.r_[samples[0], middles[spaced], samples[-1] + 1]


def _usual(lengths: Array) -> float:
    """Return the length that parts stretches into shorter and longer ones of equal time."""
    ordered = np.sort(lengths)
    return float(ordered[ordered.cumsum().searchsorted(ordered.sum() / 2)])
