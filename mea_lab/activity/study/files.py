"""One table from many files, read one at a time, with their design beside their figures."""

import inspect
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ...core.checks import PathLike, check_choice, warn, warning_listener
from ...core.display import counted, shortened
from ...core.sorting import Sorting
from ...io.designs.doses import name_and_dose, with_doses
from ...io.designs.matching import filled, of_file, stem, with_wells
from ...io.designs.reading import Design, one_spelling, read_design
from ...io.spike_lists.folders import judge_sorting, opened, ranked
from ...io.spike_lists.reading import read_sorting
from ..records import KEY

One: TypeAlias = Sorting | PathLike
Data: TypeAlias = One | Iterable[One] | Mapping[Any, One]
Summarise: TypeAlias = Callable[[Sorting], pd.DataFrame]

_FIRST = ["file", "plate", "well", "session", "treatment", "dose", "dose_unit"]
_AGE = re.compile(r"(?<![a-z])div[\s_-]?(\d{1,3})(?!\d)", re.IGNORECASE)


def tabled(
    data: Data, design: Design | None, summarise: Summarise, reading: dict[str, Any]
) -> pd.DataFrame:
    """Return the tables that `summarise` makes of each input, joined, and with their design."""
    for name in reading:
        check_choice("option of summary", name, [*inspect.signature(read_sorting).parameters][1:])
    if isinstance(data, Sorting) and design is None and not reading:
        figures = summarise(data)
        table = _stated(data, figures).dropna(axis=1, how="all")
        table = with_doses(table) if "dose" in table else table
        return _joined(table.assign(treatment=_treatments(data, figures)), figures)
    plan = pd.DataFrame(columns=["well"]) if design is None else read_design(design)
    parts, failed, said = [], {}, defaultdict[str, dict[str, str]](dict)
    is_one = isinstance(data, Sorting) or (
        isinstance(data, str | os.PathLike) and Path(data).is_file()
    )
    for name, path, one in _inputs(data, design, plan):
        messages: list[str] = []
        token = warning_listener.set(messages.append)
        try:
            parts.append(_part(name, path, one, plan, is_one, summarise, reading))
        except Exception as error:  # whatever one file does, the others are read
            failed[name] = error
        finally:
            warning_listener.reset(token)
        for message in messages:
            said[re.sub(r"[\d.,]+", "", message)].setdefault(name, message)
    for files in said.values():
        first, *others = files
        warn(f"{first}: {files[first]}" + f" Likewise {shortened(others, 4)}." * bool(others))
    if not parts:
        raise next(iter(failed.values()), ValueError("There is no sorting to summarise."))
    for name, problem in failed.items():
        warn(f"Left out {name}: {problem}")
    table = _completed(pd.concat([names for names, _ in parts], ignore_index=True), plan, [*failed])
    records = [figures.attrs[KEY] for _, figures in parts]
    table = _joined(table, pd.concat([figures for _, figures in parts], ignore_index=True))
    sources = sorted({source for record in records for source in record["sources"]})
    table.attrs[KEY] = records[0] | {
        "sources": sources,
        "n_edits": sum(r["n_edits"] for r in records),
    }
    if failed:
        table.attrs["failed"] = {name: str(problem) for name, problem in failed.items()}
    return table


def _inputs(data: Any, design: Design | None, plan: pd.DataFrame) -> Iterator[tuple[str, str, One]]:
    """Yield each input with a name of its own, and the path by which a design may know it."""
    if isinstance(data, Sorting | str | os.PathLike) or not isinstance(data, Iterable):
        data = [data]
    names, paths = set[str](), set[Path]()
    for at, item in enumerate(data):
        key, item = (str(item), data[item]) if isinstance(data, Mapping) else ("", item)
        if not isinstance(item, Sorting | str | os.PathLike):
            raise TypeError(
                f"Activity is measured on a Sorting or its file, not on a {type(item).__name__}. "
                "Sort first with ml.sort, or read a spike list with ml.io.read_sorting."
            )
        for one in [item] if isinstance(item, Sorting) else _files(Path(item), design, plan):
            if isinstance(one, Path) and one.resolve() in paths:
                warn(f"{one} was given twice, and counts once.")
                continue
            paths |= {one.resolve()} if isinstance(one, Path) else set()
            files = one.files if isinstance(one, Sorting) else [one.absolute()]
            path = Path(
                key if key and (one is item or one == Path(item)) else [*files, f"{at + 1}"][0]
            )
            is_inside = isinstance(one, Path) and one != Path(item).expanduser()
            name = one.relative_to(Path(item).expanduser()).as_posix() if is_inside else path.name
            for longer in (f"{path.parent.name}/{name}", f"{name} ({len(names) + 1})"):
                name = longer.lstrip("/") if name in names else name
            names.add(name)
            yield name, path.as_posix(), one


def _files(path: Path, design: Design | None, plan: pd.DataFrame) -> list[Path]:
    """Return a folder's sortings, and the files that the design names even if they are damaged."""
    path = path.expanduser()
    if not path.is_dir() or judge_sorting(path):
        return [path]
    skipped = (
        {Path(design).expanduser().resolve()} if isinstance(design, str | os.PathLike) else set()
    )
    named = {Path(name).name.casefold() for name in plan.get("file", ())}
    ranks = dict(ranked(path, lambda p: judge_sorting(p) or p.name.casefold() in named, skipped))
    if not any(ranks.values()):
        raise FileNotFoundError(f"The folder {path} holds no sortings. Name the files, if it does.")
    if others := [each.relative_to(path) for each, rank in ranks.items() if not rank]:
        warn(f"Passed over {counted(len(others), 'file')} in {path}: {shortened(others)}.")
    return [each for each, rank in ranks.items() if rank]


