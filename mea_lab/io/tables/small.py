"""Small tables of text, such as designs and plate maps, read whole."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .cells import decimal_mark, is_comment, is_number, tidy, value
from .finding import Row, Table, headed_tables, separators_in
from .text import BLANKS, Text, lines_in, rows_in
from .workbook import texts_in

_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Cells:
    """A table's `rows`, each as wide as its `heading`, with the line of each, counted from 1.

    `above` has the rows of the title, and `notes` what the user should be warned of.
    """

    heading: Row
    rows: list[Row]
    lines: list[int]
    above: list[Row]
    notes: list[str]

    def number(self, cell: str) -> float | None:
        """Return a cell's value by the table's decimal mark; NaN if empty, and None for a word."""
        if "," not in cell:
            return value(cell, ".")
        numbers = [each for row in self.rows for each in row if "," in each and is_number(each)]
        return value(cell, decimal_mark([[cell, *numbers]]))


def read_cells(
    path: Path, is_heading: Callable[[Row], bool] | None = None, encoding: str | None = None
) -> Cells:
    """Read the table below the first row that `is_heading`, or else that is as wide as the rest."""
    texts = texts_in(path, encoding)
    if texts[0].is_binary:
        raise ValueError("It is neither text nor an Excel workbook. Save it as CSV or .xlsx.")
    found = [_headed(text, is_heading) for text in texts] if is_heading else []
    tables = [table for table in found if table] or [_widest(texts[0])]
    table, lines = tables[0], []
    for block in table.text.blocks():
        lines += lines_in(block)
        if len(lines) * table.width > _MOST_CELLS or block.count(table.separator) > _MOST_CELLS / 2:
            raise ValueError(f"It has more cells than the limit of {_MOST_CELLS:,} for a design.")
    every = [(at, stop, [*map(tidy, row)]) for at, stop, row in rows_in(lines, table.separator)]
    above = [row for _, stop, row in every if stop < table.start and any(row)]
    body = {
        at + 1: row
        for at, _, row in every
        if at >= table.start and any(row) and not is_comment(row)
    }
    used = sorted({at for row in [table.heading, *body.values()] for at, c in enumerate(row) if c})
    if len(used) * len(body) > _MOST_CELLS:
        raise ValueError(f"It has more cells than the limit of {_MOST_CELLS:,} for a design.")
    heading, *rows = (
        [row[at] if at < len(row) else "" for at in used] for row in [table.heading, *body.values()]
    )
    notes = table.text.doubts(cell for row in rows for cell in row)
    if len(tables) > 1:
        notes.append(f"Several sheets have such a table. Only {table.text.sheet!r} was read.")
    return Cells(heading, rows, list(body), above, notes)


def _headed(text: Text, is_heading: Callable[[Row], bool]) -> Table | None:
    """Prefer a heading that is as wide as its rows to a title that has the same words."""
    tables = list(headed_tables(text, is_heading))
    fitting = (each for each in tables if each.sample and len(each.sample[0]) == each.width > 1)
    parted = (each for each in tables if each.width > 1 and each.separator != BLANKS)
    return min(
        filter(None, [next(fitting, None), next(parted, None), *tables[:1]]),
        key=lambda each: each.separator == BLANKS or each.width == 1,
        default=None,
    )


def _widest(text: Text) -> Table:
    """Return the table with the first separator that parts most rows into equally many cells."""
    for separator in separators_in(text):
        rows = Table(text, separator, 0, 0).sample
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width > 1 and 2 * count > len(rows):
            break
    most = max((sum(map(bool, row)) for row in rows), default=0)
    tables = headed_tables(text, lambda row: sum(map(bool, row)) >= max(most - 1, min(most, 2)))
    table = next((each for each in tables if each.separator == separator), None)
    if table is None:
        raise ValueError("It has no table: all of its cells are empty or comments.")
    return table
