"""Finding the table in a text: its separator, its title, its headings and its first row."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, islice, takewhile, zip_longest

from ...core.layout import Layout
from .cells import (
    decimal_mark,
    is_comment,
    is_number,
    is_unit,
    is_word,
    split_unit,
    tells_of_rate,
    tidy,
)
from .text import BLANKS, NO_SEPARATOR, Text, rows_in, split

Row = list[str]

_SEPARATORS = ("\t", ";", "|", ",", BLANKS)
_MOST_ROWS, _MOST_CHARACTERS = 300, 100_000  # that a table is judged by
_MOST_OF_LINE = 20_000  # characters that show how a line is written
_MOST_ABOVE = 100  # lines above a heading that is known by its words
_LAST = 20  # rows, which are surely past any title
_NO_UNIT = {"", "-", "a.u.", "au", "counts", "adc", "samples"}
_CHANNEL_ID = re.compile(r"(?:E-\d+ )?(.*) \(ID=\d+\)$")  # as the DataManager writes labels
_NO_WORDS = re.compile(r'[-+\s"]*[\d.][-+\d.,;|eE\s"]*')
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_HEADING_AMONG_BLANKS = re.compile(
    r'"[^"]*"|(?:El |(?i:spike (?=time)))?\S+(?: [(\[][^)\]]*[)\]])*'
)


@dataclass(frozen=True)
class Table:
    """Where a text has its table.

    Attributes
    ----------
    start : int
        The number of lines above the first row.
    heading, units : list of str
        A cell for each column, from a row of names and a row of units below it; or none.
    words : tuple of int
        The columns that hold words, where the table was found by its look.
    """

    text: Text
    separator: str
    start: int
    width: int
    heading: Row = field(default_factory=list)
    units: Row = field(default_factory=list)
    words: tuple[int, ...] = ()
    given_decimal: str | None = None

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows, without comments and empty ones."""
        rows = _rows(_enough(self.text.head[self.start :]), self.separator)
        return [row for row in rows if any(row) and not is_comment(row)]

    def column(self, index: int) -> Row:
        """Return the filled cells that one column has in the sample."""
        return [row[index] for row in self.sample if index < len(row) and row[index]]

    def decimal(self, columns: Sequence[int] | None = None) -> str:
        """Return the decimal mark that was given, or else that of these columns or of all."""
        lines = self.text.head[self.start :]
        if self.given_decimal or (self.separator == "," and not any('"' in each for each in lines)):
            return self.given_decimal or "."
        early = _enough(lines)
        lines = [line[:_MOST_OF_LINE] for line in early + _enough(lines[: len(early) - 1 : -1])]
        rows = [row for row in _rows(lines, self.separator) if not is_comment(row)]
        by_column = [*zip_longest(*rows, fillvalue="")]
        chosen = (each for at, each in enumerate(by_column) if columns is None or at in columns)
        cells = [[*filter(is_number, each)] for each in chosen]
        has_commas = any("," in cell for each in cells for cell in each)
        return "." if self.separator == "," and not has_commas else decimal_mark(cells)

    def named_columns(self) -> list[tuple[str, str]]:
        """Return the name and the unit of each column; either may be empty."""
        blank = [""] * self.width
        pairs = zip(map(split_unit, self.heading + blank), self.units + blank, blank, strict=False)
        return [(_CHANNEL_ID.sub(r"\1", name), below or unit) for (name, unit), below, _ in pairs]

    def headed_by_first_row(self) -> "Table":
        """Return the table below its first row, which turned out to hold names."""
        return replace(self, start=self.start + 1, heading=self.sample[0])


def separators_in(text: Text) -> list[str]:
    """Return the separators that a text declares or has, the likeliest first."""
    declared = re.match(r'"?sep=([^\w"\r\n.+-])', text.head[0]) if text.head else None
    if declared or text.sheet:
        return [declared[1] if declared else "\t"]
    lines = _enough(text.head) + _enough(text.head[::-1])
    seen = re.sub(r"(?<=[,;])\t(?=\S)", "", "\n".join(line.strip(" \n") for line in lines))
    return [each for each in _SEPARATORS if each in seen] + [NO_SEPARATOR]


def headed_tables(
    text: Text, is_heading: Callable[[Row], object], decimal: str | None = None
) -> Iterator[Table]:
    """Yield the table below each of the first rows that `is_heading`, for each separator."""
    lines = [line[:_MOST_OF_LINE] for line in text.head[: _MOST_ABOVE + _MOST_ROWS]]
    for separator in separators_in(text):
        for at, stop, _ in islice(rows_in(lines, separator), _MOST_ABOVE):
            heading = _heading_cells("".join(lines[at:stop]), separator)
            if not any(heading) or heading[0].startswith("sep=") or not is_heading(heading):
                continue
            if len(lines[at]) == _MOST_OF_LINE:
                heading = _heading_cells(text.head[at], separator)
            below = _rows(lines[stop : stop + 3], separator)
            heading = _with_row_names(heading, below)
            units = _units(below[0]) if below and any(map(is_unit, _bare(below[0]))) else []
            start = stop + bool(units)
            yield Table(text, separator, start, len(heading), heading, units, (), decimal)


