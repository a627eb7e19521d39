"""The way into every list that is a table: finding its layout, by its headings or by its look."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.checks import check_choice
from ...choices import refuse_unused
from ...plausibility import is_ramp, is_uneven, looks_like_trains
from ...tables.body import Body
from ...tables.cells import as_whole, is_number, is_whole, is_word, per_second, plain, tidy, value
from ...tables.finding import Row, Table, headed_tables, table_of_numbers
from ...tables.text import BLANKS, Text
from ...tables.workbook import texts_in
from ..listed import Listed
from . import mc_datatool, trains, vendors
from .by_spike import OURS, listed_from, read_rows
from .headings import Columns, Roles, check_columns, find_roles, time_unit_in
from .other_kinds import BURSTS, EXPORTS, RESULTS, OtherKindError, check_is_none_of

_GLANCE = 32_768  # characters that tell a list from traces
_ENOUGH = 20  # rows, where no heading speaks for spikes


class Shape(NamedTuple):
    """A table with a row for each of its "spikes", or with trains in "columns" or in "rows"."""

    kind: str
    table: Table
    roles: Roles
    is_guessed: bool = False


def read(
    path: Path | Text,
    *,
    sampling_rate: float | None = None,
    time_unit: str | None = None,
    columns: Columns | None = None,
    units_per_electrode: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    allow_truncated: bool = False,
) -> Listed:
    """Read a list in whichever layout its first lines show."""
    check_columns(columns or {})
    check_choice("decimal", decimal, (".", ",", None))
    text, *others = [path] if isinstance(path, Text) else texts_in(path, encoding)
    if text.is_binary:
        raise ValueError(
            "It is no list of spikes in a format that is known. Open recordings and cut-outs with "
            "ml.read(path), and save a spreadsheet as CSV or .xlsx."
        )
    of_tables = {"columns": columns, "units_per_electrode": units_per_electrode}
    if mc_datatool.recognises(text):
        refuse_unused("MC_DataTool wrote it", time_unit=time_unit, **of_tables)
        return mc_datatool.read(text)
    shape = _find_shape(text, columns or {}, decimal)
    if not columns and (shape is None or shape.is_guessed or not shape.roles):
        check_is_none_of(RESULTS, ["\t".join(shape.table.heading)] if shape else text.head[:100])
    if shape is None:
        first = next((line.strip() for line in text.head if line.strip()), "")
        problem = f"the columns {dict(columns)}" if columns else "a column of spike times"
        raise ValueError(
            f"No table with {problem} was found in it, so it may be one of results or settings; it "
            f"begins {first[:120]!r}. If it does list spikes, name the columns by heading or by "
            'number, as in columns={"time": 0, "unit": 1}. Open voltages with ml.read(path).'
        )
    if shape.kind == "spikes":
        found = _by_spike(shape, columns or {}, units_per_electrode, allow_truncated)
        at = shape.roles["time"]
        heading, unit = (
            [*shape.table.heading, *[""] * (at + 1)][at],
            shape.table.named_columns()[at][1],
        )
        found.to_seconds(
            unit if per_second(unit) else time_unit_in(heading) or "", time_unit, sampling_rate
        )
    else:
        refuse_unused("It has no row for each spike", **of_tables)
        read_trains = trains.read_rows if shape.kind == "rows" else trains.read_columns
        found = read_trains(shape.table, time_unit, sampling_rate)
    names = [*found.channel_names, *found.treatments.values(), *found.session_names]
    found.assumptions += text.doubts([*names, *found.settings.get("unit_names", ())])
    if others:
        found.assumptions.append(f"Of its sheets, only the first, {text.sheet!r}, was read.")
    return found


def looks_like_list(path: Path) -> bool:
    """Return whether a file is surely a list of spikes; object to a table of bursts or counts."""
    text = Text(path, n_inspected=_GLANCE)
    try:
        if text.is_binary or mc_datatool.recognises(text):
            return not text.is_binary
        shape = _find_shape(text, {}, None)
        return shape is not None and _is_like_spikes(shape)
    except OtherKindError:
        raise
    except (ValueError, EOFError, OSError, zlib.error):  # the reader of traces says what is wrong
        return False


def _find_shape(text: Text, columns: Columns, decimal: str | None) -> Shape | None:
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
    if 1 < len(set(cells)) < len(cells) and (_are_ids(cells) or all(map(is_word, cells))):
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
        return shape if table.heading and _is_like_spikes(shape) else None
    if not table.heading and _are_names(rows[0], rows[1:]):
        table = table.headed_by_first_row()
    is_long = n_filled > (4 if len(set(map(len, rows))) == 1 else 2)  # for rows to be trains
    if is_long and not any(map(is_word, table.heading)):
        rows = table.sample
        skip = int(_are_names(table.column(0), [*zip_longest(*rows, fillvalue="")][1:]))
        by_column = [_numbers(table, table.column(at)) for at in range(min(table.width, 1000))]
        is_tall = table.heading or len(rows) > n_filled
        if _rise([_numbers(table, row[skip:]) for row in rows]) and not (
            is_tall and _rise(by_column)
        ):
            return Shape("rows", replace(table, words=(0,) * skip), {})
    return Shape("columns", table, {})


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


def _are_ids(cells: Row) -> bool:
    return all(is_whole(cell) and not cell.startswith("-") for cell in cells)


def _are_names(cells: Row, following: Sequence[Sequence[str]]) -> bool:
    """Return whether distinct whole numbers name trains: times are not whole, or far larger."""
    names = [cell for cell in cells if cell]
    if len(set(names)) < max(2, len(names)) or not all(re.fullmatch(r"\d{1,9}", n) for n in names):
        return False
    if not all(is_whole(cell) for each in following for cell in each if cell):
        return True
    numbers, firsts = (
        [*map(int, names)],
        [float(as_whole(c)) for each in following[:1] for c in each if c],
    )
    return numbers == sorted(numbers) and 10 * numbers[-1] < np.median(firsts or [0])


def _numbers(table: Table, cells: Row) -> Array:
    decimal = table.given_decimal or ("," if any("," in cell for cell in cells) else ".")
    numbers = np.array([value(cell, decimal) for cell in cells[:1000]], float)
    return numbers[np.isfinite(numbers)]


def _rise(trains: list[Array]) -> bool:
    return not any(np.any(np.diff(np.trim_zeros(each, "b")) < 0) for each in trains)


def _is_like_spikes(shape: Shape) -> bool:
    """Return whether the first rows are surely of spike times, and not of voltages."""
    table, roles = shape.table, shape.roles
    if shape.kind != "spikes":
        by_row = (row[len(table.words) :] for row in table.sample)
        cells = by_row if shape.kind == "rows" else map(table.column, range(table.width))
        is_known = trains.is_neuroexplorer(table.heading) or (table.heading and not table.start)
        return bool(is_known) or looks_like_trains(_numbers(table, each) for each in cells)
    steps = np.diff(_numbers(table, table.column(roles["time"])))
    labelled = [roles[role] for role in ("unit", "electrode") if role in roles]
    labels = [cell for at in labelled for cell in table.column(at)]
    if labelled and not table.sample:
        return True
    if not labels:
        return table.width == 1 and len(steps) > _ENOUGH and min(steps) > 0 and is_uneven(steps)
    if any(is_number(cell) and not is_whole(cell) for cell in labels):
        return False
    if shape.is_guessed:
        return len(steps) > _ENOUGH and bool(np.mean(steps >= 0) > 0.9) and is_uneven(steps)
    is_no_clock = len(steps) < 3 or min(steps) < 0 or is_uneven(steps)
    return is_no_clock or not all(map(is_number, labels))


def _by_spike(
    shape: Shape, columns: Columns, per_electrode: bool | None, allow_truncated: bool
) -> Listed:
    table, roles, method = shape.table, dict(shape.roles), vendors.writer_of(shape.table)
    names = [*map(plain, table.heading)]
    has_counts = any(re.fullmatch(r"(spike)?counts?|n(um)?spikes|.*rate(hz)?", n) for n in names)
    if (len(roles) == 1 or has_counts) and "time" not in columns:
        _check_is_no_trace(table, roles["time"])
    if method == OURS:
        per_electrode = bool(per_electrode)
        exact = replace(table.text, is_exact=True)
        table = replace(table, text=exact) if len(exact.head) > 1 else table
    elif method == vendors.MULTIWELL and "dosepm" in names:
        roles["pM"] = names.index("dosepm")
    time = roles.pop("time")
    body = Body(table, [time], [*roles.values()], allow_truncated, footer_title="well information")
    is_plexon = {"channel", "unit", "timestamp"} <= set(names) or (
        not names and shape.is_guessed and len(roles) > 1
    )
    body.repeats_heading = is_plexon  # for each channel
    rows = read_rows(body, [*roles], method == OURS)
    if method == vendors.MULTIWELL and "session" not in columns:
        vendors.part_doses(rows.labels)
    found = listed_from(rows, method, body.decimal, per_electrode, is_plexon)
    found.assumptions[:0], found.keeps_order = body.notes, method == OURS
    if method == vendors.AXION:
        vendors.add_axion(found, table.sample, body.footer)
    elif method == OURS:
        vendors.add_ours(found, table)
    elif method == vendors.MULTIWELL:
        vendors.add_multiwell(found)
    elif shape.is_guessed and roles:
        taken = ", ".join(f"{role!r}: {at}" for role, at in shape.roles.items())
        found.assumptions.append(
            f"For want of known headings, it was read with columns={{{taken}}}, counted from 0. "
            "Pass other columns if that is wrong."
        )
    return found


def _check_is_no_trace(table: Table, time: int) -> None:
    times = _numbers(table, table.column(time))
    if not table.heading and np.any(times[len(times) // 2 :] < 0) and not _rise([times]):
        problem = "Its one column keeps falling below zero, so it holds voltages"
    elif table.width > 1 and len(times) > _ENOUGH and is_ramp(np.unique(times)):
        problem = "Its times are evenly spaced, so its rows seem to be samples, or counts in bins"
    else:
        return
    raise ValueError(
        f'{problem}. Open voltages with ml.read(path), or pass columns={{"time": {time}}} if these '
        "are the times of spikes."
    )
