"""Going through a table's rows: in bulk where they are regular, and else one by one."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ..limits import check_loadable
from .cells import is_comment, is_number, tidy, value
from .finding import Row, Table
from .text import BLANKS, lines_in, rows_in, split

_FEWEST_FOR_PANDAS = 500  # lines
_TOTAL = re.compile(r"\W*(?:(?:grand )?totals?|sum|mean|average)\W*", re.IGNORECASE)
_MOST_IN_FOOTER = 100  # rows


class Piece(NamedTuple):
    """Rows' numbers, shape (n_rows, n_numbers), and the index of their labels in `keys`."""

    values: Array
    kinds: Array
    keys: list[tuple[str, ...]]


@dataclass
class Body:
    """The columns `numbers` and `labels` of a table. Comments and empty rows are skipped.

    Attributes
    ----------
    are_times : bool
        Whether the rows are spikes. Remarks among those are skipped; among samples they might
        stand for a lost one.
    is_ragged : bool
        Whether rows may end early.
    footer_title : str
        The first cell, in lower case, of the rows that are kept in `footer` and not read.
    """

    table: Table
    numbers: Sequence[int]
    labels: Sequence[int] = ()
    allow_truncated: bool = False
    are_times: bool = True
    is_ragged: bool = False
    repeats_heading: bool = False
    footer_title: str = ""
    footer: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Piece]:
        self.decimal, self.n_above = self.table.decimal(self.numbers), self.table.start
        self.has_remarks = False
        for block in self.table.text.blocks(self.table.start):
            yield from self._pieces(block)

    def _pieces(self, block: str) -> Iterator[Piece]:
        """Halve a block until its odd rows are among few others."""
        n_lines = block.count("\n")
        piece = None if self.are_times else self._of_samples(block)
        if piece is None and n_lines >= _FEWEST_FOR_PANDAS:
            piece = self._in_bulk(block)
        half = block.find("\n", len(block) // 2) + 1
        can_halve = n_lines >= _FEWEST_FOR_PANDAS and 0 < half < len(block)
        if piece is None and can_halve and block.count('"', 0, half) % 2 == 0:
            yield from self._pieces(block[:half])
            yield from self._pieces(block[half:])
            return
        yield self._one_by_one(lines_in(block)) if piece is None else piece
        self.n_above += n_lines

    def _of_samples(self, block: str) -> Piece | None:
        """Read rows that are all plain numbers with NumPy: pandas spends long on each column."""
        separator = None if self.table.separator == BLANKS else self.table.separator
        if self.decimal == "," and ("." in block or separator == ","):
            return None
        lines = (block.replace(",", ".") if self.decimal == "," else block).split("\n")
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):  # of an empty block
            values = np.loadtxt(lines, delimiter=separator, comments=None, quotechar='"', ndmin=2)
            if values.shape[1] == self.table.width == len(self.numbers):
                return Piece(values, np.zeros(len(values), int), [()])
        return None

    def _in_bulk(self, block: str) -> Piece | None:
        """Return None unless every line has the table's width, and a number."""
        import pandas as pd

        separator, numbers = self.table.separator, list(self.numbers)
        last = split(block.rstrip().rpartition("\n")[2], separator)
        if self.footer or _is_total(last) or set(numbers) & set(self.labels):
            return None
        # Intervals on a threshold need the last bit, which pandas keeps unasked from 3.1 on.
        rounds = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
        try:
            data = block.encode()
            widths = _widths(data, separator)
            if separator == self.decimal or b"\0" in data or np.any(widths != self.table.width):
                return None
            rows = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if separator == BLANKS else separator,
                decimal=self.decimal,
                header=None,
                usecols=[*numbers, *self.labels],
                dtype=dict.fromkeys(numbers, float) | dict.fromkeys(self.labels, object),
                na_values={at: ["", "nan", "NaN"] for at in numbers},
                keep_default_na=False,
                na_filter=len(numbers) > 1,
                skipinitialspace=not self.table.text.is_exact,
                **({"float_precision": "round_trip"} if rounds else {}),
            )
        except ValueError:
            return None
        values = rows[numbers].to_numpy()
        if len(rows) != len(widths) or np.isinf(values).any() or np.isnan(values).all(1).any():
            return None
        index = np.zeros(len(rows), int)
        for at in self.labels:
            index = pd.factorize(index * len(rows) + pd.factorize(rows[at])[0])[0]
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))
        cells = [rows[at].iloc[firsts].tolist() for at in self.labels]
        return Piece(values, index, list(zip(*cells, strict=True)) or [()])

    def _one_by_one(self, lines: list[str]) -> Piece:
        rows, keys, width = [], [], self.table.width
        check_loadable([len(lines), len(self.numbers)], 40)
        for at, stop, row in rows_in(lines, self.table.separator, not self.table.text.is_exact):
            is_plain = len(row) == width and stop == at + 1 and not self.footer
            values = None
            if is_plain and not (_is_total(row) or row[-1].endswith("\n")):
                values = plain_values([row[index] for index in self.numbers], self.decimal)
            if values is None:
                if not self._is_row([*map(tidy, row)], lines[at:stop], self.n_above + at + 1):
                    continue
                row += [""] * (width - len(row))
                cells = [row[index] for index in self.numbers]
                values = values_of(cells, self.decimal, self.n_above + at + 1, self.are_times)
            rows.append(values)
            keys.append(tuple(row[index] for index in self.labels))
        return Piece(np.reshape(rows, (-1, len(self.numbers))), np.arange(len(rows)), keys)

    def _is_row(self, row: Row, lines: list[str], line: int) -> bool:
        """Return whether a row has values or labels; raise a ValueError if it is malformed."""
        table, filled = self.table, [cell for cell in row if cell]
        if self.footer or (filled and filled[0].casefold() == self.footer_title):
            self.footer += [row] if len(self.footer) < _MOST_IN_FOOTER else []
            return False
        self._check_quotes(lines, line)
        used, is_last = [*self.numbers, *self.labels], not lines[-1].endswith("\n")
        numbers = [row[at] for at in self.numbers if at < len(row)]
        if not any(row[at] for at in used if at < len(row)):
            return table.width == 1 and '""' in lines[0] and not self.are_times  # a missing sample
        if is_comment(row) and (0 in self.numbers or not any(map(is_number, numbers))):
            return False
        is_text = len(filled) == 1 < table.width and re.match(r"[^\W\d]|`", filled[0])
        is_heading = row[: table.width] == table.heading
        is_prose = is_text and (not is_last or " " in filled[0])
        if self.are_times and (is_prose or _is_total(row) or (is_heading and self.repeats_heading)):
            if not self.has_remarks:
                self.notes.append(f"Lines of text or totals, such as line {line:,}, were skipped.")
            self.has_remarks = True
            return False
        if is_heading:
            raise ValueError(
                f"Line {line:,} repeats the heading, so several tables were joined, perhaps each "
                "with its own clock. Save them apart, or give a list a column named session."
            )
        is_short = not self.is_ragged and any(
            at not in table.words for at in range(len(row), table.width)
        )
        if is_last and (is_short or re.fullmatch(r"[-+\d.,]*[-+eE]", numbers[-1])):
            if not self.allow_truncated:
                raise ValueError(
                    f"Its last line, {line:,}, is incomplete, so it is truncated. Copy it again, "
                    "or pass allow_truncated=True to leave that line out."
                )
            self.notes.append(f"The file is truncated: its last line, {line:,}, was left out.")
            return False
        if any(row[table.width :]) or (is_short and len(row) <= max(used)):
            values_of(numbers, self.decimal, line, self.are_times)  # a wrong word says more
            raise ValueError(
                f"Line {line:,} has {len(row)} cells and the others have {table.width}. Correct "
                "it; a decimal comma needs another separator, or quotation marks."
            )
        return True

    def _check_quotes(self, lines: list[str], line: int) -> None:
        """Object to a quoted cell that is never closed, or that takes in whole rows."""
        first, *others = (split(each, self.table.separator) for each in lines)
        rows = [row for row in others if len(row) == self.table.width and '"' not in "".join(row)]
        is_open = bool(first) and first[-1].endswith("\n") and not others
        if is_open or any(is_number(tidy(row[self.numbers[0]])) for row in rows[: len(others) - 1]):
            raise ValueError(
                f"Line {line:,} opens a quotation mark that takes in the rows below it. Remove or "
                "close it."
            )