def table_of_numbers(text: Text, decimal: str | None = None) -> Table | None:
    """Return the table that the look of the cells shows, or None if no row has numbers."""
    # The end of the head is past any title, so it shows what a row looks like.
    lines = _enough([line for line in text.head[::-1] if line.strip(' \t\n,;|"')])[::-1]
    separator = _separator(text, lines, decimal)
    rows = [row for row in _rows(lines, separator) if not is_comment(row)]
    runs = [[*run] for has, run in groupby(rows, lambda row: any(map(is_number, row))) if has]
    if not runs:
        return None
    run = next(each for each in runs[::-1] if len(each) >= min(3, max(map(len, runs))))
    width = Counter(map(len, run[-_LAST:])).most_common(1)[0][0]
    # A row such as "12, 13, Ref" has numbers, and may still be the heading.
    numbers = [*filter(is_number, run[0])]
    body = run[1:] if len(run) > 1 < len(numbers) and "".join(numbers).isdecimal() else run
    odd = {at for row in body[-_LAST:] for at, cell in enumerate(row) if not is_number(cell)}
    words = tuple(at for at in sorted(odd) if at < width and _holds_words(body, at))
    table = Table(text, separator, 0, width, words=words, given_decimal=decimal)
    start = _first_row(table, run)
    if start is None:
        return None
    table = replace(table, start=start)
    return table.headed_by_first_row() if _begins_with_labels(table) else _with_heading(table)


def _enough(lines: Sequence[str]) -> list[str]:
    """Return so many of the first lines as it takes to judge a table, and at least three."""
    taken: list[str] = []
    left = _MOST_CHARACTERS
    for line in lines[:_MOST_ROWS]:
        if left <= 0 and len(taken) >= 3:
            break
        taken.append(line)
        left -= len(line)
    return taken


def _rows(lines: Sequence[str], separator: str) -> list[Row]:
    return [[cell and tidy(cell) for cell in row] for _, _, row in rows_in(lines, separator)]


def _separator(text: Text, lines: list[str], decimal: str | None) -> str:
    """Return the separator with which most of the lines is numbers."""
    separators = separators_in(text)
    if len(separators) > 1 and _is_one_column_with_commas(text, lines, decimal):
        return NO_SEPARATOR
    cut = [line[:500] for line in lines[-5 * _LAST :]]
    # Blanks also split names and titles, so they must do much better than a real separator.
    scores = [
        sum(len(cell) + 1 for row in _rows(cut, each) for cell in row if is_number(cell))
        * (0.7 if each in (BLANKS, NO_SEPARATOR) else 1)
        for each in separators
    ]
    return next(s for s, n in zip(separators, scores, strict=True) if n >= 0.9 * max(scores))


def _is_one_column_with_commas(text: Text, lines: list[str], decimal: str | None) -> bool:
    """Return whether lines like "12,5" are one number each; they could as well be two."""
    body = [line.strip(" \n") for line in lines if _NO_WORDS.fullmatch(line)]
    with_commas = [line for line in body if "," in line]
    if not with_commas or not all(map(_COMMA_NUMBER.fullmatch, body)):
        return False
    if decimal is not None:
        return decimal == ","
    if any(re.search(r",0\d|^-0,", line) for line in body) or len(with_commas) < len(body) - 1:
        return True
    above = [*filter(str.strip, takewhile(lambda line: not _NO_WORDS.fullmatch(line), text.head))]
    if above and len(split(above[-1], ",")) == 2:
        return False
    raise ValueError(
        f"Lines like {with_commas[0][:40]!r} could be one number with a decimal comma, or two "
        'columns. Pass decimal="," for the first or decimal="." for the second.'
    )


