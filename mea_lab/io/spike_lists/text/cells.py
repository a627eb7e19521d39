"""What a cell holds, and turning those with times into seconds."""

import re
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Array
from ...text.dialect import Dialect, find_dialect
from ...text.header import per_second
from ..listed import Listed

SAMPLES = "samples"
_POINT, _COMMA = Dialect("\t", "."), Dialect("\t", ",")
_DECIMAL = re.compile(r"[-+]?\d{1,15}(?:[.,]\d*(?:[eE][-+]?\d\d?)?|[eE][-+]\d\d?)")
_RARER_UNITS = {"ns": 1e9, "min": 1 / 60, "minutes": 1 / 60}
_LONGEST_ASSUMED_S = 2 * 24 * 3600


def per_second_of(unit: str) -> float | None:
    """Return how many of `unit` make a second, or None if it is no unit of time."""
    return per_second(unit) or _RARER_UNITS.get(unit.lower())


def dialect_of(cells: Sequence[str], separator: str, decimal: str | None) -> Dialect:
    """Return the dialect with the decimal mark that these times have, unless it is given."""
    if decimal is None and any("," in cell or cell.count(".") > 1 for cell in cells):
        decimal = find_dialect(["sep=\t"], [f"time\t{cell}" for cell in cells], None).decimal
    return Dialect(separator, decimal or ".")


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    return _POINT.is_number(cell) or _COMMA.is_number(cell)


def is_word(cell: str) -> bool:
    """Return whether a cell has no number, and does not just say so."""
    return _POINT.is_word(cell) and not _COMMA.is_number(cell)


def is_comment(cell: str) -> bool:
    """Return whether a row that begins with this cell is a comment; "#N/A" is none."""
    return cell.startswith(("#", "%")) and is_word(cell)


def as_whole(cell: str) -> str:
    """Return "2" for "2.0" or "2.0e+00", as pandas and NumPy write ids; other cells stay."""
    if _DECIMAL.fullmatch(cell) and (number := float(cell.replace(",", "."))).is_integer():
        return str(int(number))
    return cell


def is_whole(cell: str) -> bool:
    """Return whether a cell is a whole number."""
    return as_whole(cell).lstrip("+-").isdecimal()


def plain_values(cells: Sequence[str], decimal: str) -> Array | None:
    """Return the values of cells that are all plain and finite, which is quick; else None."""
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    if decimal == ",":
        cells = joined.replace(",", ".").split("\0")
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def time_in(cell: str, dialect: Dialect, line: int) -> float:
    """Return a cell's value, which is NaN if it has none; raise a ValueError for a word."""
    value = dialect.value(cell)
    if value is None or np.isinf(value):
        raise ValueError(
            f"Line {line:,} has {cell[:40]!r} where a time belongs, a plain number with "
            f"{dialect.decimal!r} as its decimal mark. Correct it, or pass the right decimal=."
        )
    return value


def to_seconds(
    found: Listed, stated: str, given: str | None, sampling_rate: float | None, usual: str = ""
) -> float:
    """Convert `found.times` from the unit that is stated, given, or `usual`; return the divisor."""
    if given not in (None, SAMPLES) and per_second_of(str(given)) is None:
        raise ValueError(f'time_unit must be "s", "ms", "us" or "samples", not {given!r}.')
    if stated and given and per_second_of(stated) != per_second_of(given):
        raise ValueError(f"Its times are in {stated}, not time_unit={given!r}. Leave that out.")
    unit = stated or given or usual or _assumed_unit(found, sampling_rate)
    divisor = (sampling_rate or found.sampling_rate) if unit == SAMPLES else per_second_of(unit)
    if divisor is None:
        raise ValueError("Its times count samples. Pass sampling_rate, in Hz.")
    found.times = found.times / divisor
    return divisor


def _assumed_unit(found: Listed, sampling_rate: float | None) -> str:
    times = found.times
    if not len(times):
        return "s"
    are_whole, span = bool(np.all(times == np.round(times))), float(np.ptp(times))
    if (are_whole and not sampling_rate) or (not are_whole and span > _LONGEST_ASSUMED_S):
        raise ValueError(
            f"It does not state the unit of its times, which run from {times.min():.10g} to "
            f'{times.max():.10g}. Pass time_unit="s", "ms" or "us", or "samples" with '
            "sampling_rate."
        )
    found.assumptions.append(
        "The file does not state the unit of its times, and they were taken as "
        f"{SAMPLES if are_whole else 'seconds'}. Pass time_unit if they are not."
    )
    return SAMPLES if are_whole else "s"
