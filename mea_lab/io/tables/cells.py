"""What a cell holds: a number, a word, a mark of no value, or a heading with its unit."""

import re
import unicodedata
from collections.abc import Sequence

from ..contents import microvolts_per, plain_unit

ASSUMED_CODE_PAGE = "cp1252"
_PER_SECOND = {
    "s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e3, "msec": 1e3, "millisecond": 1e3, "us": 1e6,
    "usec": 1e6, "microsecond": 1e6, "ns": 1e9, "min": 1 / 60, "minutes": 1 / 60,
}  # fmt: skip
_GROUPING = {".": "[,'’ \u00a0\u202f]", ",": "[.'’ \u00a0\u202f]"}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(((\d+|[1-9]\d{{0,2}}({_GROUPING[mark]}\d{{3}})+)({fraction})?|[{mark}]\d+)"
        r"(e[-+]?\d+)?|inf)",
        re.IGNORECASE | re.ASCII,
    )
    for mark, fraction in ((".", r"\.\d*"), (",", r",\d+"))
}
_DECIMAL = re.compile(r"[-+]?\d{1,15}(?:[.,]\d*(?:[eE][-+]?\d\d?)?|[eE][-+]\d\d?)")
_MISSING = re.compile(r"-?|-?nan|n/?a|null|none|#nv|#[\w/]+[!?]|#n/a", re.IGNORECASE)
_UNDECODED = re.compile(r"[\udc80-\udcff]+")
_PLAIN: dict[int, int | str] = {
    **{code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)},  # the full-width forms
    **str.maketrans({"−": "-", "\u00a0": " ", "\ufeff": "", "\u200b": ""}),
}
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs|sr)[\W_]*(?:in )?(?P<before>k?hz)?[^\w-]*"
    r"(?P<number>\d+(?:[.,]\d+)?)(?![\d.']|[, ]\d)[^\w-]*(?P<after>k?hz)?",
    re.IGNORECASE,
)


def tidy(cell: str) -> str:
    """Return a cell without padding and invisible marks, and with plain digits and signs."""
    if not cell.isascii():
        # A file whose start is ASCII may still have a code page's letters further down.
        cell = _UNDECODED.sub(
            lambda odd: (
                odd[0].encode(errors="surrogateescape").decode(ASSUMED_CODE_PAGE, "replace")
            ),
            cell,
        )
        cell = unicodedata.normalize("NFC", cell).translate(_PLAIN)
    return cell.strip().strip("\x1a")


def plain(heading: str) -> str:
    """Return a heading's letters and digits in lower case, with "u" for micro."""
    return re.sub(r"[\W_]", "", plain_unit(heading[:200]))


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_word(cell: str) -> bool:
    """Return whether a cell has no number, and does not just say so."""
    return not is_number(cell) and not _MISSING.fullmatch(cell)


def is_comment(row: Sequence[str]) -> bool:
    """Return whether a row begins with "#" or "%"; "#N/A" is no comment."""
    return bool(row) and row[0].startswith(("#", "%")) and is_word(row[0])


def as_whole(cell: str) -> str:
    """Return "2" for "2.0" or "2.0e+00", as pandas and NumPy write ids; other cells stay."""
    if _DECIMAL.fullmatch(cell) and (number := float(cell.replace(",", "."))).is_integer():
        return str(int(number))
    return cell


def is_whole(cell: str) -> bool:
    """Return whether a cell is a whole number."""
    return as_whole(cell).lstrip("+-").isdecimal()


def value(cell: str, decimal: str) -> float | None:
    """Return a cell's value, NaN if it says that it has none, or None if it is a word."""
    if _NUMBER[decimal].fullmatch(cell):
        return float(re.sub(_GROUPING[decimal], "", cell).replace(",", "."))
    return float("nan") if _MISSING.fullmatch(cell) else None


def decimal_mark(columns: Sequence[Sequence[str]]) -> str:
    """Return the mark with which most cells are numbers; object to a choice like that of 1,234."""
    marked = [cell for each in columns for cell in each if "," in cell or "." in cell]
    points, commas = ([*filter(_NUMBER[mark].fullmatch, marked)] for mark in ".,")
    if len(points) != len(commas) or not points:
        return "," if len(commas) > len(points) else "."
    # Points in nearly every cell of a column are decimals: grouping spares the values below 1000.
    if any(sum("." in cell for cell in each) >= 0.9 * len(each) > 0 for each in columns):
        return "."
    raise ValueError(
        f'In {points[0][:40]!r} the mark could separate decimals or thousands. Pass decimal="," or '
        'decimal="." to say which is the decimal mark.'
    )


def per_second(unit: str) -> float | None:
    """Return how many of `unit` make a second, or None if it is no unit of time."""
    return _PER_SECOND.get(re.sub(r"(?<=sec)s$|(?<=second)s$", "", plain_unit(unit)))


def is_unit(text: str) -> bool:
    """Return whether a text is a unit of voltage or of time."""
    return bool(microvolts_per(text) or per_second(text))


def split_unit(heading: str) -> tuple[str, str]:
    """Split "a (mV)", "a [mV]", "a/mV", "a_mV", "a in mV" and "a, mV"; the unit may be empty."""
    match = re.fullmatch(
        r"(.*?)[\s_/,]*(?:\bin )?(?:[(\[](?:in )?)?(?<![^\W_])([^\W\d_]+)[)\]]?", heading[-200:]
    )
    return (
        (match[1], match[2]) if match and is_unit(match[2]) and match[2] != "min" else (heading, "")
    )


def stated_rate(lines: Sequence[str]) -> float | None:
    """Return the rate in Hz of a line like "Sampling rate: 20 kHz", unless it could be misread."""
    for match in filter(None, (_RATE.search(line[:1000]) for line in lines)):
        unit = match["after"] or match["before"]
        if unit and not re.fullmatch(r"\d{1,3}[.,]\d{3}", match["number"]):
            return float(match["number"].replace(",", ".")) * (1000 if len(unit) == 3 else 1)
    return None


def tells_of_rate(row: Sequence[str]) -> bool:
    """Return whether a row is a setting like "Sampling rate, 20000"."""
    return bool(_RATE.search(" ".join(row[:4])[:1000]))
