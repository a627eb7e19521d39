"""Reading the design from a table: which rows are one well, and what was recorded when."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...core.checks import check_choice, warn
from ...core.display import counted, shortened
from ...io.designs.doses import control_rank, with_doses
from ...io.designs.matching import as_plate_map, filled, for_one, of_file
from ...io.designs.reading import Design, one_spelling, role_of
from ...io.plates import plain_well
from ..measures import MEASURES

Groups: TypeAlias = str | Design

WITHIN_WELL = ("unit", "unit_a", "unit_b", "electrode", "electrode_a", "electrode_b", "channel")
WELL = ["plate", "well"]


def well_values(
    table: pd.DataFrame,
    measure: str,
    groups: Groups = "treatment",
    replicate: Sequence[str] = (),
    baseline: Any = None,
) -> pd.DataFrame:
    """Return a value for each well, session and group, with its plate, treatment and dose.

    The column `replicate` joins the columns of that name. A `baseline` session is what the other
    values are a percentage of.
    """
    table = _under_our_headings(table)
    check_choice("measure", measure, table.select_dtypes(["number", "bool"]).columns)
    if not replicate and {*WELL}.isdisjoint(table):
        raise ValueError("The table does not say which rows are one well. Add a column well.")
    for name in replicate:
        check_choice("column for replicate", name, table.columns)
    if not isinstance(groups, str) or (groups not in table and os.path.isfile(groups)):  # noqa: PTH113
        table, groups = _mapped(table, groups), "treatment"
    check_choice("column for groups", groups, table.columns)
    rows = pd.DataFrame({name: _names(table, name) for name in (*WELL, "session", "treatment")})
    rows["group"] = rows[groups] if groups in rows else _names(table, groups)
    is_time = role_of(groups) in ("session", "age") and baseline is None
    if is_time and rows.groupby("group")["session"].nunique().max() == 1:
        rows["session"] = ""  # it only says the group again
    rows[WELL] = rows[WELL].astype(str).assign(well=rows["well"].map(plain_well))
    rows["replicate"] = [" ".join(map(str, row)) for row in table[[*replicate]].to_numpy()]
    rows[["dose", "dose_unit"]] = with_doses(table)[["dose", "dose_unit"]]
    flags = _names(table, "control").astype(str).str.lower()
    rows["is_control"] = flags.isin(["true", "1", "yes", "x"])
    rows["value"] = table[measure].astype(float)
    if (is_infinite := np.isinf(rows["value"])).any():
        warn(f"{measure} is infinite in {wells_of(rows[is_infinite])}. That counts as missing.")
        rows.loc[is_infinite, "value"] = np.nan
    if rows["plate"].eq("").any() and rows["plate"].ne("").any():
        raise ValueError("Some rows of the table have a plate and others none. Fill those in.")
    rows = _told_apart(rows, table.drop(columns=[measure, groups]))
    keys = [name for name in rows if name != "value"]
    rows = rows.groupby(keys, sort=False, dropna=False, as_index=False)["value"].mean()
    return rows if baseline is None else relative(rows, baseline)


def relative(rows: pd.DataFrame, baseline: Any) -> pd.DataFrame:
    """Return the values in percent of the same well's in one session."""
    check_choice("session for baseline", baseline, rows["session"].unique())
    own = rows["value"].where(rows["session"] == baseline)
    own = own.groupby([rows[name] for name in (*WELL, "replicate")]).transform("mean")
    if not (own > 0).all():
        warn(f"Left out for want of a baseline above 0: {wells_of(rows[~(own > 0)])}.")
    return rows.assign(value=100 * rows["value"] / own)[own > 0]


def wells_of(rows: pd.DataFrame) -> str:
    """Return the names of the rows' wells for a message."""
    names = (rows["plate"] + " " + rows["well"]).str.strip()
    return shortened(names.mask(names == "", rows["replicate"]).unique())


