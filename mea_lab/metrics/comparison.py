"""Scoring a sorting against ground truth."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arrays import Array, Unchangeable, seal, whole_numbers
from ..core.checks import check_positive
from ..core.curation import UNASSIGNED
from ..core.display import counted, shortened
from ..core.sorting import Sorting
from .assignment import NONE, Assignment, assign, find_overlaps
from .clocks import warn_of_other_clocks
from .scores import TOLERANCE_MS, count_pairs


def compare(
    sorting: Any,
    truth: Any,
    *,
    tolerance_ms: float = TOLERANCE_MS,
    min_agreement: float = 0.5,
    overlap_ms: float = 1.0,
    overlapping: ArrayLike | None = None,
) -> "Comparison":
    """Score a sorting against the truth, unit by unit.

    Spikes are matched by time. Cut-outs are matched by their position in the array, when either
    side has no times or both have the very same. Each true unit then gets a found unit of its own,
    so that the sum of accuracies is largest.

    Parameters
    ----------
    sorting, truth : Sorting, SpikeInterface sorting, tuple, dict or array_like of int
        A tuple is (times, labels), a dict has the times of each unit number, both in seconds; an
        array has one label a cut-out. In the truth, -1 marks a cut-out that is no true spike.
    tolerance_ms : float
        How far a found spike may lie from the true one.
    min_agreement : float
        A true unit whose accuracy would be lower counts as not found, as in SpikeInterface.
        0 scores every unit by its best partner, however poor.
    overlap_ms : float
        True spikes this close overlap, if they share an electrode or their electrodes are unknown.
    overlapping : array_like of bool, shape (n_true,), optional
        The overlapping true spikes, where a data set flags them; replaces `overlap_ms`.

    Returns
    -------
    Comparison
    """
    tolerance = check_positive("tolerance_ms", tolerance_ms, "ms")
    check_positive("overlap_ms", overlap_ms, "ms")
    if not 0 <= min_agreement <= 1:
        raise ValueError(f"min_agreement must lie from 0 to 1, not {min_agreement!r}.")
    sorting, truth = _as_sorting("sorting", sorting), _as_sorting("truth", truth)
    if not len(truth.unit_ids):
        raise ValueError("The truth has no unit to score. Without truth, use ml.unit_table.")
    by_position = _are_same_cutouts(sorting, truth)
    assignment = assign(sorting, truth, None if by_position else tolerance, min_agreement)
    if not by_position:
        warn_of_other_clocks(sorting, truth, assignment, tolerance)
    if overlapping is not None:
        flags = np.array(overlapping, bool)
        if flags.shape != truth.labels.shape:
            raise ValueError(f"overlapping has shape {flags.shape} for {len(truth)} true spikes.")
    elif truth.has_times:
        flags = find_overlaps(truth, assignment, overlap_ms)
    else:
        flags = None
    return Comparison(sorting, truth, assignment, flags)


class Comparison(Unchangeable):
    """The result of `compare`.

    Attributes
    ----------
    table : DataFrame
        One row a true unit: found_unit (-1 for none), count, hits, misses, false_positives,
        accuracy = hits / (hits + misses + false_positives), precision and recall. Then the number
        of its spikes that overlap another, and the recall of those and of the others:
        overlaps, recall_overlapping, recall_isolated.
    confusion : DataFrame
        Spikes of each true unit (rows) in each found unit (columns), matched units on the
        diagonal. The last row is "no spike", and the last columns "unassigned" and "not detected".
    mean_accuracy : float
        Over the true units.
    matches : dict of int to int
        The found unit of each true unit that has one.
    extra_units : ndarray, shape (n,)
        Found units that stand for no true unit.
    outcomes : ndarray of str, shape (n_found,)
        Of each found spike: "correct", "wrong unit", "false positive" or "unassigned".
    true_labels : ndarray, shape (n_found,)
        The true unit of each found spike; -1 if it is no true spike.
    missed, overlapping : ndarray of bool, shape (n_true,)
        The true spikes that are absent from their found unit, and those that overlap another.
    """

    def __init__(
        self, sorting: Sorting, truth: Sorting, assignment: Assignment, overlapping: Array | None
    ) -> None:
        matched, partner, hit = assignment.matched, assignment.partner, assignment.hit
        self.table = _table(sorting, truth, assignment, overlapping)
        self.confusion = _confusion(sorting, truth, assignment)
        self.mean_accuracy = float(self.table["accuracy"].mean())
        found = self.table["found_unit"]
        self.matches = {int(true): int(unit) for true, unit in found[found != NONE].items()}
        self.extra_units = seal(np.delete(sorting.unit_ids, matched[matched != NONE]))
        self.missed = seal(~hit & (truth.labels != UNASSIGNED))
        self.overlapping = seal(np.zeros(len(truth), bool) if overlapping is None else overlapping)

        true_labels = np.full(len(sorting), UNASSIGNED)
        true_labels[partner[partner != NONE]] = truth.labels[partner != NONE]
        outcomes = np.where(true_labels == UNASSIGNED, "false positive", "wrong unit")
        outcomes[partner[hit]] = "correct"
        outcomes[sorting.labels == UNASSIGNED] = "unassigned"
        self.true_labels, self.outcomes = seal(true_labels), seal(outcomes)

    def _summary(self) -> str:
        text = (
            f"mean accuracy {self.mean_accuracy:.3f}, {len(self.matches)} of "
            f"{counted(len(self.table), 'true unit')} found"
        )
        if len(self.extra_units):
            text += f", {counted(len(self.extra_units), 'extra unit')}"
            text += f" ({shortened(self.extra_units)})"
        return text

    def _shown(self) -> pd.DataFrame:
        shown = self.table if self.overlapping.any() else self.table.loc[:, :"recall"]
        return shown.round(3).assign(found_unit=shown["found_unit"].replace(NONE, "none"))

    def __repr__(self) -> str:
        return f"<Comparison: {self._summary()}>\n{self._shown().to_string(max_rows=20)}"

    def _repr_html_(self) -> str:
        table = self._shown().rename(columns=lambda name: name.replace("_", " "))
        return (
            f"<div><b>Comparison:</b> {escape(self._summary())}"
            f"{table.to_html(max_rows=20, border=0, na_rep='')}</div>"
        )


def _as_sorting(name: str, given: Any) -> Sorting:
    if isinstance(given, Sorting):
        return given
    if hasattr(given, "get_unit_spike_train"):
        return Sorting.from_spikeinterface(given)
    if isinstance(given, Mapping):
        trains = [np.ravel(train) for train in given.values()]
        labels = np.repeat(
            whole_numbers(f"The keys of {name}", list(given)), list(map(len, trains))
        )
        return Sorting(np.concatenate([[], *trains]), labels)
    is_nested = isinstance(given, list | tuple) and len(given) > 0 and np.ndim(given[0]) > 0
    if is_nested and isinstance(given, tuple) and len(given) == 2:
        return Sorting(*given)
    if not is_nested and isinstance(given, np.ndarray | list | tuple | pd.Series):
        return Sorting(None, given)
    raise TypeError(
        f"{name} must be a Sorting, a SpikeInterface sorting, a tuple (times, labels), a dict "
        f"{{unit: times}} or an array of one label a cut-out, not {'nested ' * is_nested}"
        f"{type(given).__name__}. Times are in seconds."
    )


def _are_same_cutouts(sorting: Sorting, truth: Sorting) -> bool:
    if sorting.has_times and truth.has_times:
        return sorting.spikes is not None and np.array_equal(sorting.times, truth.times)
    if len(sorting) != len(truth):
        raise ValueError(
            f"Without times on both sides, spikes are matched by position, but the sorting has "
            f"{len(sorting):,} and the truth {len(truth):,}. Give one true label for each "
            "cut-out, or times to both: ml.Sorting(times, labels)."
        )
    return True


def _table(
    sorting: Sorting, truth: Sorting, assignment: Assignment, overlapping: Array | None
) -> pd.DataFrame:
    def per_unit(chosen: Array) -> Array:
        return np.bincount(assignment.true_unit + 1, chosen)[1:].astype(int)

    hit, matched = assignment.hit, assignment.matched
    counts, hits = per_unit(np.ones(len(truth))), per_unit(hit)
    # Index -1, no match, picks the value appended.
    n_found = np.append(np.bincount(assignment.found_unit + 1)[1:], 0)[matched]
    columns = {
        "found_unit": np.append(sorting.unit_ids, NONE)[matched],
        "count": counts,
        "hits": hits,
        "misses": counts - hits,
        "false_positives": n_found - hits,
        "accuracy": hits / (counts + n_found - hits),
        "precision": hits / np.maximum(n_found, 1),
        "recall": hits / counts,
    }
    overlaps = overlap_hits = np.full(len(counts), np.nan)
    if overlapping is not None:
        overlaps, overlap_hits = per_unit(overlapping), per_unit(overlapping & hit)
    with np.errstate(invalid="ignore"):
        columns |= {
            "overlaps": overlaps,
            "recall_overlapping": overlap_hits / overlaps,
            "recall_isolated": (hits - overlap_hits) / (counts - overlaps),
        }
    return pd.DataFrame(columns, index=pd.Index(truth.unit_ids, name="true_unit"))


def _confusion(sorting: Sorting, truth: Sorting, assignment: Assignment) -> pd.DataFrame:
    matched, partner = assignment.matched, assignment.partner
    n_true, n_found = len(truth.unit_ids), len(sorting.unit_ids)
    row_of_found = np.full(len(sorting), n_true)
    row_of_found[partner[partner != NONE]] = assignment.true_unit[partner != NONE]
    lost = assignment.true_unit[(partner == NONE) & (assignment.true_unit != NONE)]
    column_of_found = np.where(assignment.found_unit == NONE, n_found, assignment.found_unit)
    counts = count_pairs(
        np.append(row_of_found, lost),
        np.append(column_of_found, np.full(len(lost), n_found + 1)),
        (n_true + 1, n_found + 2),
    )
    first = matched[matched != NONE]
    order = [*first, *np.setdiff1d(np.arange(n_found + 2), first)]
    names = [*sorting.unit_ids.tolist(), "unassigned", "not detected"]
    return pd.DataFrame(
        counts[:, order],
        index=pd.Index([*truth.unit_ids.tolist(), "no spike"], name="true_unit"),
        columns=pd.Index([names[column] for column in order], name="found_unit"),
    )
