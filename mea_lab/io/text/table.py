"""Splitting a text file into the lines above its numbers, and the numbers."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ...core.arrays import Array
from ...core.layout import Layout
from ..limits import MAX_HEADER_BYTES, MAX_TEXT_BYTES, check_channel_count
from .dialect import Dialect, find_dialect, find_encoding
from .rows import RowFormat

_INSPECTED_LINES, _INSPECTED_CHARACTERS = 300, 40_000


@dataclass(frozen=True)
class Table:
    """A text file's numbers, shape (n_rows, n_columns), and the lines above them."""

    above: list[str]
    values: Array
    rows: RowFormat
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
        file = path.open(encoding=encoding, errors="replace")
    except LookupError:
        raise ValueError(f'There is no encoding {encoding!r}. Name one like "cp1251".') from None
    with file:
        lines = _lines(file)
        head = _at_least(lines, MAX_HEADER_BYTES)
        if head:
            head[0] = head[0].lstrip("\ufeff")
        # The end of the head is past any header, so it shows what a row of samples looks like.
        backwards = (line for line in reversed(head) if line.strip(' \t\n,;|"'))
        inspected = _at_least(islice(backwards, _INSPECTED_LINES), _INSPECTED_CHARACTERS)[::-1]
        rows = _find_row_format(find_dialect(head, inspected, decimal), inspected)
        start = _find_start(rows, head)
        values = rows.parse(chain(head[start:], lines), start + 1, allow_truncated)
    return Table(head[:start], values, rows, encoding)


def _lines(file: TextIO) -> Iterator[str]:
    while line := file.readline(MAX_HEADER_BYTES):
        if len(line) == MAX_HEADER_BYTES:
            raise ValueError(
                f"A line is longer than the limit of {MAX_HEADER_BYTES:,} characters, so the table "
                "is probably channels × samples. Save it with a row for each sample."
            )
        yield line


def _at_least(lines: Iterator[str], n_characters: int) -> list[str]:
    """Take lines until they have so many characters, and are enough to compare."""
    taken = []
    for line in lines:
        taken.append(line)
        n_characters -= len(line)
        if n_characters <= 0 and len(taken) >= 3:
            break
    return taken


def _find_row_format(dialect: Dialect, lines: list[str]) -> RowFormat:
    rows = [row for row in map(dialect.cells, lines) if any(map(dialect.is_number, row))]
    if not rows:
        raise _no_numbers(lines)
    width = Counter(map(len, rows[-20:])).most_common(1)[0][0]
    check_channel_count(width)
    rows = [row for row in rows if len(row) == width]
    notes = [
        index
        for index, cells in enumerate(zip(*rows[len(rows) // 10 :], strict=True))
        if not any(map(dialect.is_number, cells)) and any(map(dialect.is_word, cells))
    ]
    # Words among blanks are prose, and "1.5 mV" or "1;5" are values that must not be dropped.
    is_value = (re.match(r"[-+(]?\d[^:]*$", row[index]) for row in rows for index in notes)
    if notes and (dialect.separator == " " or any(is_value)):
        raise _no_numbers(lines)
    return RowFormat(dialect, width, tuple(notes))


def _find_start(rows: RowFormat, head: list[str]) -> int:
    """Return how many lines stand above the first samples."""
    fitting = (
        (index, cells) for index, line in enumerate(head) if (cells := rows.samples_in(line))
    )
    # A lone "" is a missing first sample, or an empty row if more of the header follows it.
    first = list(islice(fitting, 20))
    while len(first) > 1 and not any(first[0][1]) and first[1][0] > first[0][0] + 1:
        del first[0]
    if not first:
        raise _no_numbers(head)
    below = [cell for _, cells in first[1:] for cell in cells if cell]
    return first[1 if below and _is_labels(first[0][1], below) else 0][0]


def _is_labels(row: list[str], below: list[str]) -> bool:
    """Return whether a first row of numbers is 0, 1, 2, ... or the labels of a 60MEA."""
    labels, mea60 = [cell for cell in row if cell], set(Layout.mea60().names)
    counts = [[str(first + index) for index in range(len(labels))] for first in (0, 1)]
    if len(set(labels)) < max(2, len(labels)) or not (labels in counts or set(labels) <= mea60):
        return False
    has_decimals = np.mean([not cell.lstrip("-").isdigit() for cell in below]) > 0.6
    is_unlike = labels in counts or not set(below[: len(labels)]) <= mea60
    return bool(has_decimals or (len(labels) >= 4 and is_unlike))


def _no_numbers(lines: list[str]) -> ValueError:
    example = f"; one line is {lines[-1].strip()[:80]!r}" if lines else ""
    return ValueError(
        f"It has no rows of plain numbers within the limit of {MAX_HEADER_BYTES:,} characters for "
        f"a header{example}. Save only the samples, with a column for each channel."
    )
