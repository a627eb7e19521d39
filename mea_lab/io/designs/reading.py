"""The one reader of designs, from a file, a DataFrame or a dictionary, as a grid or a list."""

import os
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from ...core.checks import PathLike, warn
from ...core.display import shortened
from ..paths import existing_path, problems_named
from ..plates import plain_well, well_place
from ..tables.cells import as_whole, plain, tidy
from ..tables.small import read_cells
from .doses import UNIT, amounts

Design: TypeAlias = PathLike | Mapping[Any, Any] | pd.Series | pd.DataFrame
Row: TypeAlias = list[Any]

KEYS = ("file", "plate", "well", "session")
_HEADINGS = {
    "file": "files?(name|path)?|path",
    "plate": "plates?(id|name|sn|no|nr|number|barcode)?|barcode|mea",
    "well": "wells?(id|name|label|no|nr|number|position)?",
    "session": "sessions?(id|name)?|timepoint|phase",
    "treatment": "treatments?(id|name)?|compounds?(name)?|drugs?|substance|conditions?|groups?",
    "dose": "doses?|conc|concentration",
    "dose_unit": "(dose|conc|concentration)?units?",
    "duration": "duration|length",
    "age": "age|div|days?",
    "control": "(is)?control",
}
_WITH_UNIT = re.compile(rf"(.+?)[\s_/,(\[]+(?:in )?({UNIT}|s|sec|min)[)\]]?", re.IGNORECASE)
_SECONDS = {"": 1, "s": 1, "sec": 1, "min": 60, "h": 3600}


def read_design(given: Design) -> pd.DataFrame:
    """Return a design as a list under our own headings, in which "" stands for an empty cell."""
    if isinstance(given, Mapping | pd.Series | pd.DataFrame):
        return _design(_rows(given), [])
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"A design is a file, a DataFrame or a dict, not {type(given).__name__}.")
    with problems_named(path := existing_path(given)):
        cells = read_cells(path, _is_heading)
        for note in cells.notes:
            warn(f"{path.name}: {note}")
        if not cells.rows:
            raise ValueError("The design has a heading and no rows. Fill it in, and save it.")
        return _design([cells.heading, *cells.rows], cells.above[-1] if cells.above else [])


def role_of(heading: Any) -> str:
    """Return "dose" for "Concentration (µM)", and "" for a heading that we do not know."""
    name = plain(match[1] if (match := _WITH_UNIT.fullmatch(str(heading)[:200])) else str(heading))
    return next((role for role, words in _HEADINGS.items() if re.fullmatch(words, name)), "")


def one_spelling(names: pd.Series) -> pd.Series:
    """Return the names, with those that differ only in case spelled as the first of them."""
    first: dict[Any, Any] = {}
    spelled = {
        name: first.setdefault(str(name).casefold().rstrip("."), name) for name in names.unique()
    }
    if changed := [f"{old!r} as {new!r}" for old, new in spelled.items() if str(old) != str(new)]:
        warn(f"Names that differ only in case were taken as one: {shortened(changed)}.")
    return names.map(spelled) if changed else names


def _is_heading(row: Row) -> bool:
    if {"of", "for", "map", "layout"} & {cell.lower() for cell in row}:
        return False  # a title, parted at its blanks
    roles = [*map(role_of, row)]
    is_list = not {"file", "plate", "well"}.isdisjoint(roles) or "treatment" in roles[1:]
    return (is_list and sum(map(bool, row)) > 1) or bool(_numbers(row)) or [*row[1:3]] == ["A", "B"]


