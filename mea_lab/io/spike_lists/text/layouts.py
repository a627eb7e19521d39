"""The way into every list that is a table."""

import re
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.checks import check_choice
from ...choices import refuse_unused
from ...plausibility import is_ramp
from ...tables.body import Body
from ...tables.cells import per_second, plain
from ...tables.text import Text
from ...tables.workbook import texts_in
from ..listed import Listed
from . import mc_datatool, trains, vendors
from .by_spike import OURS, listed_from, read_rows
from .headings import Columns, check_columns, time_unit_in
from .other_kinds import RESULTS, OtherKindError, check_is_none_of
from .shapes import Shape, find_shape, is_like_spikes, numbers_in

_GLANCE = 32_768  # characters that tell a list from traces
_FEWEST_TO_JUDGE = 20  # rows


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
    shape = find_shape(text, columns or {}, decimal)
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
        found.to_seconds(_stated_unit(shape), time_unit, sampling_rate)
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
        shape = find_shape(text, {}, None)
        return shape is not None and is_like_spikes(shape)
    except OtherKindError:
        raise
    except (ValueError, EOFError, OSError, zlib.error):  # the reader of traces says what is wrong
        return False


def _by_spike(
    shape: Shape, columns: Columns, per_electrode: bool | None, allow_truncated: bool
) -> Listed:
    table, roles, method = shape.table, dict(shape.roles), vendors.writer_of(shape.table)
    names = [*map(plain, table.heading)]
    has_counts = any(re.fullmatch(r"(spike)?counts?|n(um)?spikes|.*rate(hz)?", n) for n in names)
    if (len(roles) == 1 or has_counts) and "time" not in columns:
        _check_is_no_trace(shape)
    if method == OURS:
        per_electrode = bool(per_electrode)
        exact = replace(table.text, is_exact=True)
        table = replace(table, text=exact) if len(exact.head) > 1 else table
    elif method == vendors.MULTIWELL and "dosepm" in names:
        roles["pM"] = names.index("dosepm")
    time = roles.pop("time")
    is_plexon = {"channel", "unit", "timestamp"} <= {name.removesuffix("s") for name in names}
    body = Body(table, [time], [*roles.values()], allow_truncated, footer_title="well information")
    body.repeats_heading = is_plexon  # for each channel
    is_plexon |= shape.is_guessed and "electrode" in roles
    rows = read_rows(body, [*roles], method == OURS)
    if body.has_remarks and not len(rows.times):
        raise ValueError("Only text follows its headings, and no times. Export the spikes again.")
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


def _stated_unit(shape: Shape) -> str:
    heading, at = shape.table.heading, shape.roles["time"]
    unit = shape.table.named_columns()[at][1]
    return unit if per_second(unit) else time_unit_in("".join(heading[at : at + 1])) or ""


def _check_is_no_trace(shape: Shape) -> None:
    table, time = shape.table, shape.roles["time"]
    times = numbers_in(table, table.column(time))
    is_telling = len(times) > _FEWEST_TO_JUDGE or np.any(times[len(times) // 2 :] < 0)
    if shape.is_guessed and is_telling and np.sum(np.diff(times) < 0) > 0.2 * len(times):
        problem = "Its one column keeps falling, so it seems to hold voltages, intervals or labels"
    elif table.width > 1 and is_ramp(np.unique(times)):
        problem = "Its times are evenly spaced, so its rows seem to be samples, or counts in bins"
    else:
        return
    raise ValueError(
        f'{problem}. Open voltages with ml.read(path), or pass columns={{"time": {time}}} if these '
        "are the times of spikes."
    )
