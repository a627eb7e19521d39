"""The spike time tiling coefficient (Cutts and Eglen 2014), and neurons that were seen twice."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array, thinned
from ..core.checks import check_positive, warn
from ..core.display import counted, shortened
from ..core.sorting import Sorting
from ..core.timeline import ALL_CHANNELS
from .trains import Network, Train, any_within, networks, pooled, stacked

_SAME_SPIKE_S = 0.001  # quicker than a synapse
_SHIFTS_S = (-0.005, -0.003, 0.003, 0.005)  # off the spike, and still within its burst
_MOST_MOVED = 1000
_DUPLICATE_SHARE = 0.25
_BLOCK = 16_000  # spikes at a time, which stay in the processor's cache
_COLUMNS = {
    "unit_a": int, "unit_b": int, "electrode_a": str, "electrode_b": str, "well": str,
    "session": str, "sttc": float, "distance_um": float, "coincidence": float, "duplicate": bool,
}  # fmt: skip


def sttc(sorting: Sorting, window_ms: float = 50.0) -> pd.DataFrame:
    """Measure how much each pair of units in a well fires together.

    The spike time tiling coefficient is 1 for trains that always fire together and about 0 for
    independent ones, whatever their rates. Units tagged "noise" are left out, and a pair is
    judged on the time in which both of its electrodes were good.

    Parameters
    ----------
    sorting : Sorting
    window_ms : float
        Spikes at most this far apart count as together.

    Returns
    -------
    DataFrame
        A row for each pair in a well, and each session: unit_a, unit_b, electrode_a, electrode_b,
        well, session, and

        - sttc: from -1 to 1; NaN if a unit is silent, or if its windows cover all of the time.
        - distance_um: between the electrodes, where their positions are known.
        - coincidence: the share of one unit's spikes that lie within 1 ms of the other's; the
          larger of the two.
        - duplicate: whether clearly more than a quarter of a unit's spikes do so, beyond those
          that still would if moved by a few ms. The two are then probably one neuron seen twice,
          and a warning says so.
    """
    parts = [pairs(each, window_ms, sorting.positions) for each in networks(sorting)]
    warn_of_duplicates(parts)
    return stacked(parts, _COLUMNS)


def pairs(network: Network, window_ms: float, positions: Array | None = None) -> dict[str, Any]:
    """Return the columns of `sttc` for one network."""
    window_s, trains = check_positive("window_ms", window_ms, "ms") / 1000, network.trains
    term, share, is_copy = _directed_figures(network, window_s)
    a, b = np.triu_indices(len(trains), 1)
    units = np.array([train.unit for train in trains], int)
    channels = np.array([train.channel for train in trains], int)
    electrodes = np.array([train.electrode for train in trains], str)
    distances = np.nan
    if positions is not None and ALL_CHANNELS not in channels:
        distances = np.linalg.norm(positions[channels[a]] - positions[channels[b]], axis=1)
    return network.names | {
        "unit_a": units[a],
        "unit_b": units[b],
        "electrode_a": electrodes[a],
        "electrode_b": electrodes[b],
        "sttc": (term[a, b] + term[b, a]) / 2,
        "distance_um": distances,
        "coincidence": np.fmax(share[a, b], share[b, a]),
        "duplicate": is_copy[a, b] + is_copy[b, a] > 0,
    }


def warn_of_duplicates(parts: Sequence[dict[str, Any]]) -> None:
    """Name the pairs, among results of `pairs`, that are probably one neuron."""
    names = {
        f"{a} and {b}": None
        for part in parts
        for a, b in np.c_[part["unit_a"], part["unit_b"]][part["duplicate"]]
    }
    if names:
        warn(
            f"One neuron may have been seen twice in {counted(len(names), 'pair')} of units, which "
            f"fire within 1 ms of each other: {shortened(names, 6)}. That inflates synchrony. Tag "
            'one of each pair "noise" to leave it out, unless an artefact reached both.'
        )


def _directed_figures(network: Network, window_s: float) -> Array:
    """Return `_seen_from` for all trains, each pair in the time that is good for both."""
    troubled, groups = set(network.bad_stretches["channel"]), dict[int, list[int]]()
    for index, train in enumerate(network.trains):
        key = train.channel if train.channel in troubled else ALL_CHANNELS
        groups.setdefault(key, []).append(index)
    figures = np.empty((3, len(network.trains), len(network.trains)))
    for channels in combinations_with_replacement(groups, 2):
        rows, columns = (groups[channel] for channel in channels)
        ones, others = ([network.trains[k] for k in side] for side in (rows, columns))
        if rows != columns:
            ones, others = (network.seen_together(side, channels) for side in (ones, others))
            figures[:, np.c_[columns], rows] = _seen_from(others, ones, window_s)
        figures[:, np.c_[rows], columns] = _seen_from(ones, others, window_s)
    return figures


def _seen_from(ones: Sequence[Train], others: Sequence[Train], window_s: float) -> Array:
    """Return how close the spikes of `ones` lie to `others`, shape (3, n_ones, n_others).

    The three are one of the coefficient's two terms, the share of coincident spikes, and whether
    that makes one a copy of the other.
    """
    spikes, owners = pooled(ones, ones[0].spans)
    counts, limits = np.zeros((2, len(ones), len(others))), (window_s, _SAME_SPIKE_S)
    for first in range(0, len(spikes), _BLOCK):
        block = Train(spikes.times[first : first + _BLOCK], spikes.spans)
        own = owners[first : first + _BLOCK]
        for column, other in enumerate(others):
            distances = _to_nearest(block, other)
            for count, limit in zip(counts, limits, strict=True):
                count[:, column] += np.bincount(own[distances <= limit], minlength=len(ones))
    n_spikes = np.array([[len(train) or np.nan] for train in ones])
    near, same = counts / n_spikes
    tiled = np.array([_tiled_share(train, window_s) for train in others])
    room = 1 - near * tiled
    term = (near - tiled) / np.where(room > 1e-12, room, np.nan)
    spare = same - _DUPLICATE_SHARE - 3 / np.sqrt(n_spikes)  # a share of few spikes is unsure
    is_copy = np.zeros(spare.shape, bool)
    for row, column in np.argwhere(spare > 0):
        one, other = ones[row], others[column]
        is_copy[row, column] = one is not other and spare[row, column] > _by_chance(one, other)
    return np.array([term, same, is_copy])


def _by_chance(one: Train, other: Train) -> float:
    """Return the share of spikes that coincide only because both trains are dense just then."""
    moved = np.add.outer(_SHIFTS_S, thinned(one.times, _MOST_MOVED))
    return float(np.mean(any_within(other.times, moved - _SAME_SPIKE_S, moved + _SAME_SPIKE_S)))


def _to_nearest(spikes: Train, other: Train) -> Array:
    """Return the seconds from each spike to the nearest of `other` in the same span."""
    first, last = np.searchsorted(other.times, spikes.times[[0, -1]])
    close = slice(max(first - 1, 0), last + 1)
    # Repeating each neighbour for the spikes that it borders on takes no search for each spike.
    places = np.searchsorted(spikes.times, other.times[close])
    between = np.diff(np.concatenate([[0], places, [len(spikes)]]))
    times = np.concatenate([[-np.inf], other.times[close], [np.inf]])
    before = spikes.times - np.repeat(times[:-1], between)
    after = np.repeat(times[1:], between) - spikes.times
    if len(spikes.spans) > 1:
        spans = np.concatenate([[-1], other.span_index[close], [-1]])
        before[np.repeat(spans[:-1], between) != spikes.span_index] = np.inf
        after[np.repeat(spans[1:], between) != spikes.span_index] = np.inf
    return np.minimum(before, after, out=before)


def _tiled_share(train: Train, window_s: float) -> float:
    """Return the share of the observed time that lies within the window of a spike."""
    if not len(train):
        return np.nan
    start, stop = train.spans[train.span_index].T
    halves = train.intervals / 2
    before = np.minimum(np.r_[np.inf, halves], train.times - start)
    after = np.minimum(np.r_[halves, np.inf], stop - train.times)
    return float(np.minimum([before, after], window_s).sum() / train.observed_s)
