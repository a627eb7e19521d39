"""CSV and other text tables, with a column for each channel and perhaps one for time."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.checks import check_choice, check_positive, warn
from ..core.display import shortened
from .arrays.variables import Variable, interpret_array
from .clock import rate_from_times
from .contents import Cutouts, Traces, microvolts_per
from .limits import MAX_HEADER_BYTES, check_channel_count, check_loadable
from .plausibility import is_uneven
from .tables.body import Body
from .tables.cells import per_second, stated_rate
from .tables.finding import Table, table_of_numbers
from .tables.text import BLANKS, CONTROL_CODE, Text, find_encoding

_TIME_NAMES = re.compile(r"t|time.*|zeit.*|temps|tiempo|tempo|tijd", re.IGNORECASE)
_COUNTER_NAMES = re.compile(
    r"|#|n|nr\.?|no\.?|i|index|idx|samples?\W*.*|frame|unnamed.*", re.IGNORECASE
)
_REMARK_NAMES = re.compile(r"(comment|note|remark|marker|event|annotation)s?", re.IGNORECASE)
_LABEL_NAMES = re.compile(r"(channel|electrode|unit|cluster)( ?name| ?id)?", re.IGNORECASE)
_ELECTRODE_PREFIX = re.compile(r"^El[_ ](?=\w+$)")  # as MC_DataTool writes its labels
_MIN_RAMP_ROWS = 8


class Column(NamedTuple):
    """The heading of a column; either part may be empty."""

    name: str = ""
    unit: str = ""


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the file begins with digits and blanks or line ends, and no control codes."""
    text = head.decode(find_encoding(head), "ignore")
    return bool(re.search(r"\d", text) and re.search(r"[\s,;]", text)) and not CONTROL_CODE.search(
        text
    )


def read(
    path: Path,
    *,
    sampling_rate: float | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    transpose: bool = False,
    cutouts: bool | None = None,
    allow_truncated: bool = False,
) -> Traces | Cutouts:
    """Read the table into memory. A `sampling_rate` can tell the unit of a time column."""
    check_choice("time_unit", time_unit, (None, "s", "ms", "us", "µs", "none"))
    check_choice("decimal", decimal, (None, ".", ","))
    table = _table(Text(path, encoding), decimal)
    values, stated = _values(table, allow_truncated), stated_rate(table.text.head[: table.start])
    filled = [not np.isnan(column).all() for column in values.T]
    if not any(filled):
        raise ValueError("All of its cells are empty. Export it again.")
    if transpose:  # then the headings above are not those of the channels
        values = values[:, filled].T
        filled, table = [True] * values.shape[1], Table(table.text, "", 0, values.shape[1])
    elif any(table.heading[table.width :]):  # so it is a title
        table = replace(table, heading=[])
    columns = [Column(*each) for each in table.named_columns()]
    if len(values) == 1 and any(column.name for column in columns):
        raise ValueError("It has only one row of samples, so it is truncated. Export it again.")
    for doubt in table.text.doubts(column.name for column in columns):
        warn(doubt)

    kept = _columns_of_numbers(columns, filled, table.words)
    if len(kept) > 1 and _is_counter(columns[kept[0]], values[:, kept[0]]):
        has_other_time = any(_TIME_NAMES.fullmatch(columns[index].name) for index in kept[1:])
        kept = kept[1:] if time_unit is None or has_other_time else kept
    clock: dict[str, Any] = {"sampling_rate": stated}
    time = _find_time_column(columns, values, kept, time_unit)
    if time is not None and cutouts:
        kept = [index for index in kept if index != time]
        kept = [index for index in kept if not _LABEL_NAMES.fullmatch(columns[index].name)]
        clock["times"] = _spike_times(values[:, time], columns[time], time_unit)
    elif time is not None:
        kept.remove(time)
        clock = _clock(values[:, time], columns[time], time_unit, stated or sampling_rate)
        if stated and not np.isclose(stated, clock["sampling_rate"], clock["rate_tolerance"]):
            raise ValueError(
                f"Its header says {stated:g} Hz and its times {clock['sampling_rate']:g} Hz. "
                "Correct or delete one of them."
            )
    if not kept:
        raise ValueError("It has times and no voltages. Only traces and cut-outs can be sorted.")

    samples = np.empty((len(values), len(kept)), np.float32)
    with np.errstate(over="ignore"):
        for place, index in enumerate(kept):
            samples[:, place] = values[:, index]
    found = interpret_array(
        Variable.of(samples), False, bool(cutouts) if time is not None or time_unit else cutouts
    )
    channels = [columns[index] for index in kept]
    found = replace(found, gain_uv=_gains(channels), **clock)
    if isinstance(found, Cutouts) or not any(channel.name for channel in channels):
        return found
    names = [_ELECTRODE_PREFIX.sub("", channel.name) for channel in channels]
    return replace(found, names=names, is_mea=bool(_ELECTRODE_PREFIX.match(channels[0].name)))


def _table(text: Text, decimal: str | None) -> Table:
    next(text.blocks(), None)  # so that a file beyond the limits is refused for that
    table = table_of_numbers(text, decimal)
    # Words among blanks are prose, and "1.5 mV" or "1;5" are values that must not be dropped.
    words = [cell for at in table.words for cell in table.column(at)] if table else []
    has_values = any(re.match(r"[-+(]?\d[^:]*$", cell) for cell in words)
    if table is None or has_values or (words and table.separator == BLANKS):
        example = f"; one line is {text.head[-1].strip()[:80]!r}" if text.head else ""
        raise ValueError(
            f"It has no rows of plain numbers within the limit of {MAX_HEADER_BYTES:,} characters "
            f"for a header{example}. Save only the samples, with a column for each channel."
        )
    check_channel_count(table.width)
    return table


