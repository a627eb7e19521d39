"""Which rows of a design speak of a file, and of each of its wells and sessions."""

import re
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from ...core.checks import warn
from ...core.display import shortened
from ...core.sorting import Sorting
from ..plates import is_on_plate, plain_well, smallest_plate
from .doses import name_and_dose
from .reading import KEYS, Design, read_design

ANY_FILE = "*"


def of_file(design: pd.DataFrame, file: str, plate: str = "", age: Any = None) -> pd.DataFrame:
    """Return the rows for a file, by its path or by the plate that it states or is named after."""
    path = "/" + file.replace("\\", "/").casefold()
    if not {"file", "plate"} & set(design) and plain_well(stem(file)) in set(design["well"]):
        design = design.rename(columns={"well": "file"})  # as in {"dish1": "control"}
    if "file" in design:
        names, design = design["file"], design.drop(columns="file")
        fits = {name: _parts_shared(name, path) for name in names.unique() if name}
        best = [name for name, n in fits.items() if n and n == max(fits.values())]
        own = design[names.isin([*best, ANY_FILE])]
        plate = next(filter(None, own.get("plate", ())), plate)
        general = design[names == ""]
        return pd.concat([of_file(general, file, plate, age), own]) if len(general) else own
    if "plate" in design:
        plates = [name for name in design["plate"].unique() if name]
        best = [name for name in plates if name.casefold() in (plate.casefold(), stem(path))]
        best = best or [name for name in plates if _is_in(name, "/".join(path.split("/")[-2:]))]
        design = design[design["plate"].isin(["", *best] if len(best) == 1 else [""])]
    if age is not None and "age" in design and design["age"].nunique() > 1:
        design = design[pd.to_numeric(design["age"], errors="coerce").fillna(age) == age]
    return design


def for_one(design: pd.DataFrame) -> pd.DataFrame:
    """Return a design that fits any file, if it names no files and a single plate at one age."""
    is_one = "plate" in design and design.filter(["plate", "age"]).nunique().max() == 1
    return design.assign(file=ANY_FILE) if is_one and "file" not in design else design


def stated(sorting: Sorting, table: pd.DataFrame) -> pd.DataFrame:
    """Return what the file itself says of a table's wells and sessions, with None for the rest."""
    facts, names, rows = sorting.settings, sorting.treatments, []
    for well, session in table[["well", "session"]].to_numpy():
        doses, name = facts.get("doses", {}), names.get(well, "")
        if isinstance(dose := doses.get(well), dict):
            # A silent well has no row that tells its dose, but its like may have.
            alike = {own.get(session) for w, own in doses.items() if names.get(w) == name} - {None}
            dose = dose.get(session, alike.pop() if len(alike) == 1 else None)
            dose = session if name_and_dose(f"dose {session}")[1] else dose
            dose = None if "wash" in session.lower() else dose
        is_control = well in facts["controls"] if facts.get("controls") else None
        name = name.removesuffix(f" {dose}") or "control" * bool(is_control)
        rows.append([well, session, name, dose or None, is_control])
    return pd.DataFrame(rows, columns=["well", "session", "treatment", "dose", "control"])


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
    design = of_file(for_one(design), sorting.files[0], settings.get("plate", ""))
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


def _parts_shared(name: str, path: str) -> int:
    """Return in how many last parts a name fits a path; a whole path may be another computer's."""
    *folders, file = name.replace("\\", "/").casefold().removeprefix("./").split("/")
    *own_folders, own = path.split("/")
    same = [a == b for a, b in zip(folders[::-1], own_folders[::-1], strict=False)]
    fits = all(same) or not folders[0] or folders[0].endswith(":")
    is_named = file in (own, own.rpartition(".")[0], stem(own))
    return 1 + [*same, False].index(False) if fits and is_named else 0
