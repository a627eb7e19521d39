"""How a table of spikes is laid out."""

import re
from dataclasses import dataclass

from ...text.dialect import SPACES, Dialect
from .cells import dialect_of, is_number
from .headings import Heading
from .lines import rows_of, tidy

Table = list[list[str]]

MOST_ROWS, MOST_CELLS = 300, 50_000  # that are looked at to find the layout


@dataclass(frozen=True)
class Shape:
    """A table's layout.

    Attributes
    ----------
    kind : {"spikes", "columns", "unbroken", "rows"}
        A row a spike; a column a unit, with or without line breaks; or a row a unit.
    n_above : int
        Lines before the first with times.
    heading : Heading
        Its roles are known only with a row a spike.
    sample : list of list of str
        The first rows with times.
    is_guessed : bool
        Whether the roles come from the look of the cells, for want of known headings.
    """

    kind: str
    separator: str
    n_above: int
    heading: Heading
    sample: Table
    is_guessed: bool = False

    def dialect(self, decimal: str | None) -> Dialect:
        """Return the separator with the decimal mark of the times."""
        if self.kind == "spikes":
            cells = column(self.sample, self.heading.roles["time"])
        else:
            cells = [cell for row in self.sample for cell in row]
        return dialect_of([cell for cell in cells if is_number(cell)], self.separator, decimal)


def column(rows: Table, index: int) -> list[str]:
    """Return the filled cells of one column."""
    return [row[index] for row in rows if index < len(row) and row[index]]


def first_rows(lines: list[str], separator: str) -> Table:
    """Return enough rows to judge a table by."""
    rows, n_cells = [], 0
    for row in rows_of(lines[:MOST_ROWS], separator):
        rows.append([tidy(cell) for cell in row[:MOST_CELLS]])
        if (n_cells := n_cells + len(row)) > MOST_CELLS:
            break
    return rows


def heading_cells(line: str, separator: str) -> list[str]:
    """Split a line of headings, which may be marked as a comment."""
    line = re.sub(r"^\s*[#%] ?(?![,;\t])", "", line)
    if separator == SPACES:  # which also part words: "spike time (s)  unit"
        line = re.sub(r"(?i)\b(spike) (?=time)|(?<=\w) (?=[(\[])", r"\1_", line)
    return [tidy(cell) for cell in Dialect(separator, ".").cells(line)]