def _values(table: Table, allow_truncated: bool) -> Array:
    """Return the numbers, shape (n_rows, width), with NaN for words and empty cells."""
    numbers = [at for at in range(table.width) if at not in table.words]
    body, pieces = Body(table, numbers, (), allow_truncated, are_times=False), []
    for piece in body:
        pieces.append(piece.values)
        check_loadable((body.n_above + len(piece.values), table.width), 16)  # it is copied
    for note in body.notes:
        warn(note)
    values = np.full((table.width, sum(map(len, pieces))), np.nan).T  # with whole columns together
    for stop, own in zip(np.cumsum([*map(len, pieces)]), pieces, strict=True):
        values[stop - len(own) : stop, numbers] = own
    return values


def _spike_times(times: Array, column: Column, time_unit: str | None) -> Array | None:
    """Return the seconds in the time column of cut-outs, if its unit is known."""
    if not is_uneven(np.diff(times)):
        raise ValueError(
            "It has a time column, so its rows are samples. Leave out cutouts=True, or pass "
            "transpose=True if each column is a spike."
        )
    if factor := per_second(column.unit or time_unit or ""):
        return times / factor
    warn("The column of times is no part of the cut-outs. Pass time_unit to keep the times.")
    return None


def _columns_of_numbers(
    columns: list[Column], filled: list[bool], notes: tuple[int, ...]
) -> list[int]:
    """Leave out words and margins. An empty column stays if it may be a channel."""
    if notes:
        listed = shortened(repr(columns[index].name or index + 1) for index in notes)
        warn(f"These columns hold text, and were left out: {listed}.")
    if any(column.name for column in columns):
        kept = [
            index
            for index, column in enumerate(columns)
            if filled[index] or _is_channel_heading(column, columns)
        ]
    else:
        kept = list(range(filled.index(True), len(filled) - filled[::-1].index(True)))
    return [index for index in kept if index not in notes]


def _is_channel_heading(column: Column, columns: list[Column]) -> bool:
    """Return whether a heading is like a channel's, and not that of remarks nobody made."""
    if any(microvolts_per(other.unit) for other in columns):
        return bool(column.name and microvolts_per(column.unit))
    return bool(column.name) and not _REMARK_NAMES.fullmatch(column.name)


def _is_counter(column: Column, values: Array) -> bool:
    """Return whether a column numbers the rows."""
    counts = len(values) > 1 and bool(np.all(np.diff(values) == 1))
    return counts and not column.unit and bool(_COUNTER_NAMES.fullmatch(column.name))


def _find_time_column(
    columns: list[Column], values: Array, kept: list[int], time_unit: str | None
) -> int | None:
    if time_unit == "none":
        return None
    for index in kept:
        column = columns[index]
        is_named = _TIME_NAMES.fullmatch(column.name) and not microvolts_per(column.unit)
        if per_second(column.unit) or (is_named and (index == kept[0] or _rises(values[:, index]))):
            return index
    first = columns[kept[0]]
    may_be_time = len(kept) > 1 and not first.unit and not re.search(r"\d", first.name)
    return kept[0] if time_unit or (may_be_time and _rises(values[:, kept[0]])) else None


def _rises(values: Array) -> bool:
    """Return whether the values keep going up, as no voltage does."""
    steps = np.diff(values)
    return len(values) >= _MIN_RAMP_ROWS and bool(
        np.mean(steps < 0) < 0.01 and np.mean(steps > 0) > 0.02
    )


def _clock(
    times: Array, column: Column, time_unit: str | None, known_rate: float | None
) -> dict[str, Any]:
    rate, tolerance = rate_from_times(times)
    tolerance = max(2 * tolerance, 1e-6)
    in_header, given = per_second(column.unit), per_second(time_unit or "")
    if in_header and given and in_header != given:
        raise ValueError(
            f"Its times are in {column.unit}, not time_unit={time_unit!r}. Leave that out."
        )
    factor = in_header or given
    if not factor and known_rate:
        known_rate = check_positive("sampling_rate", known_rate, "Hz")
        fitting = [each for each in (1, 1e3, 1e6) if np.isclose(rate * each, known_rate, tolerance)]
        factor = fitting[0] if fitting else known_rate if rate == 1 else None  # sample numbers
    if not factor:
        against = f", not {known_rate:g} Hz" if known_rate else ""
        raise ValueError(
            f"Its time column has no unit: in seconds the sampling rate would be {rate:g} Hz, and "
            f'in ms {rate * 1000:g} Hz{against}. Pass time_unit="s", "ms" or "us", or "none" if '
            "that column is a channel."
        )
    return {
        "sampling_rate": round(rate * factor, 9),
        "rate_tolerance": tolerance,
        "start_time": times[0] / factor,
    }


def _gains(channels: list[Column]) -> float | Array | None:
    gains = [microvolts_per(channel.unit) for channel in channels]
    if None not in gains:
        return gains[0] if len(set(gains)) == 1 else np.array(gains)
    if any(gains):
        lacking = [each.name for each, gain in zip(channels, gains, strict=True) if gain is None]
        warn(f"These columns give no unit of voltage, so none was converted: {shortened(lacking)}.")
    return None
