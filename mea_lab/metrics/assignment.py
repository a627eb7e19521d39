"""Deciding which found unit stands for which true one, and which spike for which."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.arrays import Array
from ..core.sorting import Sorting
from .pairing import close_pairs, first_come
from .scores import count_pairs
from .waveforms import unit_electrodes

NONE = -1


@dataclass(frozen=True, eq=False)
class Assignment:
    """Units and spikes of a truth, paired with those of a sorting.

    Units are counted by their place in `unit_ids`, and -1 stands for none throughout.

    Attributes
    ----------
    true_unit, found_unit : ndarray, shape (n_true,) and (n_found,)
        The unit of each spike.
    matched : ndarray, shape (n_true_units,)
        The found unit of each true one.
    partner : ndarray, shape (n_true,)
        The found spike of each true one, in whichever unit.
    hit : ndarray of bool, shape (n_true,)
        Whether that spike lies in the matched unit.
    electrodes : ndarray of bool, shape (n_true_units, n_channels)
        Where each true unit is seen; everywhere, if that is unknown.
    """

    true_unit: Array
    found_unit: Array
    matched: Array
    partner: Array
    hit: Array
    electrodes: Array


def assign(
    sorting: Sorting, truth: Sorting, tolerance_ms: float | None, min_agreement: float
) -> Assignment:
    """Pair the units, then their spikes; by position in the arrays if `tolerance_ms` is None."""
    true_unit, found_unit = _unit_index(truth), _unit_index(sorting)
    if tolerance_ms is None:
        i = j = np.arange(len(truth))
    else:
        i, j = close_pairs(truth.times, sorting.times, tolerance_ms)
    i, j = i[true_unit[i] != NONE], j[true_unit[i] != NONE]

    # For every pair of units, count the spikes they share; a spike counts once in each pair.
    shape = (len(truth.unit_ids), len(sorting.unit_ids))
    a, b = i[found_unit[j] != NONE], j[found_unit[j] != NONE]
    kept = first_come(a * shape[1] + found_unit[b], b * shape[0] + true_unit[a])
    a, b = a[kept], b[kept]
    shared = count_pairs(true_unit[a], found_unit[b], shape)
    sizes = np.add.outer(np.bincount(true_unit + 1)[1:], np.bincount(found_unit + 1)[1:])
    agreement = shared / (sizes - shared)
    matched = _best_assignment(np.where(agreement >= min_agreement, agreement, 0))

    partner = np.full(len(truth), NONE)
    right = matched[true_unit[a]] == found_unit[b]
    partner[a[right]] = b[right]
    hit = partner != NONE

    # What is left was put in another unit or in none: pair it with the nearest spike in time.
    electrodes = _true_electrodes(sorting, truth, agreement)
    left = ~hit[i] & ~np.isin(j, partner[hit])
    i, j = i[left], j[left]
    if tolerance_ms is not None:
        near = _on_same_electrodes(sorting, j, electrodes, true_unit[i])
        order = np.argsort(np.abs(truth.times[i] - sorting.times[j])[near], kind="stable")
        i, j = i[near][order], j[near][order]
    kept = first_come(i, j)
    partner[i[kept]] = j[kept]
    return Assignment(true_unit, found_unit, matched, partner, hit, electrodes)


def find_overlaps(truth: Sorting, assignment: Assignment, within_ms: float) -> Array:
    """Return which true spikes lie within `within_ms` of another on one of their electrodes."""
    real = np.flatnonzero(assignment.true_unit != NONE)
    i, j = close_pairs(truth.times[real], truth.times[real], within_ms)
    units, electrodes = assignment.true_unit[real], assignment.electrodes
    share = electrodes @ electrodes.T
    overlapping = np.zeros(len(truth), bool)
    overlapping[real[i[(i != j) & share[units[i], units[j]]]]] = True
    return overlapping


def _unit_index(sorting: Sorting) -> Array:
    return np.where(sorting.labels < 0, NONE, np.searchsorted(sorting.unit_ids, sorting.labels))


def _best_assignment(agreement: Array) -> Array:
    rows, columns = linear_sum_assignment(agreement, maximize=True)
    matched = np.full(len(agreement), NONE)
    matched[rows] = np.where(agreement[rows, columns] > 0, columns, NONE)
    return matched


def _true_electrodes(sorting: Sorting, truth: Sorting, agreement: Array) -> Array:
    """Go by the truth's own cut-outs, or else by those of the found unit most like each unit."""
    if (own := unit_electrodes(truth)) is not None:
        return own
    found = unit_electrodes(sorting)
    if found is None or not agreement.size:
        return np.ones((len(agreement), 1), bool)
    return found[agreement.argmax(axis=1)] | (agreement.max(axis=1, keepdims=True) == 0)


def _on_same_electrodes(sorting: Sorting, rows: Array, electrodes: Array, units: Array) -> Array:
    """Return whether each found spike in `rows` was cut from an electrode of its true unit."""
    spikes = sorting.spikes
    if spikes is None or len(spikes.channel_names) != electrodes.shape[1]:
        return np.ones(len(rows), bool)
    touches = np.array([electrodes[:, list(group)].any(axis=1) for group in spikes.groups])
    return touches[spikes.group_index[rows], units]
