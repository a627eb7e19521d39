"""Going through a table with a row a spike."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, count, islice
from operator import itemgetter

import numpy as np

from ....core.arrays import Array
from ...text.dialect import Dialect
from ..listed import check_spike_count
from .bulk import Piece, read_regular
from .cells import is_comment, is_number, plain_values, time_in
from .headings import Heading
from .lines import Text, rows_of, tidy

MAX_KINDS = 1_000_000
PLATE_MAP = "well information"
_TOTAL = re.compile(r"\W*(?:(?:grand )?totals?|sum|mean|average)\W*", re.IGNORECASE)
_ROWS_AT_ONCE = 500  # more at once keep the garbage collector busy


@dataclass
class Rows:
    """A table's spikes. Rows that agree in all of their labels are of one *kind*.

    Attributes
    ----------
    times : ndarray, shape (n_rows,)
        As written; NaN in a row that has labels and no time.
    kinds : ndarray of int, shape (n_rows,)
    labels : dict of str to list of str
        For each role, its cell in each kind.
    footer : list of list of str
        The rows of Axion's plate map.
    """

    times: Array
    kinds: Array
    labels: dict[str, list[str]]
    footer: list[list[str]]
    notes: list[str]


@dataclass
class RowReader:
    """Reads the rows below a heading: in bulk while they are regular, and else one by one."""

    heading: Heading
    dialect: Dialect
    allow_truncated: bool
    line: int = 0
    footer: list[list[str]] = field(default_factory=list)
    remarks: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def read(self, text: Text, n_above: int) -> Rows:
        """Read what follows the first `n_above` lines."""
        roles = {role: index for role, index in self.heading.roles.items() if role != "time"}
        kind_of: dict[tuple[str, ...], int] = defaultdict(count().__next__)
        times, kinds, n_rows = [np.empty(0)], [np.empty(0, np.int32)], 0
        self.line = n_above
        for piece in self._pieces(_blocks_below(text, n_above), list(roles.values())):
            times.append(piece.times)
            kinds.append(np.fromiter(map(kind_of.__getitem__, piece.keys), np.int32)[piece.kinds])
            check_spike_count(n_rows := n_rows + len(piece.times))
            if len(kind_of) > MAX_KINDS:
                raise ValueError(
                    f"Its rows have more than the limit of {MAX_KINDS:,} different labels. Say "
                    "which columns hold them, with columns=."
                )
        labels = {role: [tidy(each[at]) for each in kind_of] for at, role in enumerate(roles)}
        if self.remarks:
            self.notes.append(
                f"Lines of plain text or of totals, such as line {self.remarks[0]:,}, were skipped."
            )
        return Rows(np.concatenate(times), np.concatenate(kinds), labels, self.footer, self.notes)

    def _pieces(self, blocks: Iterator[str], labels: list[int]) -> Iterator[Piece]:
        time, width = self.heading.roles["time"], len(self.heading.cells)
        for block in blocks:
            last = block[block.rfind("\n", 0, -1) + 1 :].split(self.dialect.separator)
            is_plain = not self.footer and not _is_total(last)
            if is_plain and (piece := read_regular(block, self.dialect, width, time, labels)):
                self.line += len(piece.times)
                yield piece
                continue
            for times, rows in self._batches(io.StringIO(block, newline="\n")):
                keys = list(zip(*(map(itemgetter(at), rows) for at in labels), strict=True))
                yield Piece(times, np.arange(len(rows)), keys or [()] * len(rows))

    def _batches(self, lines: Iterator[str]) -> Iterator[tuple[Array, list[list[str]]]]:
        time, width = itemgetter(self.heading.roles["time"]), len(self.heading.cells)
        while batch := list(islice(lines, _ROWS_AT_ONCE)):
            rows = list(rows_of(batch, self.dialect.separator))
            values = None
            is_regular = len(rows) == len(batch) and set(map(len, rows)) == {width}
            is_plain = not self.footer and not _is_total(rows[-1])
            if is_regular and is_plain and not any("\n" in cell for cell in rows[-1]):
                values = plain_values(list(map(time, rows)), self.dialect.decimal)
            if values is None:
                yield self._one_by_one(batch, lines)
            else:
                self.line += len(batch)
                yield values, rows

    def _one_by_one(self, batch: list[str], more: Iterator[str]) -> tuple[Array, list[list[str]]]:
        """Read a batch, and as many `more` lines as a quoted cell at its end needs."""
        taken: list[str] = []

        def source() -> Iterator[str]:
            for line in chain(batch, more):
                taken.append(line)
                yield line

        values, rows, first = [], [], self.line
        for raw in rows_of(source(), self.dialect.separator):
            self.line += 1
            self._check_nothing_is_swallowed(taken[self.line - first :])
            row = [tidy(cell) for cell in raw]
            if self._is_spike(row, is_last=not taken[-1].endswith("\n")):
                rows.append(row + [""] * (len(self.heading.cells) - len(row)))
                values.append(
                    time_in(rows[-1][self.heading.roles["time"]], self.dialect, self.line)
                )
            self.line = first + len(taken)
            if len(taken) >= len(batch):
                break
        return np.array(values, float), rows

    def _is_spike(self, row: list[str], is_last: bool) -> bool:
        """Return whether a row has a time or labels; raise a ValueError if it is malformed."""
        filled, roles, width = [c for c in row if c], self.heading.roles, len(self.heading.cells)
        if self.footer or (filled and filled[0].casefold() == PLATE_MAP):
            self.footer += [row] if len(self.footer) < 100 else []
            return False
        used = [row[index] for index in roles.values() if index < len(row)]
        time = row[roles["time"]] if roles["time"] < len(row) else ""
        if not any(used) or (is_comment(row[0]) and not is_number(time)):
            return False
        is_prose = len(filled) == 1 < width and re.match(r"[^\W\d]|`", filled[0]) and not is_last
        if is_prose or _is_total(row):
            self.remarks.append(self.line)
            return False
        if row[:width] == self.heading.cells:
            raise ValueError(
                f"Line {self.line:,} repeats the heading, so several lists were joined, perhaps "
                "each with its own clock. Save them apart, or tell them apart by a column named "
                "session."
            )
        if is_last and len(row) < width:
            return self._leave_out_last(filled)
        if any(row[width:]) or len(row) <= max(roles.values()):
            raise ValueError(
                f"Line {self.line:,} has {len(row)} cells and the heading has {width}. Correct it; "
                "a decimal comma needs another separator, or quotation marks."
            )
        return True

    def _leave_out_last(self, filled: list[str]) -> bool:
        if len(filled) == 1 and " " in filled[0]:
            self.remarks.append(self.line)
        elif self.allow_truncated:
            self.notes.append(f"The file is truncated: its last line, {self.line:,}, was left out.")
        else:
            raise ValueError(
                f"Its last line, {self.line:,}, is incomplete, so it is truncated. Copy it again, "
                "or pass allow_truncated=True to leave that line out."
            )
        return False

    def _check_nothing_is_swallowed(self, continued: list[str]) -> None:
        time = self.heading.roles["time"]
        for line in continued:
            cells = self.dialect.cells(line)
            if '"' not in line and len(cells) == len(self.heading.cells) and is_number(cells[time]):
                raise ValueError(
                    f"Line {self.line:,} opens a quotation mark that takes in the spikes below it. "
                    "Remove or close it."
                )


def _blocks_below(text: Text, n_above: int) -> Iterator[str]:
    """Yield the text after so many lines, in blocks that do not end within quotation marks."""
    blocks = text.blocks()
    for block in blocks:
        *above, rest = block.split("\n", n_above)
        n_above -= len(above)
        if rest and not n_above:
            yield rest + next(blocks, "") if rest.count('"') % 2 else rest


def _is_total(row: list[str]) -> bool:
    return bool(_TOTAL.fullmatch(next(filter(None, row), "")))
