"""CSV and other text tables, with a column for each channel and perhaps one for time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import check_choice, check_positive, warn
from ...core.display import shortened
from ..arrays.variables import Variable, interpret_array
from ..clock import rate_from_times
from ..contents import Cutouts, Traces, microvolts_per
from .dialect import ASSUMED_CODE_PAGE, find_encoding
from .header import Column, find_columns, per_second, stated_rate
from .table import read_table

_TIME_NAMES = re.compile(r"t|time.*|zeit.*|temps|tiempo|tempo|tijd", re.IGNORECASE)
_COUNTER_NAMES = re.compile(
    r"|#|n|nr\.?|no\.?|i|index|idx|samples?\W*.*|frame|unnamed.*", re.IGNORECASE
)
_REMARK_NAMES = re.compile(r"(comment|note|remark|marker|event|annotation)s?", re.IGNORECASE)
_ELECTRODE_PREFIX = re.compile(r"^El[_ ](?=\w+$)")  # as MC_DataTool writes its labels
_MIN_RAMP_ROWS = 8


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the file begins with digits and blanks or line ends, and no control codes."""
    text = head.decode(find_encoding(head), "ignore")
    is_binary = re.search(r"[\x00-\x08\x0e-\x19]", text)
    return not is_binary and bool(re.search(r"\d", text) and re.search(r"[\s,;]", text))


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
    table = read_table(path, encoding, decimal, allow_truncated)
    values, stated = table.values, stated_rate(table.above)
    filled = [not np.isnan(column).all() for column in values.T]
    if not any(filled):
        raise ValueError("All of its cells are empty. Export it again.")
    if transpose:  # then the headings above are not those of the channels
        values = values[:, filled].T
        filled = [True] * values.shape[1]
    columns = find_columns([] if transpose else table.above, table.rows.dialect, filled)
    if len(values) == 1 and any(column.name for column in columns):
        raise ValueError("It has only one row of samples, so it is truncated. Export it again.")
    if encoding is None and table.encoding == ASSUMED_CODE_PAGE:
        _warn_of_code_page(columns)

    kept = _columns_of_numbers(columns, filled, () if transpose else table.rows.notes)
    if len(kept) > 1 and _is_counter(columns[kept[0]], values[:, kept[0]]):
        has_other_time = any(_TIME_NAMES.fullmatch(columns[index].name) for index in kept[1:])
        kept = kept[1:] if time_unit is None or has_other_time else kept
    clock: dict[str, Any] = {"sampling_rate": stated}
    time = _find_time_column(columns, values, kept, time_unit)
    if time is not None:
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
    if time is not None and cutouts:
        raise ValueError("It has a time column, so its rows are samples. Leave out cutouts=True.")
    found = interpret_array(Variable.of(samples), False, cutouts if time is None else False)
    channels = [columns[index] for index in kept]
    found = replace(found, gain_uv=_gains(channels), **clock)
    if isinstance(found, Cutouts) or not any(channel.name for channel in channels):
        return found
    names = [_ELECTRODE_PREFIX.sub("", channel.name) for channel in channels]
    return replace(found, names=names, is_mea=bool(_ELECTRODE_PREFIX.match(channels[0].name)))


def _columns_of_numbers(
    columns: list[Column], filled: list[bool], notes: Sequence[int]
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


def _warn_of_code_page(columns: list[Column]) -> None:
    doubtful = [column.name for column in columns if not column.name.replace("µ", "").isascii()]
    if doubtful:
        warn(
            f"The file does not name its encoding, and was read as Windows-1252. If the names "
            f'{shortened(doubtful, 3)} look wrong, pass another, as in encoding="cp1251".'
        )
