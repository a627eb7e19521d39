"""Splitting a text file into the lines above its numbers, and the numbers."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ..core.arrays import Array
from ..core.layout import Layout
from ..core.messages import warn
from .limits import MAX_HEADER_BYTES, MAX_TEXT_BYTES, check_channel_count, check_loadable
from .text_dialect import SPACES, Dialect, find_dialect, find_encoding

_INSPECTED_LINES, _INSPECTED_CHARACTERS = 300, 40_000
_BLOCK_CHARACTERS = 1_000_000
_WORDS_IN_DATA = re.compile(r"nan|inf|#?n/?a|null|none|(?<=[\d.])e(?=[-+\d])", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A text file's numbers, shape (n_rows, n_columns), and the lines above them."""

    above: list[str]
    values: Array
    dialect: Dialect
    encoding: str


def read_table(
    path: Path, encoding: str | None, decimal: str | None, allow_truncated: bool
) -> Table:
    """Read the whole file. Empty rows and comments are skipped, and empty cells are NaN."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(
            f"It is larger than the limit of {MAX_TEXT_BYTES / 1e9:g} GB for text. Export it in a "
            "binary format, or in parts."
        )
    with path.open("rb") as binary:
        encoding = encoding or find_encoding(binary.read(MAX_HEADER_BYTES))
    try:
        codecs.lookup(encoding)
        file = path.open(encoding=encoding, errors="replace")
    except LookupError:
        raise ValueError(f'There is no encoding {encoding!r}. Name one like "cp1251".') from None
    with file:
        lines = _lines(file)
        above, first = _up_to_numbers(lines)
        dialect = find_dialect(above, first, decimal)
        n_above, width = _find_start(dialect, first)
        check_channel_count(width)
        above += first[:n_above]
        rows = chain(first[n_above:], lines)
        values = _numbers(rows, len(above) + 1, dialect, width, allow_truncated)
    return Table(above, values, dialect, encoding)


def _lines(file: TextIO) -> Iterator[str]:
    while line := file.readline(MAX_HEADER_BYTES):
        if len(line) == MAX_HEADER_BYTES:
            raise ValueError(
                f"A line is longer than the limit of {MAX_HEADER_BYTES:,} characters, so the table "
                "is probably channels × samples. Save it with a row for each sample."
            )
        yield line


def _up_to_numbers(lines: Iterator[str]) -> tuple[list[str], list[str]]:
    """Return the lines before the first that has digits and no words, and some from there on."""
    above: list[str] = []
    n_characters = 0
    for line in lines:
        wordless = _WORDS_IN_DATA.sub("", line)
        if re.search(r"\d", line) and not re.search(r"[^\W\d_]|^\s*[#%]", wordless):
            n_more = min(_INSPECTED_LINES, max(5, _INSPECTED_CHARACTERS // len(line)))
            return above, [line, *islice(lines, n_more)]
        above.append(line)
        n_characters += len(line)
        if n_characters > MAX_HEADER_BYTES:
            break
    example = f"; one line is {above[-1].strip()[:80]!r}" if above else ""
    raise ValueError(
        f"It has no row of plain numbers in its first {MAX_HEADER_BYTES:,} characters{example}. "
        "Save only the samples, a column for each channel, with or without a header."
    )


def _find_start(dialect: Dialect, lines: list[str]) -> tuple[int, int]:
    """Return how many of the lines still belong to the header, and the cells in a row of data."""
    rows = {index: dialect.cells(line) for index, line in enumerate(lines)}
    rows = {index: row for index, row in rows.items() if dialect.is_numbers(row)}
    width = Counter(map(len, rows.values())).most_common(1)[0][0]
    # A number alone in a wide table is a title, such as a date.
    start, *later = [
        index for index, row in rows.items() if width <= 2 or sum(map(bool, row)) > 1
    ] or list(rows)
    if later and _is_labels(rows[start], [cell for index in later[:20] for cell in rows[index]]):
        return later[0], width
    return start, width


def _is_labels(row: list[str], cells_below: list[str]) -> bool:
    """Return whether a first row of numbers is 0, 1, 2, ... or the labels of a 60MEA."""
    labels = [cell for cell in row if cell]
    counts = ([str(first + index) for index in range(len(labels))] for first in (0, 1))
    is_distinct = len(set(labels)) == len(labels)
    if not is_distinct or (labels not in counts and not set(labels) <= set(Layout.mea60().names)):
        return False
    below = [cell.lstrip("-") for cell in cells_below if cell]
    has_decimals = np.mean([not cell.isdigit() for cell in below]) > 0.6
    is_unlike = not set(cells_below[: len(row)]) <= set(Layout.mea60().names) | {""}
    return len(labels) > 1 and bool(has_decimals or (len(labels) >= 4 and is_unlike))


def _numbers(
    lines: Iterator[str], line_number: int, dialect: Dialect, width: int, allow_truncated: bool
) -> Array:
    blocks: list[Array] = []
    n_lines = max(1, _BLOCK_CHARACTERS // (10 * width))
    while block := list(islice(lines, n_lines)):
        values = _parse_quickly(block, dialect, width)
        if values is None:
            values = _parse_carefully(block, line_number, dialect, width, allow_truncated)
        blocks.append(values)
        line_number += len(block)
        check_loadable((line_number, width), values.itemsize)
    return np.concatenate(blocks)


def _parse_quickly(lines: list[str], dialect: Dialect, width: int) -> Array | None:
    """Return the values of lines that NumPy can read, which is many times quicker, or None."""
    text, separator = "".join(lines), dialect.separator
    if dialect.decimal == ",":
        if "." in text or separator == ",":
            return None
        text = text.replace(",", ".")
    if separator != SPACES:
        text = text.replace(separator + "\n", separator + "nan\n")
    if (
        not re.search(r"\d", text)
        or text.startswith(separator + "nan\n")
        or f"\n{separator}nan" in text
    ):
        return None
    try:
        delimiter = None if separator == SPACES else separator
        rows = text.split("\n")
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == width else None


def _parse_carefully(
    lines: list[str], first_line: int, dialect: Dialect, width: int, allow_truncated: bool
) -> Array:
    rows = []
    for number, line in enumerate(lines, first_line):
        cells = dialect.cells(line)
        values = [dialect.number(cell) for cell in cells]
        if not any(cells) or (None in values[:1] and cells[0].startswith(("#", "%"))):
            continue
        n_missing = width - len(cells)
        is_cut = not line.endswith("\n") and (n_missing > 0 or values[-1] is None)
        if is_cut and allow_truncated:
            warn(f"The file is truncated: its last line, {number:,}, was left out.")
            continue
        if is_cut and None not in values[:-1] and re.fullmatch(r"[-+\d.,eE]*", cells[-1]):
            raise ValueError(
                f"Its last line, {number:,}, is incomplete, so it is truncated. Copy it again, or "
                "pass allow_truncated=True to leave that line out."
            )
        if None in values:
            cell = cells[values.index(None)]
            raise ValueError(
                f"Line {number:,} has {cell[:40]!r} where a number with the decimal mark "
                f"{dialect.decimal!r} belongs. Correct or delete it, or pass another decimal=."
            )
        if n_missing > 0 or any(cells[width:]):
            raise ValueError(
                f"Line {number:,} has {len(cells)} cells and the others have {width}. Correct or "
                "delete it."
            )
        rows.append(values[:width])
    return np.array(rows, float).reshape(-1, width)