def without_empty(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the rows that have something in a column, and say which do not."""
    is_empty = rows[name] == ""
    if is_empty.any() and not is_empty.all():
        warn(
            f"Left out {counted(is_empty.sum(), 'row')} without a {name}: "
            f'{wells_of(rows[is_empty])}. If that should be "None", which pandas reads as missing, '
            "pass keep_default_na=False to pandas, or give us the plate map's path."
        )
    return rows[~is_empty]


def control_of(rows: pd.DataFrame, control: Any) -> tuple[Any, str]:
    """Return the group that the others are compared with, and any doubt about that."""
    names = rows["group"].unique().tolist()
    if len(names) < 2:
        raise ValueError(
            f"A comparison takes two groups, but the table has {shortened(names) or 'none'}. Give "
            "a plate map, such as groups={'A1': 'control', 'A2': 'drug'}, or another column."
        )
    if control is not None:
        control = next((n for n in names if str(n).casefold() == str(control).casefold()), control)
        check_choice("control", control, names)
        return control, ""
    if all(isinstance(name, int | float) for name in names):
        return min(names), ""
    marked = rows.groupby("group", sort=False)["is_control"].all()
    named = sorted((name for name in names if control_rank(name) >= 0), key=control_rank)
    likely = marked.index[marked].tolist() or named
    if len(likely) == 1 or [control_rank(name) for name in likely].count(0) == 1:
        return min(likely, key=lambda name: control_rank(name) != 0), ""
    control, *others = likely or names
    return control, (
        f"{control!r} was taken as the control, but it could be {shortened(map(repr, others), 4)}. "
        "Name it with control=."
    )


def _under_our_headings(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"Give a table from ml.activity.summary, not a {type(table).__name__}.")
    named = [name for name in table.index.names if name is not None and name not in table]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    for name in sorted(table, key=lambda name: str(name).lower() != role_of(name)):
        role = role_of(name)
        is_absent = role in (*WELL, "session", "dose") and _names(table, role).eq("").all()
        if is_absent or (role == str(name).lower() and role not in table):
            table[role] = table[name]
    return table


def _names(table: pd.DataFrame, column: str) -> pd.Series:
    """Return a column of names as they were before pandas read it, with "" for none."""
    if column not in table:
        return pd.Series("", table.index, object)
    cells = table[column].astype(object).where(table[column].notna(), "")
    tidy = (
        cell.strip() if isinstance(cell, str) else int(cell) if _is_whole(cell) else cell
        for cell in cells
    )
    names = pd.Series([*tidy], table.index, object)
    return names if column in ("well", "control") else one_spelling(names)


def _is_whole(cell: Any) -> bool:
    return isinstance(cell, float) and cell.is_integer()


def _mapped(table: pd.DataFrame, plate_map: Design) -> pd.DataFrame:
    """Return the table with the treatments of a plate map in place of its own."""
    design, keys = as_plate_map(plate_map), ("file", *WELL, "session")
    names = pd.DataFrame({key: _names(table, key).astype(str) for key in keys})
    if "well" in design:
        check_choice("column for a plate map", "well", table.columns)
        if set(design["well"]) <= set(names["plate"].map(plain_well)):  # as in {"P1": "control"}
            design = design.rename(columns={"well": "plate"})
    design = design if names["plate"].nunique() > 1 else for_one(design)
    parts = [
        filled(own[["well", "session"]], of_file(design, *source))
        for source, own in names.groupby(["file", "plate"])
    ]
    given = pd.concat(parts).reindex(table.index, columns=["treatment", "dose", "dose_unit"])
    if given["treatment"].isna().all():
        raise ValueError(
            f"The plate map names {shortened(design.iloc[:, 0].unique(), 4)}, but the table has "
            f"{shortened(names['well'].unique(), 4) or 'none'}. Map each well to its group."
        )
    listed = design.loc[design["treatment"] != ""].get("well", ())
    if absent := sorted({*listed} - {"", *names["well"].map(plain_well)}):
        warn(
            f"The table lacks these wells of the plate map: {shortened(absent)}. A spike list may "
            "omit silent wells, and leaving them out hides an effect. To keep them, give the map "
            "to ml.activity.summary as design=."
        )
    return table.assign(**given, control="")


def _told_apart(rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Take ages as sessions, and likewise any column that tells a well's rows apart."""
    parts = table[[name for name in (*WITHIN_WELL, "start_s") if name in table]]
    others = table.drop(columns=[*rows, *parts, *MEASURES, "observed_s"], errors="ignore")

    def n_repeats(*more: pd.Series) -> int:
        return int(pd.concat([rows.drop(columns="value"), parts, *more], axis=1).duplicated().sum())

    def add(role: str, cells: pd.Series) -> None:
        rows[role] = (rows[role].astype(str) + ", " + cells).str.removeprefix(", ")

    for name in [name for name in others if role_of(name) == "age"]:
        ages = _names(others, name).astype(str)
        if ages.groupby(rows["session"]).nunique().max() > 1:
            add("session", f"{name} " + ages)
    if not n_repeats() or (rows["well"].eq("").all() and rows["replicate"].ne("").any()):
        return rows
    texts = {name: others[name].map(str) for name in others}
    for name, cells in sorted(texts.items(), key=lambda each: each[1].nunique()):
        is_label = others[name].dtype.kind != "f" or others[name].mod(1).max() == 0
        is_shared = cells.nunique() <= len(rows) / 2 or rows["well"].nunique() == 1
        if is_label and is_shared and n_repeats(cells) < 0.75 * n_repeats():
            has_groups = rows.groupby(cells)["group"].nunique().gt(1).any()
            role = "session" if has_groups and name not in ("culture", "dish", "batch") else "plate"
            add(role, cells if role == "plate" else f"{name} " + cells)
            warn(f"A well has several rows, so the column {name!r} was taken as its {role}.")
    if n_repeats():
        doubt = (
            "A well has several rows, and nothing tells them apart. If they are of different "
            "plates, add a column plate. If they are of the same wells, add a column session."
        )
        if rows.groupby([*WELL, "session"])["group"].nunique().gt(1).any():
            raise ValueError(doubt)
        warn(f"{doubt} They were averaged.")
    return rows
