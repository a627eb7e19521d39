"""The way into every list that is text."""

import re
import zlib
from pathlib import Path

from ....core.checks import check_choice
from ....core.display import shortened
from ....core.timeline import stretches
from ...choices import refuse_unused
from ...text.dialect import ASSUMED_CODE_PAGE, SPACES
from ..listed import Listed
from . import mc_datatool, trains, vendors
from .by_headings import begins_with_times, shapes_by_headings
from .by_look import shape_by_look
from .cells import to_seconds
from .headings import BurstListError, Columns, check_columns
from .likeness import is_like_spikes
from .lines import NO_SEPARATOR, Text
from .rows import RowReader
from .shapes import MOST_ROWS, Shape
from .table import OURS, listed_from

_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_GLANCE = 32_768  # characters that tell a list from traces


def read(
    path: Path,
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
    text = Text(path, encoding)
    if text.is_binary:
        raise ValueError(
            "It is no list of spikes in a format that is known. Open recordings and cut-outs with "
            "ml.read(path), and save a spreadsheet as CSV."
        )
    of_tables = {"columns": columns, "units_per_electrode": units_per_electrode}
    if mc_datatool.recognises(text):
        refuse_unused("MC_DataTool wrote it", time_unit=time_unit, **of_tables)
        return mc_datatool.read(text)
    shape = _find_shape(text, columns or {}, decimal)
    if shape is None:
        raise _no_times(text, columns)
    if shape.kind == "spikes":
        found = _table(text, shape, decimal, units_per_electrode, allow_truncated, columns or {})
        to_seconds(found, shape.heading.time_unit, time_unit, sampling_rate)
    else:
        refuse_unused("It has no row for each spike", **of_tables)
        found = _trains(text, shape, decimal, time_unit, sampling_rate)
    labels = [*found.channel_names, *found.treatments.values(), *found.session_names]
    labels += found.settings.get("unit_names", ())
    odd = [label for label in dict.fromkeys(labels) if not label.replace("µ", "").isascii()]
    if odd and encoding is None and text.encoding == ASSUMED_CODE_PAGE:
        found.assumptions.append(
            f"The file does not state its encoding, and was read as Windows-1252. If names like "
            f"{shortened(map(repr, odd), 3)} look wrong, pass encoding."
        )
    return found


def looks_like_list(path: Path) -> bool:
    """Return whether a file is text, and surely a list of spikes."""
    text = Text(path, n_inspected=_GLANCE)
    try:
        if text.is_binary:
            return False
        if mc_datatool.recognises(text):
            return True
        shape = _find_shape(text, {}, None)
        return shape is not None and is_like_spikes(shape)
    except BurstListError:
        return True
    except (ValueError, EOFError, OSError, zlib.error):  # the reader of traces says what is wrong
        return False


def _find_shape(text: Text, columns: Columns, decimal: str | None) -> Shape | None:
    """Return the layout: by known headings if there are any, and else by the look of the cells."""
    lines = text.head
    declared = re.match(r'"?sep=(.)', lines[0])
    present = [each for each in _SEPARATORS if any(each in line for line in lines[:MOST_ROWS])]
    separators = [declared[1]] if declared else [*present, NO_SEPARATOR]
    headed = [shape for each in separators for shape in shapes_by_headings(lines, each, columns)]
    # Without times below it, a heading must have labels too; the reader then names the bad line.
    fitting = [*filter(begins_with_times, headed)] or [s for s in headed if _n_roles(s) > 1]
    if fitting:
        return max(fitting, key=_n_roles)
    if any(isinstance(name, str) for name in columns.values()):
        return None
    if decimal == ",":
        separators.sort(key=",".__eq__)
    return next(filter(None, (shape_by_look(lines, s, columns, decimal) for s in separators)), None)


def _n_roles(shape: Shape) -> float:
    """Return how much a heading tells. Blanks also part its words, so they count for little."""
    n_roles = len(shape.heading.roles)
    return min(n_roles, 1.5) if shape.separator == SPACES else n_roles


def _table(
    text: Text,
    shape: Shape,
    decimal: str | None,
    per_electrode: bool | None,
    allow_truncated: bool,
    columns: Columns,
) -> Listed:
    heading, dialect, method = shape.heading, shape.dialect(decimal), "table"
    if shape.is_guessed and len(heading.roles) == 1 and not is_like_spikes(shape):
        _check_is_no_trace(shape)
    rows = RowReader(heading, dialect, allow_truncated).read(text, shape.n_above)
    if heading.has("spike", "times", "unit", "electrode"):
        method, per_electrode = OURS, bool(per_electrode)
    elif vendors.is_axion(heading, shape.sample):
        method = vendors.AXION
    elif vendors.is_multiwell(heading):
        method = vendors.MULTIWELL
        if "session" not in columns:
            vendors.part_doses(rows)
    found = listed_from(rows, method, dialect, per_electrode)
    found.keeps_order = method == OURS
    if method == vendors.AXION:
        vendors.add_axion(found, shape.sample, rows.footer)
    elif method == vendors.MULTIWELL:
        vendors.add_multiwell(found)
    elif shape.is_guessed and "unit" in heading.roles:
        found.assumptions.append(
            f"For want of known headings, column {heading.roles['time']} (counted from 0) was "
            f"taken as times and column {heading.roles['unit']} as units. Pass columns= if that is "
            "wrong."
        )
    return found


def _check_is_no_trace(shape: Shape) -> None:
    if any(row[0].startswith("-") for row in shape.sample[len(shape.sample) // 2 :]):
        raise ValueError(
            "Its one column keeps falling below zero, so it holds voltages. Open it with "
            'ml.read(path), or pass columns={"time": 0} if they are times.'
        )


def _trains(
    text: Text, shape: Shape, decimal: str | None, unit: str | None, sampling_rate: float | None
) -> Listed:
    dialect, names = shape.dialect(decimal), shape.heading.cells
    if shape.kind == "rows":
        found = trains.read_rows(text, shape.n_above, dialect)
    elif shape.kind == "unbroken":
        found = trains.read_unbroken(text, names, dialect)
    else:
        found = trains.read_columns(text, shape.n_above, names, dialect)
    sweeps = found.events.get("sweeps")
    divisor = to_seconds(found, "", unit, sampling_rate, "" if sweeps is None else "s")
    if sweeps is not None:
        edges, found.events = sweeps.ravel() / divisor, {}
        found.start_s, found.stop_s = edges[0], edges[-1]
        found.bad_stretches = stretches(edges[1:-1], "pause")
    return found


def _no_times(text: Text, columns: Columns | None) -> ValueError:
    first = next((line.strip() for line in text.head if line.strip()), "")
    problem = f"the columns {dict(columns)}" if columns else "a column of spike times"
    return ValueError(
        f"No table with {problem} was found in it; it begins {first[:120]!r}. Name the columns by "
        'heading or by number, as in columns={"time": 0, "unit": 1}. Open voltages with '
        "ml.read(path)."
    )
