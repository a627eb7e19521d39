"""What the lines above a table say: the name and unit of each column, and perhaps the rate."""

import re
from dataclasses import dataclass

from ...core.display import shortened
from ..contents import microvolts_per, plain_unit
from .dialect import SPACES, Dialect

_PER_SECOND = {
    "s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e3, "msec": 1e3, "millisecond": 1e3,
    "us": 1e6, "usec": 1e6, "microsecond": 1e6,
}  # fmt: skip
_NO_UNIT = {"", "-", "a.u.", "au", "counts", "adc", "samples"}
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs|sr)[\W_]*(?:in )?(?P<before>k?hz)?[^\w-]*"
    r"(?P<number>\d+(?:[.,]\d+)?)(?![\d.']|[, ]\d)[^\w-]*(?P<after>k?hz)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """The heading of a column; either part may be empty."""

    name: str = ""
    unit: str = ""


def per_second(unit: str) -> float | None:
    """Return how many of `unit` make a second, or None if it is no unit of time."""
    plain = plain_unit(unit)
    return _PER_SECOND.get(plain.replace("seconds", "second").replace("secs", "sec"))


def find_columns(above: list[str], dialect: Dialect, filled: list[bool]) -> list[Column]:
    """Return a heading for each column, from a row of names, of units, or one above the other.

    `filled` says which columns have any value.
    """
    rows = [_header_cells(line, dialect, len(filled)) for line in above[-20:]]
    rows = [row for row in rows if any(row) and not row[0].startswith("sep=")]
    names = units = [""] * len(filled)
    if (
        rows
        and _is_units(rows[-1], len(rows) > 1)
        and (row := _fitted(rows[-1], filled, n_empty=len(filled)))
    ):
        units = ["" if _bare(cell) == "-" else _bare(cell) for cell in row]
        rows.pop()
    # Comments and settings may stand between the names and the numbers.
    for cells in reversed(rows):
        if (row := _fitted(cells, filled, n_empty=1)) and not _RATE.search(" ".join(row)):
            _check_is_no_data(row)
            names = row
            break
    columns = [_split_unit(name) for name in names]
    return [Column(each.name, unit or each.unit) for each, unit in zip(columns, units, strict=True)]


def stated_rate(above: list[str]) -> float | None:
    """Return the rate in Hz of a line like "Sampling rate: 20 kHz", unless it could be misread."""
    for line in above:
        match = _RATE.search(line)
        unit = match and (match["after"] or match["before"])
        if match and unit and not re.fullmatch(r"\d{1,3}[.,]\d{3}", match["number"]):
            return float(match["number"].replace(",", ".")) * (1000 if len(unit) == 3 else 1)
    return None


def _header_cells(line: str, dialect: Dialect, width: int) -> list[str]:
    line = re.sub(r"^\s*[#%] ?(?![,;\t])", "", line)
    if dialect.separator != SPACES:
        return dialect.cells(line)
    if width == 1:
        return [line.strip().strip('"')]
    # Blanks separate columns, but also words: "time (ms)  El 12".
    for cells in (
        re.split(r"\s{2,}|\t", line.strip()),
        re.findall(r'"[^"]*"|(?:El )?\S+(?: [(\[][^)\]]*[)\]])?', line),
        line.split(),
    ):
        if len(cells) == width:
            return [cell.strip('"') for cell in cells]
    return [line.strip()]


def _fitted(cells: list[str], filled: list[bool], n_empty: int) -> list[str] | None:
    """Return one cell for each column, if all but `n_empty` of those with values have one."""
    row = (cells + [""] * len(filled))[: len(filled)]
    empty = [index for index, cell in enumerate(row) if filled[index] and not cell]
    # Only a first column goes without a name: the index that pandas and R write.
    is_title = n_empty == 1 and empty not in ([], [filled.index(True)])
    return None if any(cells[len(filled) :]) or is_title or len(empty) > n_empty else row


def _check_is_no_data(row: list[str]) -> None:
    if any(re.fullmatch(r"-\d+|-?\d+[.,]\d+|.*\s-\d+[.,]\d+", cell) for cell in row):
        raise ValueError(
            f"The line before its numbers, {shortened(row, 4)!r}, is neither names nor samples. "
            "Correct or delete it."
        )


def _bare(cell: str) -> str:
    return cell.strip("()[] ")


def _is_unit(text: str) -> bool:
    return bool(microvolts_per(text) or per_second(text))


def _is_units(cells: list[str], has_row_above: bool) -> bool:
    known = [_is_unit(_bare(cell)) for cell in cells]
    other = [_bare(cell).lower() in _NO_UNIT or cell.startswith(("[", "(")) for cell in cells]
    return (any(known) or has_row_above) and all(map(max, known, other))


def _split_unit(heading: str) -> Column:
    """Split "a (mV)", "a [mV]", "a/mV", "a_mV", "a in mV" and "a, mV"."""
    match = re.fullmatch(
        r"(.*?)[\s_/,]*(?:\bin )?[(\[]?(?<![^\W_])([^\W\d_]+)[)\]]?", heading[-200:]
    )
    return Column(match[1], match[2]) if match and _is_unit(match[2]) else Column(heading)
