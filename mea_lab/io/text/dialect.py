"""How a table of numbers was written: its encoding, separator and decimal mark."""

import codecs
import csv
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
ASSUMED_CODE_PAGE = "cp1252"
SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_NONE = "\x1f"  # separates nothing, in a file of one column
_NO_WORDS = re.compile(r"[-+\s\"]*[\d.][-+\d.,;|eE\s\"]*")
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_MISSING = re.compile(r"|-?nan|n/?a|null|none|#n/a|#nv|#[\w/]+[!?]", re.IGNORECASE)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_PLAIN: dict[int, int | str] = {
    **_FULL_WIDTH,
    **str.maketrans({"−": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}),
}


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

    def is_number(self, cell: str) -> bool:
        """Return whether a cell has a value."""
        return bool(self._pattern.fullmatch(cell))

    def is_word(self, cell: str) -> bool:
        """Return whether a cell has no value, and does not just say so."""
        return not self.is_number(cell) and not _MISSING.fullmatch(cell)

    def value(self, cell: str) -> float | None:
        """Return a cell's value, NaN if it says that it has none, or None if it is a word."""
        if self.is_number(cell):
            return float(re.sub(self._grouping, "", cell).replace(",", "."))
        return float("nan") if _MISSING.fullmatch(cell) else None

    @property
    def _grouping(self) -> str:
        return f"[{',' if self.decimal == '.' else '.'}'’ \u00a0\u202f]"

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        mark, whole = re.escape(self.decimal), rf"(\d+|[1-9]\d{{0,2}}({self._grouping}\d{{3}})+)"
        fraction = r"\.\d*" if self.decimal == "." else r",\d+"
        unsigned = rf"({whole}({fraction})?|{mark}\d+)(e[-+]?\d+)?"
        return re.compile(rf"[-+]?({unsigned}|inf)", re.IGNORECASE | re.ASCII)


def find_dialect(head: list[str], lines: list[str], decimal: str | None) -> Dialect:
    """Return the dialect in which most of `lines`, the last of a file's `head`, is numbers.

    Raises
    ------
    ValueError
        If two fit equally and give different values.
    """
    declared = re.match(r'"?sep=(.)', head[0]) if head else None
    present = [each for each in _SEPARATORS if any(each in line.strip(" \n") for line in lines)]
    separators = [declared[1]] if declared else [*present, _NONE]
    if _is_one_column_with_commas(head, lines, decimal):
        separators = [_NONE]
    dialects = [Dialect(each, mark) for each in separators for mark in decimal or ".,"]
    scores = {
        dialect: sum(len(cell) + 1 for cell in _numbers(dialect, lines)) for dialect in dialects
    }
    # Blanks split a little more of any title, so the first separator that is nearly best wins.
    separator = next(
        each for each in dialects if scores[each] >= 0.9 * max(scores.values())
    ).separator
    best = max((each for each in dialects if each.separator == separator), key=scores.__getitem__)
    if best.decimal == "." and scores.get(Dialect(separator, ",")) == scores[best]:
        _check_marks_are_clear(_numbers(best, lines))
    return best


def _numbers(dialect: Dialect, lines: list[str]) -> list[str]:
    return [cell for line in lines for cell in dialect.cells(line) if dialect.is_number(cell)]


def _is_one_column_with_commas(head: list[str], lines: list[str], decimal: str | None) -> bool:
    """Return whether lines like "12,5" are one number each; they could as well be two."""
    body = [line.strip() for line in lines if _NO_WORDS.fullmatch(line)]
    with_commas = [text for text in body if "," in text]
    if not with_commas or not all(_COMMA_NUMBER.fullmatch(text) for text in body):
        return False
    if decimal is not None:
        return decimal == ","
    if any(re.search(r",0\d|^-0,", text) for text in body) or len(with_commas) < len(body) - 1:
        return True
    header = [
        line for line in takewhile(lambda line: not _NO_WORDS.fullmatch(line), head) if line.strip()
    ]
    if header and len(Dialect(",", ".").cells(header[-1])) == 2:
        return False
    raise ValueError(
        f"Lines like {with_commas[0]!r} could be one number with a decimal comma, or two columns. "
        'Pass decimal="," for the first or decimal="." for the second.'
    )


def _check_marks_are_clear(numbers: list[str]) -> None:
    """Object to cells like "1,234", given that both marks make numbers of all the cells."""
    marked = [cell for cell in numbers if "," in cell or "." in cell]
    # Points in nearly every cell are decimals: grouping would spare the values below 1000.
    if marked and sum("." in cell for cell in numbers) < 0.9 * len(numbers):
        raise ValueError(
            f'In {marked[0]!r} the mark could separate decimals or thousands. Pass decimal="," '
            'or decimal="." to say which is the decimal mark.'
        )
