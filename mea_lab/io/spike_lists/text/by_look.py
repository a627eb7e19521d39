"""Finding the layout of a table that has no known headings, by the look of its cells."""

from itertools import islice, takewhile

from .cells import is_comment, is_number, is_whole, is_word
from .headings import Columns, Heading
from .lines import tidy
from .shapes import MOST_CELLS, Shape, Table, column, first_rows, heading_cells
from .trains import is_neuroexplorer


def shape_by_look(
    lines: list[str], separator: str, columns: Columns, decimal: str | None
) -> Shape | None:
    """Return the layout that the first lines have with this separator, if any."""
    is_one_line = separator == "\t" and not any(line.strip() for line in lines[1:])
    if is_one_line and (shape := _unbroken(lines[0])):
        return shape
    rows = first_rows(lines, separator)
    is_data = [_is_data(row) for row in rows]
    if not any(is_data):
        return None
    start = is_data.index(True)
    above = [row for row in rows[:start] if any(row) and not row[0].startswith("sep=")]
    sample = [row for row, fits in zip(rows, is_data, strict=True) if fits]
    if len(sample) < 0.8 * sum(map(any, rows[start:])) - 2:
        return None
    width = max(max(at for at, cell in enumerate(row) if cell) + 1 for row in sample)
    names = heading_cells(lines[rows.index(above[-1])], separator) if above else []
    if width == 2 and separator == "," and decimal is None and not above:
        _check_is_no_decimal_comma(sample)
    if roles := _guessed_roles(sample, width, columns):
        blank = [""] * max(map(len, sample))
        return Shape("spikes", separator, start, Heading(blank, roles, ""), sample, not columns)
    if len(names) < width and start + 1 < len(rows) and _are_labels(sample[0], sample[1:]):
        names, start, sample = sample[0], start + 1, sample[1:]
    if len(names) >= width and not any(is_word(row[0]) for row in sample):
        return Shape("columns", separator, start, Heading(names, {}, ""), sample)
    if all(row[0] and not is_number(row[0]) for row in sample):
        return Shape("rows", separator, start, Heading([], {}, ""), [row[1:] for row in sample])
    return None


def _unbroken(line: str) -> Shape | None:
    """Return the table of a file that is one line of names and then times."""
    cells = [tidy(cell) for cell in line.split("\t", MOST_CELLS)[:-1]]
    names = list(takewhile(is_word, cells))
    if not 1 < len(names) < len(cells):
        return None
    rest = iter(cells[len(names) :])
    sample = list(iter(lambda: list(islice(rest, len(names))), []))
    return Shape("unbroken", "\t", 0, Heading(names, {}, ""), sample)


def _is_data(row: list[str]) -> bool:
    """Return whether a row has numbers, and besides them at most a label or two."""
    if not row or is_comment(row[0]) or ":" in row[0] or is_neuroexplorer(row):
        return False
    return any(map(is_number, row)) and sum(map(is_word, row)) <= 2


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
    has_words = [2 * sum(map(is_word, each)) > len(each) for each in cells]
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
