"""Turning the rows of a text table into numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...core.arrays import Array
from ...core.checks import warn
from ..limits import check_loadable
from .dialect import SPACES, Dialect

_BLOCK_CELLS = 100_000


@dataclass(frozen=True)
class RowFormat:
    """Rows of `width` cells, of which the columns `notes` hold words and are read as NaN."""

    dialect: Dialect
    width: int
    notes: tuple[int, ...]

    def samples_in(self, line: str) -> list[str]:
        """Return the cells of a line that looks like samples, and none of any other."""
        cells = self._cells(line)
        if any(map(self.dialect.is_word, cells)):
            return []
        is_alone = sum(map(bool, cells)) == 1  # in a wider table, a title such as a year
        is_title = is_alone and (len(cells) == 1 < self.width or self.width - len(self.notes) > 2)
        return cells if (any(cells) and not is_title) or line.strip() == '""' else []

    def parse(self, lines: Iterator[str], line_number: int, allow_truncated: bool) -> Array:
        """Return the values, shape (n_rows, width), of lines that begin at `line_number`."""
        blocks = []
        while block := list(islice(lines, max(1, _BLOCK_CELLS // self.width))):
            values = self._parse_quickly("".join(block))
            if values is None:
                numbered = enumerate(block, line_number)
                rows = (
                    self._parse_line(line, number, allow_truncated) for number, line in numbered
                )
                values = np.array([row for row in rows if row], float).reshape(-1, self.width)
            blocks.append(values)
            line_number += len(block)
            check_loadable((line_number, self.width), values.itemsize)
        return np.concatenate(blocks)

    def _cells(self, line: str) -> list[str]:
        cells = self.dialect.cells(line)
        return ["" if index in self.notes else cell for index, cell in enumerate(cells)]

    def _parse_quickly(self, text: str) -> Array | None:
        """Return the values of lines that NumPy can read, which is many times quicker, or None."""
        separator = self.dialect.separator
        if self.dialect.decimal == ",":
            if "." in text or separator == ",":
                return None
            text = text.replace(",", ".")
        if not re.search(r"\d", text):
            return None
        if separator != SPACES:  # many programs end each row with a separator
            text = text.replace(f"{separator}\n", f"{separator}nan\n")
        try:
            values = np.loadtxt(
                text.split("\n"),
                delimiter=None if separator == SPACES else separator,
                converters=dict.fromkeys(self.notes, lambda _: np.nan) or None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return values if values.shape[1] == self.width else None

    def _parse_line(self, line: str, number: int, allow_truncated: bool) -> list[float | None]:
        cells = self._cells(line)
        values = [self.dialect.value(cell) for cell in cells]
        is_comment = None in values[:1] and cells[0].startswith(("#", "%"))
        # A lone "" is how a missing value is written in a file of one column.
        if is_comment or not (any(cells) or (self.width == 1 and '""' in line)):
            return []
        is_short = any(index not in self.notes for index in range(len(cells), self.width))
        is_cut = is_short or values[-1] is None
        if is_cut and not line.endswith("\n") and re.fullmatch(r"[-+\d.,eE]*", cells[-1]):
            if not allow_truncated:
                raise ValueError(
                    f"Its last line, {number:,}, is incomplete, so it is truncated. Copy it "
                    "again, or pass allow_truncated=True to leave that line out."
                )
            warn(f"The file is truncated: its last line, {number:,}, was left out.")
            return []
        if None in values:
            cell = cells[values.index(None)]
            remedy = (
                "pass the right decimal=" if re.search(r"\d[.,]\d", cell) else "delete the line"
            )
            raise ValueError(
                f"Line {number:,} has {cell[:40]!r} where a plain number belongs, with "
                f"{self.dialect.decimal!r} as its decimal mark. Correct it, or {remedy}."
            )
        if is_short or any(cells[self.width :]):
            raise ValueError(
                f"Line {number:,} has {len(cells)} cells and the others have {self.width}. "
                "Correct or delete it."
            )
        return (values + [np.nan] * self.width)[: self.width]