def _rows(given: Mapping[Any, Any] | pd.Series | pd.DataFrame) -> list[Row]:
    """Return what is in memory as the rows of a file."""
    if not isinstance(given, pd.DataFrame):
        is_columns = isinstance(given, Mapping) and set(KEYS) & set(map(role_of, given))
        given = pd.DataFrame(given if is_columns else _entries(given), dtype=object)
    if any(given.index.names) or not pd.api.types.is_integer_dtype(given.index):
        given = given.reset_index(allow_duplicates=True)
    rows = [[_cell(cell) for cell in row] for row in [given.columns, *given.to_numpy(object)]]
    marks = [mark for mark in ";\t" if len(rows[0]) == 1 and mark in str(rows[0][0])]
    if marks:  # pandas read it with the wrong separator
        return _rows(pd.DataFrame([str(row[0]).split(marks[0]) for row in rows]))[1:]
    return rows


def _entries(given: Mapping[Any, Any] | pd.Series) -> list[dict[Any, Any]]:
    """Return the rows of a mapping from wells, files or plates, or from treatments to wells."""
    rows = []
    for key, entry in given.items():
        source = "file" if re.search(r"\.[a-z]\w{0,4}$|[/\\]", str(key)) else "plate"
        if isinstance(entry, list | tuple | set):
            rows += [{"well": well, "treatment": key} for well in entry]
        elif isinstance(entry, Mapping) and all(well_place(str(well)) for well in entry):
            rows += [{source: key} | row for row in _entries(entry)]
        else:
            facts = entry if isinstance(entry, Mapping) else {"treatment": entry}
            rows.append({"file" if source == "file" else "well": key, **facts})
    return rows or [{"well": "", "treatment": ""}]


def _cell(cell: Any) -> Any:
    if isinstance(cell, str | os.PathLike):
        return "" if re.fullmatch(r"Unnamed: \d+", str(cell)) else tidy(str(cell))
    return "" if pd.isna(cell) is True else cell


def _design(rows: list[Row], title: Row) -> pd.DataFrame:
    turned = [list(column) for column in zip(*rows, strict=True)]
    tries = (read(each) for read in (lambda r: _grids(r, title), _list) for each in (rows, turned))
    design = next((each for each in tries if each is not None), None)
    if design is None:
        raise ValueError(
            f"The design begins with {shortened(map(repr, rows[0]), 6)}, and names no wells, "
            "files or plates. Give it a column headed well, file or plate, or lay it out like the "
            "plate, with rows A, B, ... and columns 1, 2, ..."
        )
    keys = [name for name in KEYS if name in design]
    design[keys] = design[keys].map(lambda cell: as_whole(str(cell)))
    is_entry = design[keys].map(lambda cell: plain(cell) not in ("", "total", "sum", "mean"))
    design = design[is_entry.any(axis=1)].copy()
    for name in design:
        if name == "well":
            design[name] = design[name].map(plain_well)
        elif name == "duration":
            design[name] = [_seconds(*amount) for amount in amounts(design[name])]
        elif name not in ("file", "dose", "dose_unit"):
            design[name] = one_spelling(design[name])
    if (is_twice := design.duplicated()).any():
        warn(f"The design lists twice: {shortened(design[keys][is_twice].agg(' '.join, axis=1))}.")
    return design[~is_twice].reset_index(drop=True)


