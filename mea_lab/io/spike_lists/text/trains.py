"""Tables with a column of times for each unit, as NeuroExplorer writes them, or with a row."""

from collections.abc import Iterable, Iterator
from itertools import chain, compress, islice

import numpy as np

from ....core.arrays import Array
from ...text.dialect import Dialect
from ..listed import Listed, check_spike_count, named_trains
from .cells import is_comment, plain_values, time_in
from .headings import plain
from .lines import Text, rows_of, tidy

_NO_UNITS = ("sweepstart", "sweepstop", "startstop", "allfile", "allfilestart", "allfileend")
_CELLS_AT_ONCE = 20_000


def read_columns(text: Text, n_above: int, names: list[str], dialect: Dialect) -> Listed:
    """Read the columns below their names; the short ones are padded with empty cells."""
    rows = rows_of(islice(text.lines(), n_above, None), dialect.separator)
    return _from_columns(rows, names, dialect, n_above + 1)


def read_unbroken(text: Text, names: list[str], dialect: Dialect) -> Listed:
    """Read the same from a file that has lost its line breaks."""
    pieces = (block.removesuffix("\t").split("\t") for block in text.blocks("\t") if block)
    cells = islice(chain.from_iterable(pieces), len(names), None)
    return _from_columns(iter(lambda: list(islice(cells, len(names))), []), names, dialect, 2)


def read_rows(text: Text, n_above: int, dialect: Dialect) -> Listed:
    """Read rows that each have a name and then its times."""
    names, trains, n_spikes = [], [], 0
    rows = rows_of(islice(text.lines(), n_above, None), dialect.separator)
    for line, row in enumerate(rows, n_above + 1):
        if any(map(tidy, row)):
            values = _values([row[1:]], dialect, line)
            names.append(tidy(row[0]))
            trains.append(values[~np.isnan(values)])
            check_spike_count(n_spikes := n_spikes + len(trains[-1]))
    labels = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    return named_trains(np.concatenate(trains), labels, names, "table")


def is_neuroexplorer(names: Iterable[str]) -> bool:
    """Return whether any name is one that NeuroExplorer gives to the recording's start or stop."""
    return any(plain(name) in _NO_UNITS for name in names)


def _from_columns(
    rows: Iterator[list[str]], names: list[str], dialect: Dialect, line: int
) -> Listed:
    width, times, columns, n_spikes = len(names), [np.empty(0)], [np.empty(0, int)], 0
    while batch := list(islice(rows, max(1, _CELLS_AT_ONCE // width))):
        for number, row in enumerate(batch, line):
            if any(map(tidy, row[width:])):
                raise ValueError(
                    f"Line {number:,} has {len(row)} cells for {width} names. Correct it."
                )
            if row and is_comment(row[0]):
                row.clear()
            row[:] = row[:width] + [""] * (width - len(row))
        values = _values(batch, dialect, line)
        filled = np.flatnonzero(~np.isnan(values))
        times.append(values[filled])
        columns.append(filled % width)
        check_spike_count(n_spikes := n_spikes + len(filled))
        line += len(batch)
    return _without_markers(np.concatenate(times), np.concatenate(columns), names)


def _values(rows: list[list[str]], dialect: Dialect, line: int) -> Array:
    """Return the values of all cells, one row after the other; NaN where a cell is empty."""
    cells = list(map(str.strip, chain.from_iterable(rows)))
    is_filled = list(map(bool, cells))
    filled = plain_values(list(compress(cells, is_filled)), dialect.decimal)
    if filled is None:
        numbered = enumerate(rows, line)
        return np.array([time_in(tidy(c), dialect, at) for at, row in numbered for c in row], float)
    values = np.full(len(cells), np.nan)
    values[np.array(is_filled, bool)] = filled
    return values


def _without_markers(times: Array, columns: Array, names: list[str]) -> Listed:
    """Take the units; a column without a name is the index that pandas and R write."""
    is_unit = np.array([bool(name) and plain(name) not in _NO_UNITS for name in names])
    marks = {plain(names[at]): times[columns == at] for at in np.flatnonzero(~is_unit)}
    if any(not name and (columns == at).any() for at, name in enumerate(names) if at):
        raise ValueError(
            "A column of times has no name. Give each its unit's name in the first row."
        )
    kept = is_unit[columns]
    times, labels = times[kept], (np.cumsum(is_unit) - 1)[columns[kept]]
    found = named_trains(times, labels, list(compress(names, is_unit)), "NeuroExplorer text")
    order = np.argsort(labels, kind="stable")
    falls = np.flatnonzero((np.diff(times[order]) < 0) & (np.diff(labels[order]) == 0))
    if len(falls):
        before, after = times[order[falls[0] : falls[0] + 2]]
        raise ValueError(
            f"In the column {found.settings['unit_names'][labels[order[falls[0]]]]!r}, {after:g} "
            f"follows {before:g}, so these are no spike times in order. Pad short columns with "
            "empty cells. Open voltages with ml.read(path)."
        )
    starts, stops = marks.get("sweepstart", ()), marks.get("sweepstop", ())
    if len(starts) == len(stops) > 0:
        found.events = {"sweeps": np.column_stack([starts, stops])}
    return found
