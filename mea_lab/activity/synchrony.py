"""The spike time tiling coefficient (Cutts and Eglen 2014), and neurons that were seen twice."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array, thinned
from ..core.checks import check_positive, warn
from ..core.display import counted, shortened
from ..core.sorting import Sorting
from ..core.timeline import ALL_CHANNELS
from ..metrics.records import recorded
from .trains import Network, Train, any_within, networks, stacked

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
    return recorded(stacked(parts, _COLUMNS), "sttc", sorting, window_ms=window_ms)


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
        "duplicate": is_copy[a, b] | is_copy[b, a],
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


def _directed_figures(network: Network, window_s: float) -> tuple[Array, Array, Array]:
    """Return how close each train's spikes lie to each other train, in the good time of both.

    The three are one of the coefficient's two terms, the share of coincident spikes, and whether
    that makes one a copy of the other, each of shape (n_trains, n_trains).
    """
    trains = network.trains
    n_seen, tiled_s, near, same = _counts(network, window_s)
    n_seen[n_seen == 0] = np.nan
    near, same = near / n_seen, same / n_seen
    tiled = (tiled_s / np.where(n_seen > 0, _shared_s(trains), np.nan)).T
    room = 1 - near * tiled
    term = (near - tiled) / np.where(room > 1e-12, room, np.nan)
    spare = same - _DUPLICATE_SHARE - 3 / np.sqrt(n_seen)  # a share of few spikes is unsure
    is_copy = np.zeros(spare.shape, bool)
    for row, column in np.argwhere(spare > 0):
        one, other = trains[row], trains[column]
        is_copy[row, column] = one is not other and spare[row, column] > _by_chance(one, other)
    return term, same, is_copy


def _by_good_time(trains: Sequence[Train]) -> list[tuple[Train, list[int]]]:
    """Return one train for each set of spans, with the indices of all trains that have it."""
    groups: dict[int, list[int]] = {}
    for index, train in enumerate(trains):
        if len(train.spans):
            groups.setdefault(id(train.spans), []).append(index)
    return [(trains[members[0]], members) for members in groups.values()]


def _shared_s(trains: Sequence[Train]) -> Array:
    """Return the seconds in which both trains of each pair were observed."""
    shared, spans = np.zeros((len(trains), len(trains))), [train.spans for train in trains]
    columns = np.repeat(np.arange(len(trains)), [len(each) for each in spans])
    edges = np.concatenate([np.empty((0, 2)), *spans])
    for one, rows in _by_good_time(trains):
        seconds = np.diff(one.observed_until(edges))[:, 0]
        shared[rows] = np.bincount(columns, seconds, len(trains))
    return shared


def _counts(network: Network, window_s: float) -> Array:
    """Return four sums over each row's spikes in the column's good time, (4, n_trains, n_trains).

    They are the spikes, the seconds that their windows tile, and the spikes that have one of the
    column's within the window and within `_SAME_SPIKE_S`.
    """
    trains, (spikes, owners) = network.trains, network.pooled
    own = np.empty((4, len(spikes)))  # the seconds to the span's ends, and to the unit's neighbours
    own[:, np.argsort(owners, kind="stable")] = np.hstack([own[:, :0], *map(_room, trains)])
    counts = np.zeros((4, len(trains), len(trains)))
    for first, (seen, columns) in product(range(0, len(spikes), _BLOCK), _by_good_time(trains)):
        block = slice(first, first + _BLOCK)
        times, rows, halves = spikes.times[block], owners[block], own[2:, block] / 2
        sums = partial(np.bincount, rows, minlength=len(trains))
        start, stop = seen.spans[np.searchsorted(seen.spans[1:, 0], times, "right")].T
        is_seen = (start <= times) & ((times < stop) | (stop == network.session.stop_s))
        room = np.minimum(own[:2, block], [times - start, (stop - times).clip(0)])
        tiles = np.minimum(np.where(2 * halves <= room, halves, room), window_s).sum(axis=0)
        counts[:2, :, columns] += np.array([sums(is_seen), sums(is_seen * tiles)])[..., None]
        reaches = [np.where(is_seen, np.minimum(room, s), -1) for s in (window_s, _SAME_SPIKE_S)]
        for column in columns:
            before, after = _to_neighbours(times, trains[column].times)
            for count, (back, ahead) in zip(counts[2:], reaches, strict=True):
                is_close = (before <= back) | (after <= ahead)
                count[:, column] += np.bincount(rows[is_close], minlength=len(trains))
    return counts


def _room(train: Train) -> Array:
    start, stop = train.spans[train.span_index].T
    steps = np.diff(train.times, prepend=-np.inf, append=np.inf)
    return np.array([train.times - start, (stop - train.times).clip(0), steps[:-1], steps[1:]])


def _by_chance(one: Train, other: Train) -> float:
    """Return the share of spikes that coincide only because both trains are dense just then."""
    moved = np.add.outer(_SHIFTS_S, thinned(one.times, _MOST_MOVED))
    return float(np.mean(any_within(other.times, moved - _SAME_SPIKE_S, moved + _SAME_SPIKE_S)))


def _to_neighbours(times: Array, others: Array) -> tuple[Array, Array]:
    """Return the seconds from each time back to the last of `others`, and on to the next."""
    first, last = np.searchsorted(others, times[[0, -1]])
    close = others[max(first - 1, 0) : last + 1]
    # Repeating each neighbour for the spikes that it borders on takes no search for each spike.
    between = np.diff(np.concatenate([[0], np.searchsorted(times, close), [len(times)]]))
    close = np.concatenate([[-np.inf], close, [np.inf]])
    return times - np.repeat(close[:-1], between), np.repeat(close[1:], between) - times