def _list(rows: list[Row]) -> pd.DataFrame | None:
    """Return the rows below a heading; a column of wells is also known by its cells."""
    start = next((at for at, row in enumerate(rows[:9]) if {*map(role_of, row)} & {*KEYS}), 0)
    heading, body = rows[start], rows[start + 1 :]
    if len(heading) == 2 and well_place(str(heading[0])):  # there is no heading
        heading, body = ["well", "treatment"], rows
    if sum(bool(well_place(str(cell))) for cell in heading) > len(heading) / 2:
        return None  # the wells run across
    table = pd.DataFrame([row for row in body if row != heading], columns=range(len(heading)))
    columns: dict[str, pd.Series] = {}
    for at in sorted(table, key=lambda at: plain(str(heading[at])) not in _HEADINGS):
        name, role, cells = str(heading[at]), role_of(heading[at]), table[at].astype(object)
        if role in ("dose", "duration") and (unit := _WITH_UNIT.fullmatch(name)):
            cells = cells.map(lambda c, u=unit[2]: f"{c} {u}" if str(c)[-1:].isdigit() else c)
        if role and role not in columns:
            columns[role] = cells
            if role not in ("treatment", "age") or plain(name) == role:
                continue  # but "group" and "DIV" stay too, as people ask for them by name
        if name in columns and not cells.equals(columns[name]):
            raise ValueError(f"The design has two columns headed {name!r}. Rename one.")
        if cells.ne("").any():
            columns[name or f"column {at + 1}"] = cells
    design = pd.DataFrame(columns)
    by_plain = {plain(name): name for name in columns}
    if "well" not in design and (number := by_plain.get("column") or by_plain.get("col")):
        letters = design.pop(by_plain["row"]).astype(str) if "row" in by_plain else ""
        design["well"] = letters + design.pop(number).astype(str).map(as_whole)
    for name in [name for name in design if name not in _HEADINGS]:
        if "well" not in design and design[name].map(lambda c: bool(well_place(str(c)))).all():
            design["well"] = design.pop(name)
    return design if {"file", "plate", "well"} & set(design) else None


def _grids(rows: list[Row], title: Row) -> pd.DataFrame | None:
    """Return the wells of a grid, or of several whose titles name their plates or columns."""
    grids: list[tuple[str, list[tuple[str, Any]]]] = []
    numbers: dict[int, str] = {}
    for row in rows:
        letter = re.fullmatch(r"(?:row )?([a-p])", str(row[0]), re.IGNORECASE)
        if letter and numbers:
            grids[-1][1].extend((letter[1] + n, row[at]) for at, n in numbers.items())
        elif found := _numbers(row):
            numbers, corner = found, row[0] if role_of(row[0]) not in ("", "well") else ""
            grids.append((str(corner or next((c for c in [*title, row[0]] if c), "")), []))
        title = [] if letter else row
    grids, plate = [grid for grid in grids if grid[1]], ""
    entries: dict[tuple[str, str], dict[str, Any]] = {}
    for at, (name, cells) in enumerate(grids):
        if len(grids) > 1 and (role_of(name) == "plate" or re.search(r"\d", name)):
            plate, name = name, "treatment"
        elif not name or (at == 0 and not role_of(name)) or len(grids) == 1:
            name = "treatment"
        for well, cell in cells:
            if cell != "" and entries.setdefault((plate, well), {}).setdefault(name, cell) != cell:
                raise ValueError(
                    f"The well {well} stands twice in the design. Above each grid, write its "
                    "plate, or what it holds, such as dose."
                )
    listed = [
        ({"plate": plate} if plate else {}) | {"well": well} | own
        for (plate, well), own in entries.items()
    ]
    return _list(_rows(pd.DataFrame(listed, dtype=object))) if entries else None


def _numbers(row: Row) -> dict[int, str]:
    """Return the plate's column at each place, if the row is the heading of a grid."""
    texts = [as_whole(str(cell)) for cell in row]
    texts = ["", *texts[:-1]] if texts[:2] == ["1", "2"] else texts  # R leaves out the corner
    found = {at: text for at, text in enumerate(texts) if at and re.fullmatch(r"\d\d?", text)}
    numbers = [*map(int, found.values())]
    is_grid = 1 in found and numbers == sorted(set(numbers)) and not well_place(texts[0])
    return found if is_grid and (2 in found or len(texts) == 2 > len(texts[0])) else {}


def _seconds(number: float, unit: str) -> float | str:
    if pd.isna(number) and not unit:
        return ""
    if not (number > 0 and unit.lower() in _SECONDS):
        text = f"{number:g} {unit}".removeprefix("nan ").strip()
        raise ValueError(f"The design has the duration {text!r}. Give seconds above 0.")
    return number * _SECONDS[unit.lower()]
