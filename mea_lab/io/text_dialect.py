"""How a table of numbers was written: its encoding, separator and decimal mark."""

import codecs
import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
ASSUMED_CODE_PAGE = "cp1252"
SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES, ":")
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none"}
_PLAIN = str.maketrans({"−": "-", "\ufeff": "", "\u200b": "", "\x1a": ""})


def find_encoding(head: bytes) -> str:
    """Return the Unicode encoding that the first bytes show, or else the usual code page."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > max(len(head) / 4, 0.95 * head.count(0)):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # which lets the end be cut off
    except UnicodeDecodeError:
        return ASSUMED_CODE_PAGE
    return "utf-8"


@dataclass(frozen=True)
class Dialect:
    """A separator, where " " is any run of blanks, and a decimal mark."""

    separator: str
    decimal: str

    def cells(self, line: str) -> list[str]:
        """Split a line, and strip quotes and blanks from its cells."""
        line = line.translate(_PLAIN)
        if '"' not in line:
            parts = line.split(None if self.separator == SPACES else self.separator)
        elif self.separator == SPACES:
            parts = [part.strip('"') for part in re.findall(r'"[^"]*"|\S+', line)]
        else:
            try:
                parts = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                parts = [line]
        return [part.strip() for part in parts]

    def number(self, cell: str) -> float | None:
        """Return a cell's value, NaN if it says that it has none, or None if it is no number."""
        if self._pattern.fullmatch(cell):
            return float(re.sub(self._grouping, "", cell).replace(",", "."))
        return float("nan") if cell.lower() in _MISSING else None

    def is_numbers(self, cells: list[str]) -> bool:
        """Return whether the cells are a row of data."""
        return any(cells) and all(self.number(cell) is not None for cell in cells)

    @property
    def _grouping(self) -> str:
        return f"[{',' if self.decimal == '.' else '.'}'’\u00a0\u202f]"

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        mark, whole = re.escape(self.decimal), rf"(\d+|[1-9]\d{{0,2}}({self._grouping}\d{{3}})+)"
        fraction = r"\.\d*" if self.decimal == "." else r",\d+"
        unsigned = rf"({whole}({fraction})?|{mark}\d+)(e[-+]?\d+)?"
        return re.compile(rf"[-+]?({unsigned}|inf)", re.IGNORECASE | re.ASCII)


def find_dialect(above: list[str], lines: list[str], decimal: str | None) -> Dialect:
    """Return the dialect in which most of `lines` are numbers; `above` are the lines before them.

    Raises
    ------
    ValueError
        If they are numbers in none, or in two that give different values.
    """
    declared = [match[1] for line in above if (match := re.match(r'"?sep=(.)', line))]
    present = [each for each in _SEPARATORS if any(each in line.strip(" \n") for line in lines)]
    separators = declared or [*(each for each in present if each != ":"), ";", *present]
    if _is_one_column_with_commas(above, lines, decimal):
        separators = [";"]
    dialects = [
        Dialect(each, mark) for each in dict.fromkeys(separators) for mark in decimal or ".,"
    ]
    scores = {dialect: _count_rows(dialect, lines) for dialect in dialects}
    best = max(scores, key=scores.__getitem__)
    if not scores[best]:
        with_mark = f" with decimal={decimal!r}" if decimal else ""
        raise ValueError(
            f"It has no rows of plain numbers{with_mark}; one line is {lines[0].strip()[:80]!r}. "
            "Save only the samples, a column for each channel, with or without a header."
        )
    if scores.get(Dialect(best.separator, ",")) == scores[best] and best.decimal == ".":
        _check_marks_are_clear(best, lines)
    return best


def _count_rows(dialect: Dialect, lines: list[str]) -> int:
    rows = (dialect.cells(line) for line in lines)
    widths = Counter(len(row) for row in rows if dialect.is_numbers(row))
    # Rows that are too short are reported by their line later, and count for a little here.
    return sum(widths.values()) + max(widths.values(), default=0)


def _is_one_column_with_commas(above: list[str], lines: list[str], decimal: str | None) -> bool:
    """Return whether lines like "12,5" are one number each; they could as well be two."""
    texts = [line.strip() for line in lines if line.strip(" ,\n")]
    has_commas = [text for text in texts if "," in text]
    if not has_commas or not all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", t) for t in texts):
        return False
    if decimal is not None:
        return decimal == ","
    if any(re.search(r",0\d|^-0,", text) for text in texts) or len(has_commas) < len(texts) - 1:
        return True
    header = [line for line in above if line.strip() and not line.startswith("sep=")]
    if header and len(Dialect(",", ".").cells(header[-1])) == 2:
        return False
    raise ValueError(
        f"Lines like {has_commas[0]!r} could be one number with a decimal comma, or two columns. "
        'Pass decimal="," for the first or decimal="." for the second.'
    )


def _check_marks_are_clear(dialect: Dialect, lines: list[str]) -> None:
    """Object to cells like "1,234" if both marks make numbers of all of them."""
    rows = (dialect.cells(line) for line in lines)
    cells = [cell for row in rows if dialect.is_numbers(row) for cell in row if cell[-1:].isdigit()]
    marked = [cell for cell in cells if "," in cell or "." in cell]
    # Points in every cell are decimals: grouping would spare the values below 1000.
    if marked and not all("." in cell for cell in cells):
        raise ValueError(
            f'In {marked[0]!r} the mark could separate decimals or thousands. Pass decimal="," '
            'or decimal="." to say which is the decimal mark.'
        )