def _part(
    name: str,
    path: str,
    one: One,
    plan: pd.DataFrame,
    is_one: bool,
    summarise: Summarise,
    reading: dict[str, Any],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the design of one input's rows, and their figures."""
    in_name = _AGE.search(name)
    age = in_name and int(in_name[1])
    fits_all = is_one and all(plan[key].nunique() == 1 for key in ("file", "plate") if key in plan)
    own = plan if fits_all else of_file(plan, path, age=age)
    timed = own[own["duration"] != ""] if "duration" in own else own[:0]
    lengths = dict(
        zip(timed.get("session", [""] * len(timed)), timed.get("duration", ()), strict=True)
    )
    if len(lengths) and timed["duration"].nunique() > len(lengths):
        raise ValueError("The design gives one recording several durations. Keep one.")
    if not isinstance(one, Sorting):
        given = {"duration": lengths.get("", lengths)} if lengths else {}
        sorting = opened(Path(one), **reading | given)
    elif reading or (lengths and (one.sessions or [*lengths.values()] != [one.duration])):
        raise ValueError("It has been read already. Give its duration to ml.io.read_sorting.")
    else:
        sorting = one
    facts = sorting.settings
    age, plate = facts.get("age", age), str(facts.get("plate", ""))
    own = plan if fits_all else of_file(plan, path, plate, age)
    if len(plan) and own.empty:
        warn("No row of the design is for this file.")
    sorting = with_wells(sorting, own)
    figures = summarise(sorting)
    table = _stated(sorting, figures).assign(file=name, plate=plate, age=age)
    table = table.assign(**{key: facts[key] for key in ("genotype", "region") if key in facts})
    return filled(table, own.drop(columns=["file", "duration"], errors="ignore")), figures


def _treatments(sorting: Sorting, figures: pd.DataFrame) -> list[str]:
    return [sorting.treatments.get(well, "") for well in figures["well"]]


def _stated(sorting: Sorting, figures: pd.DataFrame) -> pd.DataFrame:
    """Return what the file says of each row, with None for the rest."""
    facts, rows = sorting.settings, []
    for well, session in figures[["well", "session"]].to_numpy():
        doses, name = facts.get("doses", {}), sorting.treatments.get(well, "")
        if isinstance(dose := doses.get(well), dict):
            # A silent well has no row that tells its dose, but its like have.
            alike = {d.get(session) for w, d in doses.items() if sorting.treatments.get(w) == name}
            dose = (
                dose.get(session) or (len(alike - {None}) == 1 and (alike - {None}).pop()) or None
            )
            dose = session if name_and_dose(f"x {session}")[1] else dose
            dose = None if "wash" in session.lower() else dose
        name = name.removesuffix(f" {dose}")
        is_control = well in facts["controls"] if facts.get("controls") else None
        rows.append([well, session, name or "control" * bool(is_control), dose or None, is_control])
    return pd.DataFrame(rows, columns=["well", "session", "treatment", "dose", "control"])


def _completed(table: pd.DataFrame, plan: pd.DataFrame, failed: list[str]) -> pd.DataFrame:
    """Name the plates and sessions that nothing has named, and make numbers of numbers."""
    unnamed = table["plate"] == ""
    table.loc[unnamed, "plate"] = [
        re.sub(r"([\s_-])[\s_-]+", r"\1", _AGE.sub("", file))
        .removesuffix(Path(file).name[len(stem(file)) :])
        .strip(" _-/")
        or "plate"
        for file in table["file"][unnamed]
    ]
    files = table.groupby("plate")["file"]
    if (is_shared := unnamed & (files.transform("nunique") > 1)).any():
        warn(
            f"Files whose names differ only in their DIV were taken as one plate: "
            f"{shortened(table['plate'][is_shared].unique(), 4)}. If they are not, give the design "
            "a column plate."
        )
    elif (
        unnamed.any()
        and "session" in plan
        and table.groupby("file")["session"].first().nunique() > 1
    ):
        warn("Each file was taken as a plate of its own. If not, give the design a column plate.")
    ages = pd.to_numeric(table["age"], errors="coerce").map("DIV {:g}".format, "ignore")
    table["session"] = table["session"].mask((table["session"] == "") & ages.notna(), ages)
    is_twice = table.duplicated(["plate", "well", "session"], keep=False)
    named = (table["session"] + " " + table["file"].map(stem)).str.strip()
    table["session"] = table["session"].mask(is_twice, named)
    read = {stem(file).casefold() for file in [*table["file"], *failed]}
    absent = {f for f in plan.get("file", ()) if f and stem(f).casefold() not in read}
    absent |= {*plan.get("plate", ())} - {"", *table["plate"]} if "file" not in plan else set()
    if absent:
        warn(f"The design names what is not among the files: {shortened(sorted(absent))}.")
    table = with_doses(table.assign(treatment=one_spelling(table["treatment"])))
    for name in table.columns.difference(_FIRST):
        with suppress(TypeError, ValueError):
            table[name] = pd.to_numeric(table[name])
    return table[_FIRST].join(table.drop(columns=_FIRST).dropna(axis=1, how="all"))


def _joined(names: pd.DataFrame, figures: pd.DataFrame) -> pd.DataFrame:
    measured = figures.drop(columns=["well", "session"])
    table = names.drop(columns=measured.columns, errors="ignore").join(measured)
    table.attrs = figures.attrs
    return table
