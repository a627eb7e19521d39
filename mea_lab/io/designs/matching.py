"""Which rows of a design speak of a file, and of each of its wells and sessions."""

import re
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from ...core.checks import warn
from ...core.display import shortened
from ...core.sorting import Sorting
from ..plates import is_on_plate, plain_well, smallest_plate
from .reading import KEYS, Design, read_design


def of_file(design: pd.DataFrame, file: str, plate: str = "", age: Any = None) -> pd.DataFrame:
    """Return the rows for a file, by its path or by the plate that it states or is named after."""
    path = "/" + file.replace("\\", "/").casefold()
    ends = [path, *(re.sub(rf"(\.\w+){{1,{n}}}$", "", path) for n in (1, 2))]
    if not {"file", "plate"} & set(design) and plain_well(stem(file)) in set(design["well"]):
        design = design.rename(columns={"well": "file"})  # as in {"dish1": "control"}
    if "file" in design:
        names = design["file"].map(lambda name: "/" + name.replace("\\", "/").lstrip("./"))
        fits = [n for n in names.unique() if any(end.endswith(n.casefold()) for end in ends)]
        if not fits:  # the design may have been written on another computer
            fits = [n for n in names.unique() if stem(n).casefold() == stem(path)]
            fits = fits if len(fits) == 1 and fits[0].count("/") > 1 else []
        deepest = max((name.count("/") for name in fits), default=0)
        is_own = names.isin([name for name in fits if name.count("/") == deepest])
        general = design[names == "/"].drop(columns="file")
        own = design[is_own].drop(columns="file")
        plate = next((name for name in own.get("plate", ()) if name), plate)
        return pd.concat([of_file(general, file, plate), own]) if "well" in general else own
    if "plate" in design and (file or plate):
        names = [name for name in design["plate"].unique() if name]
        fits = [name for name in names if name.casefold() in (plate.casefold(), stem(path))] or [
            name for name in names if _is_in(name, "/".join(path.split("/")[-2:]))
        ]
        design = design[design["plate"].isin(["", *fits] if len(fits) == 1 else [""])]
    if age is not None and "age" in design and design["age"].nunique() > 1:
        design = design[pd.to_numeric(design["age"], errors="coerce").fillna(age) == age]
    return design


def stem(file: str) -> str:
    """Return "p1" for "day3/p1.csv.gz"."""
    return re.sub(r"(\.[a-zA-Z]\w{0,4}){1,2}$", "", PurePosixPath(file.replace("\\", "/")).name)


def filled(table: pd.DataFrame, design: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of one file with what the design says; an empty key stands for all."""
    spellings = {"well": plain_well, "session": lambda name: str(name).casefold()}
    keys = [key for key in spellings if key in design and key in table]
    if "session" in keys and not set(map(spellings["session"], table["session"])) - {""}:
        keys.remove("session")  # the design names the file's one session
    ours, theirs = (
        [tuple(spellings[key](row[key]) for key in keys) for row in each.to_dict("records")]
        for each in (table, design)
    )
    given: dict[tuple[str, ...], dict[str, Any]] = {}
    for key, row in zip(theirs, design.drop(columns=keys).to_dict("records"), strict=True):
        for name, cell in row.items():
            if cell != "" and (other := given.setdefault(key, {}).setdefault(name, cell)) != cell:
                raise ValueError(
                    f"The design lists {' '.join(key).strip() or 'a file'} twice, with the {name} "
                    f"{other!r} and {cell!r}. Keep one row, or add a column file that tells them "
                    "apart."
                )
    if "session" in keys and (odd := {k[-1] for k in theirs} - {"", *(k[-1] for k in ours)}):
        warn(f"The file lacks these sessions of the design: {shortened(sorted(odd))}.")
    rows = table.to_dict("records")
    for row, key in zip(rows, ours, strict=True):
        for wider in (("",) * len(key), ("", *key[1:]), (*key[:-1], ""), key):
            row |= given.get(wider, {})
    return pd.DataFrame(rows, table.index, [*dict.fromkeys([*table, *design])])


def with_wells(sorting: Sorting, design: pd.DataFrame) -> Sorting:
    """Return the sorting with the design's wells that never fired, which a spike list omits."""
    present, stated = {*map(plain_well, sorting.well_names)}, sorting.settings.get("n_wells")
    new = [well for well in dict.fromkeys(design.get("well", ())) if well and well not in present]
    if new and not present:
        raise ValueError(f"The design names the wells {shortened(new, 4)}, but the file has none.")
    size = stated or smallest_plate(present)
    doubtful = [well for well in new if not (size and is_on_plate(well, size))]
    absent = [
        well for well in doubtful if stated or (size and not is_on_plate(well, max(size, 96)))
    ]
    if absent:
        warn(f"Left out, as the plate has no such wells: {shortened(absent)}. Check the design.")
    if doubtful := [well for well in doubtful if well not in absent]:
        warn(
            f"The wells {shortened(doubtful)} have no spike, and count as silent. If they are not "
            "on this plate, take them out of the design."
        )
    added = dict.fromkeys((well for well in new if well not in absent), "")
    old = {well: sorting.treatments.get(well, "") for well in sorting.well_names}
    return sorting._replace(treatments=old | added) if added else sorting


def as_plate_map(given: Design) -> pd.DataFrame:
    """Read a design whose treatments are wanted; its only further column may stand for them."""
    design = read_design(given)
    others = [name for name in design if name not in KEYS]
    if "treatment" not in design and len(others) != 1:
        raise ValueError(
            f"The plate map has the columns {shortened(design.columns)}. Head the one with the "
            "groups treatment."
        )
    return design if "treatment" in design else design.rename(columns={others[0]: "treatment"})


def treated(sorting: Sorting, given: Design) -> Sorting:
    """Return the sorting with the treatments and doses of a plate map."""
    design, settings = as_plate_map(given), sorting.settings
    if any(design[key].nunique() > 1 for key in ("file", "plate") if key in design):
        design = of_file(design, sorting.files[0], settings.get("plate", ""))
    if design.empty and not isinstance(given, dict):
        raise ValueError("No row of the plate map is for this file. Check its files and plates.")
    sorting = with_wells(sorting, design)
    rows = filled(pd.DataFrame({"well": sorting.well_names}), design).set_index("well").fillna("")
    treatments = {well: str(name) for well, name in rows["treatment"].items() if name != ""}
    if "dose" in rows:
        doses = (rows["dose"].astype(str) + " " + rows.get("dose_unit", "")).str.strip()
        settings["doses"] = settings.get("doses", {}) | doses[rows["dose"] != ""].to_dict()
    return sorting._replace(treatments=sorting.treatments | treatments, settings=settings)


def _is_in(plate: str, path: str) -> bool:
    """Return whether a plate's name is a word of a path, as "Plate 1" is of "plate1_day3"."""
    word = r"[\W_]?".join(re.findall(r"\d+|[^\W\d_]+", plate.casefold()) or [re.escape(plate)])
    return bool(re.search(rf"(?<![^\W_])(?:plate)?{word}(?![^\W_])", path))
