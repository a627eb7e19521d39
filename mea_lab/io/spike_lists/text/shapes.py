"""Finding the layout of a list, by its headings or by the look of its cells."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ...plausibility import is_uneven, looks_like_trains
from ...tables.cells import as_whole, is_number, is_whole, is_word, tidy, value
from ...tables.finding import Row, Table, headed_tables, table_of_numbers
from ...tables.text import BLANKS, Text
from . import trains
from .headings import Columns, Roles, find_roles
from .other_kinds import BURSTS, EXPORTS, check_is_none_of

_ENOUGH = 20  # rows, where no heading speaks for spikes


class Shape(NamedTuple):
    """A table with a row for each of its "spikes", or with trains in "columns" or in "rows"."""

    kind: str
    table: Table
    roles: Roles
    is_guessed: bool = False


def find_shape(text: Text, columns: Columns, decimal: str | None) -> Shape | None:
    """Return the layout: by known headings if there are any, and else by the look of the cells."""
    tables = headed_tables(text, lambda row: find_roles(row, columns), decimal)
    # Headings like "Time 1" and "Time 2" are those of trains.
    headed = [
        Shape("spikes", each, find_roles(each.heading, columns))
        for each in tables
        if len({cell.rstrip(". 0123456789") for cell in each.heading}) > 1
        or each.width == 1
        or columns
    ]
    shape = max(filter(lambda each: any(_merit(each)[:2]), headed), key=_merit, default=None)
    if "time" not in columns:
        check_is_none_of(BURSTS if shape else EXPORTS, text.head[:100])
    if shape or any(isinstance(name, str) for name in columns.values()):
        return shape if columns or not shape else _refined(shape)
    return _unbroken(text, decimal) or _by_look(table_of_numbers(text, decimal), columns)


def _merit(shape: Shape) -> tuple[bool, float, bool]:
    """Rank headings. Without times below, one must have labels; the reader names the bad line."""
    table, n_labels = shape.table, len(shape.roles) - 1
    times = table.column(shape.roles["time"])
    # Blanks also part a heading's words, so they count for little.
    told = min(n_labels, 0.5) if table.separator == BLANKS else n_labels
    is_as_wide = all(len(row) == table.width for row in table.sample[:1])
    if table.heading[shape.roles["time"]].endswith(":"):  # "Recording time: 10 min"
        return False, 0, False
    is_sure = not is_word(times[0]) if times else n_labels > 0
    return is_sure or (is_as_wide and told >= 1), told, is_as_wide


def _refined(shape: Shape) -> Shape:
    """Find a train after each label, or the labels where only the times have a known heading."""
    table, time = shape.table, shape.roles["time"]
    is_train = [len(row) > 3 or row[-1].startswith("[") for row in table.sample]
    if (table.width, time) == (2, 1) and 2 * sum(is_train) > len(is_train):
        return Shape("rows", replace(table, words=(0,)), {})
    others = [at for at, name in enumerate(table.heading) if name and at != time]
    cells = table.column(others[0]) if len(others) == len(shape.roles) == 1 else []
    are_ids = all(is_whole(cell) and not cell.startswith("-") for cell in cells)
    if 1 < len(set(cells)) < len(cells) and (are_ids or all(map(is_word, cells))):
        return shape._replace(roles=shape.roles | {"unit": others[0]}, is_guessed=True)
    return shape


def _unbroken(text: Text, decimal: str | None) -> Shape | None:
    """Return the table of a file that is one line of names and then times."""
    if not text.head or any(line.strip() for line in text.head[1:]):
        return None
    cells = text.head[0].split("\t")[:-1]
    names = list(takewhile(is_word, map(tidy, cells)))
    table = Table(text, "\t", 0, len(names), names, given_decimal=decimal)
    return Shape("columns", table, {}) if 1 < len(names) < len(cells) else None


def _by_look(table: Table | None, columns: Columns) -> Shape | None:
    if table is None or not table.sample:
        return None
    rows = table.sample
    n_filled = max(max(at for at, cell in enumerate(row) if cell) + 1 for row in rows)
    table = replace(table, width=max(len(table.heading), *map(len, rows)))
    if "time" in columns:
        roles = {role: at for role, at in columns.items() if isinstance(at, int)}
        fits = "time" in roles and max(roles.values()) < table.width
        return Shape("spikes", table, roles) if fits else None
    if roles := _guessed_roles(table, n_filled):
        return Shape("spikes", table, roles, True)
    if table.words == (0,) and all(row[0] and not is_number(row[0]) for row in rows):
        return Shape("rows", table, {})
    if table.words:  # remarks beside trains, or else a table of something else
        shape = Shape("columns", table, {})
        has_numbers = any(is_number(cell) for at in table.words for cell in table.column(at))
        return shape if table.heading and not has_numbers and is_like_spikes(shape) else None
    if not table.heading and _are_names(rows[0], rows[1:]):
        table = table.headed_by_first_row()
    is_long = n_filled > (4 if len(set(map(len, rows))) == 1 else 2)  # for rows to be trains
    by_row = _as_rows(table, n_filled) if is_long and not any(map(is_word, table.heading)) else None
    return by_row or Shape("columns", table, {})


def _as_rows(table: Table, n_filled: int) -> Shape | None:
    """Return a train in each row, perhaps after its number, if those rise and columns do not."""
    rows = table.sample
    skip = int(_are_names(table.column(0), [*zip_longest(*rows, fillvalue="")][1:]))
    columns = map(table.column, range(min(table.width, 1000)))
    if (table.heading or len(rows) > n_filled) and _rise(table, columns):
        return None
    fits = _rise(table, (row[skip:] for row in rows))
    return Shape("rows", replace(table, words=(0,) * skip), {}) if fits else None


def _guessed_roles(table: Table, width: int) -> Roles:
    """Return the roles of times alone, beside labels, or after a channel and a unit as Plexon's."""
    if width == 1:
        return {"time": 0}
    rows = [row for row in table.sample if any(map(is_number, row))]
    cells = [[row[at] for row in rows if row[at:] and row[at]] for at in range(min(width, 3))]
    if len(set(map(len, cells))) > 1:
        return {}
    has_words = [2 * sum(map(is_word, each)) > len(each) for each in cells]
    are_whole = [all(map(is_whole, filter(is_number, each))) for each in cells]
    repeats = [len(set(each)) < 0.5 * len(each) for each in cells]
    if width > 2:
        fits = repeats == are_whole == [True, True, False] and not table.heading
        return {"electrode": 0, "unit": 1, "time": 2} if fits else {}
    for is_label in (has_words, are_whole, repeats if all(are_whole) else []):
        if sum(is_label) == 1:
            return {"time": is_label.index(False), "unit": is_label.index(True)}
    return {}


