"""Tables with a column of times for each unit, as NeuroExplorer writes them, or with a row."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from ....core.arrays import Array
from ....core.timeline import stretches
from ...limits import check_channel_count, check_spike_count
from ...tables.body import Body, plain_values, values_of
from ...tables.cells import is_comment, per_second, plain, tidy
from ...tables.finding import Table
from ...tables.text import split
from ..listed import Listed, listed_trains, named_trains
from .headings import time_unit_in

_OF_RECORDING = re.compile(r"sweep(start|stop)|startstop|allfile.*")
_LONGEST_ROW = 20_000_000  # characters


def is_neuroexplorer(names: Iterable[str]) -> bool:
    """Return whether any name is one that NeuroExplorer gives to the recording's start or stop."""
    return any(_OF_RECORDING.fullmatch(plain(name)) for name in names)


def read_columns(table: Table, time_unit: str | None, sampling_rate: float | None) -> Listed:
    """Read a train from each column; the short ones are padded with empty cells or zeros."""
    check_channel_count(table.width)
    numbers = np.setdiff1d(np.arange(table.width), table.words)
    body = Body(table, numbers.tolist(), is_ragged=True)
    is_unbroken = bool(table.heading) and not table.start
    parts, n_spikes = [(np.empty(0), np.empty(0, int))], 0
    for values in _unbroken(table) if is_unbroken else (piece.values for piece in body):
        is_filled = ~np.isnan(values)
        parts.append((values[is_filled], numbers[np.nonzero(is_filled)[1]]))
        check_spike_count(n_spikes := n_spikes + len(parts[-1][0]))
    times, columns = map(np.concatenate, zip(*parts, strict=True))
    names, units = _names_and_units(table)
    stated = max(units)
    if len({per_second(unit) for unit in units if unit}) > 1:
        times, stated = times / np.array([per_second(unit) or 1 for unit in units])[columns], "s"
    is_unit = np.array([bool(name) and not is_neuroexplorer([name]) for name in names])
    is_unit[[*table.words]] = False
    marks = {plain(names[at]): times[columns == at] for at in np.flatnonzero(~is_unit).tolist()}
    # A first column without a name is the index that pandas and R write.
    if any(not name and (columns == at).any() for at, name in enumerate(names) if at):
        raise ValueError("A column of times has no name. Give each its unit's in the first row.")
    kept = is_unit[columns] & ~_is_padding(times, columns)
    labels = (np.cumsum(is_unit) - 1)[columns[kept]]
    found = named_trains(times[kept], labels, [*compress(names, is_unit)], "NeuroExplorer text")
    _check_all_rise(found)
    found.assumptions += body.notes
    starts, stops = marks.pop("sweepstart", ()), marks.pop("sweepstop", ())
    whole = np.concatenate([[], *(own for name, own in marks.items() if is_neuroexplorer([name]))])
    edges = np.column_stack([starts, stops]).ravel() if len(starts) == len(stops) > 0 else whole
    is_known = len(edges) > 0 and len(edges) % 2 == 0 and np.all(np.diff(edges) >= 0)
    given = time_unit or ("s" if is_known and not stated else None)
    edges = edges / found.to_seconds(stated, given, sampling_rate)
    if is_known:
        found.start_s, found.stop_s = edges[0], edges[-1]
        found.bad_stretches = stretches(edges[1:-1], "pause")
    return found


def read_rows(table: Table, time_unit: str | None, sampling_rate: float | None) -> Listed:
    """Read a train from each row, after its name if the table's first column is one of words."""
    trains: list[tuple[str, Array]] = []
    n_spikes, separator, decimal = 0, table.separator, table.decimal()
    for line, text in enumerate(table.text.lines(table.start, _LONGEST_ROW), table.start + 1):
        # In parts, as cells take twenty times the memory of their text.
        text = re.sub(r'"\[|\]"|[\[\]](?=[\d\n])', "", text) if "]" in text[-3:] else text  # a list
        text = re.sub(r"^([^:]{1,40}): +(?=\d)", lambda name: name[1] + separator, text)
        parts = re.findall(rf"(?s)(.{{1,100000}})(?:{re.escape(separator)}|\Z)", text)
        first = [*map(tidy, split(parts[0], separator))] if parts else []
        if not any(first) or is_comment(first):
            continue
        name = first.pop(0) if table.words else str(len(trains))
        rows = (split(part, separator) if at else first for at, part in enumerate(parts))
        times = np.concatenate([_values(row, decimal, line) for row in rows])
        times = times[~np.isnan(times)]
        trains.append((name, np.trim_zeros(times, "b") if len(times) > 1 else times))
        check_spike_count(n_spikes := n_spikes + len(times))
        check_channel_count(len(trains))
    found = listed_trains(trains, "table")
    if table.heading:  # which a table of metrics has too
        _check_all_rise(found)
    found.to_seconds(time_unit_in("".join(table.heading[1:2])) or "", time_unit, sampling_rate)
    return found


def _names_and_units(table: Table) -> tuple[Sequence[str], Sequence[str]]:
    """Return the name of each column, and its unit of time if they all state one."""
    names, units = zip(*table.named_columns(), strict=True)
    if table.heading and all(per_second(u) for name, u in zip(names, units, strict=True) if name):
        return names, units
    as_written = [*table.heading, *names[len(table.heading) :]]  # so "cell_s" stays a name
    return as_written if table.heading else [*map(str, range(table.width))], [""]


def _unbroken(table: Table) -> Iterable[Array]:
    """Yield the rows of a table that has lost its line breaks."""
    left: list[str] = []
    decimal, n_names = table.decimal(), table.width
    for block in table.text.blocks(end="\t"):
        cells = left + block.removesuffix("\t").split("\t")
        n_whole = len(cells) // table.width * table.width
        yield _values(cells[n_names:n_whole], decimal, 1).reshape(-1, table.width)
        left, n_names = cells[n_whole:], 0 if n_whole else n_names
    yield _values(left + [""] * (table.width - len(left)), decimal, 1)[None]


def _values(cells: Sequence[str], decimal: str, line: int) -> Array:
    return np.array(plain_values([*cells], decimal) or values_of([*cells], decimal, line), float)


def _is_padding(times: Array, columns: Array) -> Array:
    """Return which are zeros after a column's first value, as MATLAB fills up a matrix."""
    is_zero = times == 0
    if is_zero.any():
        is_zero[np.unique(columns, return_index=True)[1]] = False
        is_zero &= ~np.isin(columns, columns[times < 0])
        has_only_zeros = np.isin(columns, columns[is_zero]) & ~np.isin(columns, columns[times != 0])
        is_zero |= has_only_zeros
    return is_zero


def _check_all_rise(found: Listed) -> None:
    order = np.argsort(found.labels, kind="stable")
    times, labels = found.times[order], found.labels[order]
    steps, is_same = np.diff(times), np.diff(labels) == 0
    # A few equal times come of rounding. Mostly equal ones are labels or counts.
    repeats = np.bincount(labels[1:], is_same & (steps == 0), labels.max(initial=0) + 1)
    is_stuck = (repeats > 0.6 * np.bincount(labels, minlength=1))[labels[1:]]
    for at in np.flatnonzero(is_same & ((steps < 0) | ((steps == 0) & is_stuck)))[:1]:
        raise ValueError(
            f"For {found.settings['unit_names'][labels[at]][:40]!r}, {times[at + 1]:g} follows "
            f"{times[at]:g}, so these are no spike times in order, and rather voltages, counts or "
            "metrics. Open voltages with ml.read(path). If each row is a spike, name the columns, "
            'as in columns={"time": 0, "unit": 1}.'
        )
