"""Finding out from its first lines how a table of spikes is laid out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from ...text.dialect import SPACES, Dialect
from .headings import Columns, Heading, check_is_no_burst_list, find_heading, time_unit_in
from .lines import Text, rows_of, tidy
from .numbers import dialect_of, is_number
from .trains import is_neuroexplorer

Table = list[list[str]]

_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_MOST_ABOVE, _N_SAMPLED, _MOST_CELLS = 100, 300, 5000
_NONE = "\x1f"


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


def find_shape(text: Text, columns: Columns, decimal: str | None) -> Shape | None:
    """Return the layout: by known headings if there are any, and else by the look of the cells."""
    lines = text.head
    declared = re.match(r'"?sep=(.)', lines[0])
    present = [each for each in _SEPARATORS if any(each in line for line in lines[:_N_SAMPLED])]
    separators = [declared[1]] if declared else [*present, _NONE]
    headed = [found for each in separators if (found := _by_headings(lines, each, columns))]
    if headed:
        return max(headed, key=lambda shape: len(shape.heading.roles))
    if any(isinstance(name, str) for name in columns.values()):
        return None
    if decimal == ",":
        separators.sort(key=",".__eq__)
    looks = (_by_look(lines, each, columns, decimal) for each in separators)
    return next(filter(None, looks), None)


def _rows(lines: list[str], separator: str) -> Iterator[list[str]]:
    n_cells = 0
    for row in rows_of(lines[:_N_SAMPLED], separator):
        yield [tidy(cell) for cell in row[:_MOST_CELLS]]
        if (n_cells := n_cells + len(row)) > 10 * _MOST_CELLS:
            return


def _heading_cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*[#%] ?(?![,;\t])", "", line)
    if separator == SPACES:  # which also part words: "spike time (s)  unit"
        line = re.sub(r"(?i)\b(spike) (?=time)|(?<=\w) (?=[(\[])", r"\1_", line)
    return [tidy(cell) for cell in Dialect(separator, ".").cells(line)]


def _by_headings(lines: list[str], separator: str, columns: Columns) -> Shape | None:
    for index, line in enumerate(lines[:_MOST_ABOVE]):
        cells = _heading_cells(line[:100_000], separator)
        if any(map(is_number, cells)) and not re.search(r"(?i)time", line[:1000]):
            continue
        check_is_no_burst_list(cells)
        heading = find_heading(cells, columns)
        if heading is None or is_number(cells[heading.roles["time"]]):
            continue
        below, time = list(_rows(lines[index + 1 :], separator)), heading.roles["time"]
        if _has_row_names(below, len(cells)):
            roles = {role: at + 1 for role, at in heading.roles.items()}
            heading, time = Heading(["", *cells], roles, heading.time_unit), time + 1
        first = column(below[:1], time)
        if first and (unit := time_unit_in(f"time {first[0]}")):  # a row of units
            heading, index, below = (
                Heading(heading.cells, heading.roles, unit),
                index + 1,
                below[1:],
            )
        data = [row for row in below if row and not row[0].startswith(("#", "%"))]
        times = [
            cell
            for cell in column(data, time)
            if Dialect(_NONE, ".").value(cell) is not None or is_number(cell)
        ]
        is_next = not column(data, time) or column(data, time)[0] in times
        if is_next and (times or len(heading.roles) > 1) and not _are_all_times(cells):
            return Shape("spikes", separator, index + 1, heading, below)
    return None


def _are_all_times(cells: list[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == 1


def _has_row_names(rows: Table, width: int) -> bool:
    """Return whether the rows begin with 1, 2, 3 under no heading, as R writes them."""
    rows = [row for row in rows if row]
    numbers = [str(number) for number in range(1, len(rows) + 1)]
    return (
        {len(row) for row in rows} == {width + 1} and column(rows, 0) == numbers and len(rows) > 2
    )


def _by_look(
    lines: list[str], separator: str, columns: Columns, decimal: str | None
) -> Shape | None:
    if separator == "\t" and not any(line.strip() for line in lines[1:]):
        cells = [tidy(cell) for cell in lines[0].split("\t", 10 * _MOST_CELLS)[:-1]]
        names = list(takewhile(lambda cell: cell and not is_number(cell), cells))
        if len(names) > 1 and len(cells) > len(names):
            rest = iter(cells[len(names) :])
            sample = list(iter(lambda: list(islice(rest, len(names))), []))
            return Shape("unbroken", separator, 0, Heading(names, {}, ""), sample)
    rows = list(_rows(lines, separator))
    is_data = [_is_data(row) for row in rows]
    if not any(is_data):
        return None
    start = is_data.index(True)
    above = [row for row in rows[:start] if any(row) and not row[0].startswith("sep=")]
    sample = [row for row, fits in zip(rows, is_data, strict=True) if fits]
    if len(sample) < 0.8 * sum(map(any, rows[start:])) - 2:
        return None
    width = max(max(at for at, cell in enumerate(row) if cell) + 1 for row in sample)
    names = _heading_cells(lines[rows.index(above[-1])], separator) if above else []
    if width == 2 and separator == "," and decimal is None and not above:
        _check_is_no_decimal_comma(sample)
    if roles := _guessed_roles(sample, width, columns):
        blank = [""] * max(map(len, sample))
        return Shape("spikes", separator, start, Heading(blank, roles, ""), sample, not columns)
    if len(names) < width and start + 1 < len(rows) and _are_labels(sample[0], sample[1:]):
        names, start, sample = sample[0], start + 1, sample[1:]
    if len(names) >= width and not any(
        Dialect(_NONE, ".").is_word(row[0]) and not is_number(row[0]) for row in sample
    ):
        return Shape("columns", separator, start, Heading(names, {}, ""), sample)
    if all(row[0] and not is_number(row[0]) for row in sample):
        return Shape("rows", separator, start, Heading([], {}, ""), [row[1:] for row in sample])
    return None


def _is_data(row: list[str]) -> bool:
    """Return whether a row has numbers, and besides them at most a label or two."""
    if not row or row[0].startswith(("#", "%")):
        return False
    n_numbers = sum(map(is_number, row))
    n_words = sum(Dialect(_NONE, ".").is_word(cell) for cell in row if not is_number(cell))
    return n_numbers > 0 and n_words <= 2 and not is_neuroexplorer(row) and ":" not in row[0]


def is_whole(cell: str) -> bool:
    """Return whether a cell is a whole number, also as pandas or NumPy write one."""
    return bool(
        re.fullmatch(r"[-+]?\d+([.,]0*)?|-?\d\.0*e\+00|\d\.\d0*e\+01|\d\.\d\d0*e\+02", cell)
    )


def _are_labels(row: list[str], below: Table) -> bool:
    """Return whether a first row of whole numbers names columns of times."""
    filled = [cell for cell in row if cell]
    are_times = not all(is_whole(cell) for each in below for cell in each if cell)
    return are_times and all(map(str.isdecimal, filled)) and len(set(filled)) == len(filled)


def _guessed_roles(sample: Table, width: int, columns: Columns) -> dict[str, int] | None:
    """Return the roles that were given by number, or of times alone or beside one of labels."""
    if "time" in columns:
        roles = {role: at for role, at in columns.items() if isinstance(at, int)}
        return roles if "time" in roles and max(roles.values()) < max(map(len, sample)) else None
    if width == 1:
        return {"time": 0}
    cells = [column(sample, at) for at in range(width)]
    if width > 2 or len(cells[0]) != len(cells[1]):
        return None
    has_words = [not all(map(is_number, each)) for each in cells]
    has_fractions = [not all(map(is_whole, each)) for each in cells]
    repeats = [len(set(each)) < 0.5 * len(each) for each in cells]
    for is_label in (has_words, [not each for each in has_fractions], repeats):
        if sum(is_label) == 1 and not (is_label is repeats and any(has_fractions)):
            return {"time": is_label.index(False), "unit": is_label.index(True)}
    return None


def _check_is_no_decimal_comma(sample: Table) -> None:
    if all(cell.isdecimal() for row in sample for cell in row):
        raise ValueError(
            f"Lines like {','.join(sample[0])!r} could be one time with a decimal comma, or two "
            'columns. Pass decimal="," for the first or decimal="." for the second.'
        )
