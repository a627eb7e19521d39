"""Noticing that a sorting scores badly only because its times are not on the truth's clock."""

import numpy as np

from ..core.arrays import Array, counts_within, thinned
from ..core.checks import warn
from ..core.curation import MIN_SPIKES
from ..core.display import shortened
from ..core.sorting import Sorting
from .assignment import NONE, Assignment
from .pairing import close_pairs
from .waveforms import unit_rows

_LONGEST_SHIFT_MS = 50.0  # covers a window's start, a filter's delay and a stimulus' latency
_SPIKES_TRIED, _UNITS_TRIED = 100, 20


def warn_of_other_clocks(
    sorting: Sorting, truth: Sorting, assignment: Assignment, tolerance_ms: float
) -> None:
    """Warn if the true units that were missed lie on another clock, or are only shifted."""
    if not len(sorting):
        return
    start, median = sorting.start_time, np.median(truth.times)
    if np.all(assignment.matched == NONE) and not start <= median <= start + sorting.duration:
        found, true = (f"{s.times.min():g} to {s.times.max():g}" for s in (sorting, truth))
        warn(
            f"No unit matches, and the true times run from {true}, the found ones from "
            f"{found}. Give both in seconds on one clock, not in ms or samples."
        )
        return
    missed = [
        (unit, rows)
        for unit, rows in zip(truth.unit_ids.tolist(), unit_rows(truth), strict=True)
        if len(rows) >= MIN_SPIKES and assignment.hit[rows].mean() < 0.5
    ]
    if not missed:
        return
    counts = np.bincount(assignment.found_unit + 1)[1:]
    in_partner = assignment.found_unit[assignment.partner[assignment.hit]]
    is_free = np.bincount(in_partner, minlength=len(counts)) < counts / 2
    shifts = {}
    for unit, rows in missed[:_UNITS_TRIED]:
        candidates = np.append(is_free & (counts < 3 * len(rows)), False)[assignment.found_unit]
        times, units = sorting.times[candidates], assignment.found_unit[candidates]
        if shift := _shift_ms(
            thinned(truth.times[rows], _SPIKES_TRIED), times, units, tolerance_ms
        ):
            shifts[unit] = shift
    if shifts:
        shift = float(np.median(list(shifts.values())))
        warn(
            f"The true units {shortened(shifts)} are found, but {abs(shift):.2f} ms "
            f"{'later' if shift > 0 else 'earlier'} than the truth has them, which is beyond "
            f"tolerance_ms. One side may mark another point of the spike, such as its onset. Add "
            f"{shift / 1000:.5f} s to the true times, or raise tolerance_ms."
        )


def _shift_ms(train: Array, times: Array, units: Array, tolerance_ms: float) -> float:
    """Return the lag, beyond the tolerance, at which one of the units has most of a train, or 0."""
    i, j = close_pairs(train, times, _LONGEST_SHIFT_MS)
    lags = 1000 * (times[j] - train[i])
    # The units' lags are laid end to end, so that one search finds the fullest window of all.
    axis = lags + 4 * (_LONGEST_SHIFT_MS + tolerance_ms) * units[j]
    order = np.argsort(axis)
    axis = axis[order]
    sizes = counts_within(axis, 2 * tolerance_ms)
    if sizes.max(initial=0) <= len(train) / 2:
        return 0.0
    shift = float(np.median(lags[order][sizes.argmax() :][: sizes.max()]))
    return shift if abs(shift) > 0.75 * tolerance_ms else 0.0
