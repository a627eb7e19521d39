"""Finding a table with a row a spike by headings such as "Time (s)" and "Electrode"."""

import re
from collections.abc import Iterator
from dataclasses import replace

from .cells import is_comment, is_number, is_whole, is_word
from .headings import Columns, Heading, check_is_no_burst_list, find_heading, time_unit_in
from .shapes import Shape, Table, column, first_rows, heading_cells

_MOST_ABOVE = 100  # lines


def shapes_by_headings(lines: list[str], separator: str, columns: Columns) -> Iterator[Shape]:
    """Yield the table below each line that could be its heading."""
    for n_above, line in enumerate(lines[:_MOST_ABOVE], 1):
        cells = heading_cells(line[:100_000], separator)
        if any(map(is_number, cells)) and not re.search(r"(?i)time", line[:1000]):
            continue
        check_is_no_burst_list(cells)
        heading = find_heading(cells, columns)
        if heading is None or is_number(cells[heading.roles["time"]]):
            continue
        below = first_rows(lines[n_above:], separator)
        if _has_row_names(below, len(cells)):
            roles = {role: at + 1 for role, at in heading.roles.items()}
            heading = Heading(["", *cells], roles, heading.time_unit)
        first = column(below[:1], heading.roles["time"])
        if first and (unit := time_unit_in(f"time {first[0]}")):  # a row of units
            heading, n_above, below = replace(heading, time_unit=unit), n_above + 1, below[1:]
        sample = [row for row in below if row and not is_comment(row[0])]
        shape = Shape("spikes", separator, n_above, heading, sample)
        if len(cells) == 1 or len(set(cells)) > 1:  # or each is a unit's column of times
            yield shape if columns else _with_guessed_labels(shape)


def begins_with_times(shape: Shape) -> bool:
    """Return whether times follow the heading, so that it is no setting or title."""
    times = column(shape.sample, shape.heading.roles["time"])
    return not is_word(times[0]) if times else len(shape.heading.roles) > 1


def _has_row_names(rows: Table, width: int) -> bool:
    """Return whether the rows begin with 1, 2, 3 under no heading, as R writes them."""
    rows = [row for row in rows if row]
    numbers = [str(number) for number in range(1, max(len(rows), 3) + 1)]
    return {len(row) for row in rows} == {width + 1} and column(rows, 0) == numbers


def _with_guessed_labels(shape: Shape) -> Shape:
    """Where only the times have a known heading, take the one column that looks like labels."""

    def are_labels(cells: list[str]) -> bool:
        are_ids = all(is_whole(cell) and not cell.startswith("-") for cell in cells)
        return 1 < len(set(cells)) < len(cells) and (are_ids or all(map(is_word, cells)))

    heading = shape.heading
    others = [at for at, name in enumerate(heading.cells) if name and at != heading.roles["time"]]
    if (
        len(heading.roles) > 1
        or len(others) != 1
        or not are_labels(column(shape.sample, others[0]))
    ):
        return shape
    heading = replace(heading, roles=heading.roles | {"unit": others[0]})
    return replace(shape, heading=heading, is_guessed=True)