def plain_values(cells: Row, decimal: str) -> list[float] | None:
    """Return the values of cells that are plain numbers or empty, which is quick; else None."""
    joined = "\0".join(cells)
    if "_" in joined or "f" in joined.lower() or (decimal == "," and "." in joined):
        return None
    if decimal == ",":
        cells = joined.replace(",", ".").split("\0")
    try:
        return [*map(float, cells)]
    except ValueError:
        if not joined.strip("\0 "):
            return None
    try:
        return [float(cell) if cell.strip() else math.nan for cell in cells]
    except ValueError:
        return None


def values_of(cells: Row, decimal: str, line: int, are_times: bool = True) -> list[float]:
    """Return the values of a line's cells, NaN where there is none; object to a word."""
    values = []
    for cell in map(tidy, cells):
        number = value(cell, decimal)
        if number is None or (are_times and math.isinf(number)):
            mark = (
                f", with {decimal!r} as its decimal mark. Correct it, or pass the right decimal=."
            )
            remedy = mark if re.search(r"\d[.,]\d", cell) else ". Correct it, or delete the line."
            raise ValueError(
                f"Line {line:,} has {cell[:40]!r} where a plain number belongs{remedy}"
            )
        values.append(number)
    return values


def _is_total(row: Row) -> bool:
    return bool(_TOTAL.fullmatch(next(filter(None, row), "")))


def _widths(data: bytes, separator: str) -> Array:
    """Count the cells of each line that has any: pandas lets rows with more or fewer pass."""
    codes = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    if separator == BLANKS:
        is_blank = codes <= ord(" ")
        marks = np.flatnonzero(is_blank[1:] > is_blank[:-1])
    else:
        marks = np.flatnonzero(codes == separator.encode("ascii")[0])
    counts = np.diff(np.searchsorted(marks, ends), prepend=0)
    return counts[np.diff(ends, prepend=-1) > 1] + (separator != BLANKS)