def _holds_words(rows: list[Row], at: int) -> bool:
    cells = [row[at] for row in rows if at < len(row)]
    if not any(map(is_number, cells)):
        return any(map(is_word, cells))
    late = cells[-min(_LAST, max(3, len(cells) // 2)) :]  # a title may have numbers too
    return sum(map(is_word, late)) > max(1, len(late) / 5)


def _first_row(table: Table, typical: list[Row]) -> int | None:
    """Return the first line that has values, and words only in the columns of words."""

    def values_in(line: str) -> Row:
        row = [*map(tidy, split(line, table.separator))]
        cells = [cell for at, cell in enumerate(row) if at not in table.words]
        return [] if is_comment(row) or any(map(is_word, cells)) else cells

    lines, n_numbers = table.text.head, table.width - len(table.words)
    is_full = {sum(map(bool, row)) > 1 and len(row) for row in typical[1:]} == {table.width}
    for at, line in enumerate(lines):
        cells = values_in(line)
        n_filled = sum(cell not in ("", "-") for cell in cells)  # a dash may stand for no unit
        if not n_filled and (table.width > 1 or line.strip() != '""'):  # a missing value
            continue
        following = (each for each in lines[at + 1 : at + _LAST] if each.strip(' \t\n,;|"'))
        may_be_title = n_filled == 1 and (
            n_numbers > 2 or (table.width > 1 and len(split(line, table.separator)) == 1)
        )
        if not n_filled or may_be_title:  # such as a year
            is_followed = any(values_in(next(following, line)))
            if not is_followed or (may_be_title and is_full and 0 not in table.words):
                continue
        while at and _has_values(table, lines[at - 1]):
            at -= 1
        return at
    return None


def _has_values(table: Table, line: str) -> bool:
    """Return whether a line is a row with a wrong word, which must not pass for a title."""
    row = [*map(tidy, split(line, table.separator))]
    has_values = any(re.fullmatch(r"-\d+|-?\d+[.,]\d+(?:[eE].\d+)?", cell) for cell in row)
    return (
        len(row) == table.width > 1 and has_values and not (is_comment(row) or tells_of_rate(row))
    )


def _begins_with_labels(table: Table) -> bool:
    """Return whether a first row of numbers is 0, 1, 2, ... or the labels of a 60MEA."""
    rows = [
        [c for at, c in enumerate(row) if c and at not in table.words]
        for row in table.sample[:_LAST]
    ]
    labels, below = rows[0] if rows else [], [cell for row in rows[1:] for cell in row]
    if not below or len(set(labels)) < max(2, len(labels)) or not "".join(labels).isdecimal():
        return False
    mea60 = set(Layout.mea60().names)
    are_counted = any(labels == [*map(str, range(n, n + len(labels)))] for n in (0, 1))
    has_decimals = sum(not cell.lstrip("-").isdigit() for cell in below) > 0.6 * len(below)
    is_unlike = are_counted or not set(below[: len(labels)]) <= mea60
    is_array = are_counted or set(labels) <= mea60
    return is_array and (has_decimals or (len(labels) >= 4 and is_unlike))


def _with_heading(table: Table) -> Table:
    """Add the nearest row above that names the columns; settings may stand in between."""
    lines = table.text.head[max(0, table.start - _LAST) : table.start]
    rows = [_heading_cells(line, table.separator, table.width) for line in lines]
    rows = [row for row in rows if any(row) and not row[0].startswith("sep=")]
    used = sorted({at for row in table.sample for at, cell in enumerate(row) if cell})
    units = _units(rows[-1]) if rows else []
    if not (len(rows) > 1 or any(map(is_unit, units))):
        units = []
    for row in (_with_row_names(each, table.sample) for each in rows[-1 - bool(units) :: -1]):
        # Only a first column goes without a name: the index that pandas and R write.
        is_named = all(at < len(row) and row[at] for at in used[1:])
        if is_named and not tells_of_rate(row) and (len(used) > 1 or not any(row[table.width :])):
            return replace(table, heading=row, units=units)
    return replace(table, units=units)


def _with_row_names(heading: Row, below: list[Row]) -> Row:
    """Add the heading that R leaves out above its row names 1, 2, 3."""
    counted = [(len(row) - 1, row[0]) for row in below[:3] if row]
    return ["", *heading] if counted == [(len(heading), number) for number in "123"] else heading


def _heading_cells(line: str, separator: str, width: int | None = None) -> Row:
    """Split a line of headings, which may be marked as a comment."""
    line = re.sub(r"^\s*[#%] ?(?![,;\t])", "", line)
    if separator != BLANKS:
        return [*map(tidy, split(line, separator))]
    # Blanks part columns, but also words: "time (ms)  El 12".
    line = tidy(line)
    ways = [re.split(r"\s{2,}|\t", line), _HEADING_AMONG_BLANKS.findall(line), split(line, BLANKS)]
    cells = next((each for each in ways if len(each) == width), [line] if width == 1 else ways[1])
    return [cell.strip('"') for cell in cells]


def _bare(row: Row) -> Row:
    return [cell.strip("()[] ") for cell in row]


def _units(row: Row) -> Row:
    """Return the units in a row that has nothing else."""
    pairs = list(zip(row, _bare(row), strict=True))
    fits = all(is_unit(unit) or unit.lower() in _NO_UNIT or cell[0] in "[(" for cell, unit in pairs)
    return ["" if unit == "-" else unit for _, unit in pairs] if fits else []