def _are_names(cells: Row, following: Sequence[Sequence[str]]) -> bool:
    """Return whether distinct whole numbers name trains: times are not whole, or far larger."""
    names = [cell for cell in cells if cell]
    if len(set(names)) < max(2, len(names)) or not all(re.fullmatch(r"\d{1,9}", n) for n in names):
        return False
    if not all(is_whole(cell) for each in following for cell in each if cell):
        return True
    numbers = [*map(int, names)]
    firsts = [float(as_whole(cell)) for each in following[:1] for cell in each if cell]
    return bool(numbers == sorted(numbers) and 10 * numbers[-1] < np.median(firsts or [0]))


def numbers_in(table: Table, cells: Row) -> Array:
    """Return the values among the first cells, before the table's decimal mark is settled."""
    decimal = table.given_decimal or ("," if any("," in cell for cell in cells) else ".")
    numbers = np.array([value(cell, decimal) for cell in cells[:1000]], float)
    return numbers[np.isfinite(numbers)]


def _rise(table: Table, trains: Iterable[Row]) -> bool:
    """Return whether no train falls, but to the zeros that pad it."""
    return not any(np.any(np.diff(np.trim_zeros(numbers_in(table, t), "b")) < 0) for t in trains)


def is_like_spikes(shape: Shape) -> bool:
    """Return whether the first rows are surely of spike times, and not of voltages."""
    table, roles = shape.table, shape.roles
    if shape.kind != "spikes":
        by_row = (row[len(table.words) :] for row in table.sample)
        cells = by_row if shape.kind == "rows" else map(table.column, range(table.width))
        is_known = trains.is_neuroexplorer(table.heading) or (table.heading and not table.start)
        return bool(is_known) or looks_like_trains(numbers_in(table, each) for each in cells)
    steps = np.diff(numbers_in(table, table.column(roles["time"])))
    labelled = [roles[role] for role in ("unit", "electrode") if role in roles]
    labels = [cell for at in labelled for cell in table.column(at)]
    if labelled and not table.sample:
        return True
    if not labels:
        return table.width == 1 and len(steps) > _ENOUGH and all(steps > 0) and is_uneven(steps)
    if any(is_number(cell) and not is_whole(cell) for cell in labels):
        return False
    if shape.is_guessed:
        return len(steps) > _ENOUGH and bool(np.mean(steps >= 0) > 0.9) and is_uneven(steps)
    is_no_clock = len(steps) < 3 or min(steps) < 0 or is_uneven(steps)
    return is_no_clock or not all(map(is_number, labels))
