"""One table from many files, read one at a time, with their design beside their figures."""

import inspect
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ...core.checks import PathLike, check_choice, check_positive, warn, warning_listener
from ...core.display import counted, shortened
from ...core.sorting import Sorting
from ...io.designs.doses import with_doses
from ...io.designs.matching import ANY_FILE, filled, for_one, of_file, stated, stem, with_wells
from ...io.designs.reading import Design, one_spelling, read_design
from ...io.spike_lists.folders import judge_sorting, opened, ranked
from ...io.spike_lists.reading import read_sorting
from ...metrics.records import KEY

One: TypeAlias = Sorting | PathLike
Data: TypeAlias = One | Iterable[One] | Mapping[Any, One]
Summarise: TypeAlias = Callable[[Sorting], pd.DataFrame]

_FIRST = ["file", "plate", "well", "session", "treatment", "dose", "dose_unit"]
_STATED = ("plate", "age", "genotype", "region")  # settings in which a reader leaves a design
_OF_TIME = r"(?i)(?<![a-z])(?:before|after|pre|post|baseline|washout|day)(?![a-z])"
_AGE = re.compile(r"(?:^|[\s_/-]+|(?<=\d))div[\s_-]?(\d{1,3})(?!\d)", re.IGNORECASE)


def tabled(
    data: Data, design: Design | None, summarise: Summarise, reading: dict[str, Any]
) -> pd.DataFrame:
    """Return the tables that `summarise` makes of each input, joined, and with their design."""
    for name in reading:
        check_choice("option of summary", name, [*inspect.signature(read_sorting).parameters][1:])
    if isinstance(data, Sorting) and design is None and not reading:
        figures = summarise(data)
        table = stated(data, figures).dropna(axis=1, how="all")
        table["treatment"] = [data.treatments.get(well, "") for well in table["well"]]
        return _joined(with_doses(table) if "dose" in table else table, [figures])
    plan = pd.DataFrame(columns=["well"]) if design is None else read_design(design)
    if isinstance(data, Sorting | str | os.PathLike | pd.DataFrame) or not isinstance(
        data, Iterable
    ):
        data = [data]
    inputs: Iterable[tuple[str, One]] = _inputs(data, design, plan)
    if isinstance(data, Sized) and len(inputs := [*inputs]) == 1:
        plan = for_one(plan)
    parts, failed, said = [], {}, defaultdict[str, dict[str, str]](dict)
    for path, one in inputs:
        messages: list[str] = []
        token = warning_listener.set(messages.append)
        try:
            parts.append(_part(path, one, plan, summarise, reading))
        except Exception as error:  # whatever one file does, the others are read
            failed[path] = error
        finally:
            warning_listener.reset(token)
        for message in messages:  # a hundred files may say the same, with other numbers
            said[re.sub(r"[\d.,]+", "", message)].setdefault(path, message)
    if not parts:
        raise next(iter(failed.values()), ValueError("There is no sorting to summarise."))
    table = pd.concat([names for names, _ in parts], ignore_index=True)
    paths = [*table["file"].unique(), *failed]
    cut = os.path.commonprefix(paths).rfind("/") + 1  # noqa: RUF071
    for files in said.values():
        first, *others = (path[cut:] for path in files)
        warn(
            f"{first}: {next(iter(files.values()))}"
            + f" Likewise {shortened(others, 4)}." * bool(others)
        )
    for path, problem in failed.items():
        warn(f"Left out {path[cut:]}: {problem}")
    read = {stem(path).casefold() for path in paths}
    absent = {name for name in plan.get("file", ()) if stem(name).casefold() not in read}
    absent |= set() if "file" in plan else {*plan.get("plate", ())} - {*table["plate"]}
    if absent := absent - {"", ANY_FILE}:
        warn(f"The design names what is not among the files: {shortened(sorted(absent))}.")
    table = _joined(_completed(table.assign(file=table["file"].str[cut:])), [f for _, f in parts])
    if failed:
        table.attrs["failed"] = {path[cut:]: str(problem) for path, problem in failed.items()}
    return table


def _inputs(data: Any, design: Design | None, plan: pd.DataFrame) -> Iterator[tuple[str, One]]:
    """Yield each input with the path by which a design may know it."""
    seen = {Path(design).expanduser().resolve()} if isinstance(design, str | os.PathLike) else set()
    named = {Path(name).name for name in plan.get("file", ())}  # read even if they look damaged
    for at, item in enumerate(data, 1):
        key, item = (str(item), data[item]) if isinstance(data, Mapping) else ("", item)
        if isinstance(item, Sorting):
            yield key or Path([*item.files, str(at)][0]).as_posix(), item
            continue
        if not isinstance(item, str | os.PathLike):
            raise TypeError(
                f"Activity is measured on a Sorting or its file, not on a {type(item).__name__}. "
                "Sort first with ml.sort, or read a spike list with ml.io.read_sorting."
            )
        path = Path(item).expanduser().absolute()
        if not path.is_dir() or judge_sorting(path):
            if path.resolve() not in seen:  # as the design, or as a file that was given twice
                yield key or path.as_posix(), path
            seen.add(path.resolve())
            continue
        ranks = dict(ranked(path, lambda each: judge_sorting(each) or each.name in named, seen))
        if not any(ranks.values()):
            raise FileNotFoundError(f"The folder {path} holds no sortings. Name the files.")
        if others := [each.relative_to(path) for each, rank in ranks.items() if not rank]:
            warn(f"Passed over {counted(len(others), 'file')} in {path}: {shortened(others)}.")
        seen |= {each.resolve() for each, rank in ranks.items() if rank}
        yield from ((each.as_posix(), each) for each, rank in ranks.items() if rank)


def _part(
    path: str, one: One, plan: pd.DataFrame, summarise: Summarise, reading: dict[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the design of one input's rows, and their figures."""
    age = next(map(int, _AGE.findall("/".join(path.split("/")[:-3:-1]))), None)
    reading = reading | _duration(of_file(plan, path, age=age))
    sorting = one if isinstance(one, Sorting) else opened(Path(one), **reading)
    if sorting is one and reading:
        if sorting.sessions or not isinstance(reading.get("duration"), Real) or len(reading) > 1:
            raise ValueError(
                f"It has been read already. Give {shortened(reading)} to read_sorting."
            )
        sorting = sorting._replace(duration=check_positive("duration", reading["duration"]))
    facts = {"plate": "", "age": age} | sorting.settings
    own = of_file(plan, path, str(facts["plate"]), facts["age"])
    if len(plan) and own.empty:
        warn("No row of the design is for this file.")
    is_used = own.filter(["treatment", "dose"]).ne("").any(axis=1) | ("treatment" not in own)
    figures = summarise(sorting := with_wells(sorting, own[is_used]))
    table = stated(sorting, figures).assign(
        file=path, **{k: facts[k] for k in _STATED if k in facts}
    )
    return filled(table, own.drop(columns="duration", errors="ignore")), figures


def _duration(design: pd.DataFrame) -> dict[str, Any]:
    """Return the keyword of `read_sorting` for the lengths that a file's design gives."""
    given = design.reindex(columns=["session", "duration"], fill_value="").drop_duplicates()
    given = given[given["duration"] != ""].set_index("session")["duration"]
    if given.index.has_duplicates:
        raise ValueError("The design gives one recording several durations. Keep one.")
    return {"duration": given.get("", given.to_dict())} if len(given) else {}


def _completed(table: pd.DataFrame) -> pd.DataFrame:
    """Name the plates and sessions that nothing has named, and make numbers of numbers."""
    is_unnamed = table["plate"] == ""
    folders = table["file"].str.replace(r"[^/]*$", "", regex=True)
    named = (folders + table["file"].map(stem)).str.replace(_AGE, "", regex=True).str.strip(" _-/")
    table["plate"] = table["plate"].mask(is_unnamed, named.replace("", "plate"))
    files = table[is_unnamed].drop_duplicates("file")
    if shared := files["plate"][files["plate"].duplicated()].unique().tolist():
        warn(
            f"Files whose names differ only in their DIV were taken as one plate: "
            f"{shortened(shared, 4)}. If they are not, give the design a column plate."
        )
    elif files["session"].nunique() > 1 or files["file"].str.contains(_OF_TIME).sum() > 1:
        warn("Each file was taken as a plate of its own. If not, give the design a column plate.")
    ages = pd.to_numeric(table["age"], errors="coerce").map("DIV {:g}".format)
    table["session"] = table["session"].mask((table["session"] == "") & (ages != "DIV nan"), ages)
    named = (table["session"] + " " + folders + table["file"].map(stem)).str.strip()
    is_twice = table.duplicated(["plate", "well", "session", "age"], keep=False)
    table = table.assign(session=table["session"].mask(is_twice, named))
    table = with_doses(table.assign(treatment=one_spelling(table["treatment"])))
    if len(words := table["dose_unit"][table["dose"].isna() & (table["dose_unit"] != "")]):
        warn(f"These doses are no numbers, and stand in dose_unit: {shortened(words.unique())}.")
    for name in table.columns.difference(_FIRST):
        with suppress(TypeError, ValueError):
            table[name] = pd.to_numeric(table[name])
    return table[_FIRST].join(table.drop(columns=_FIRST).dropna(axis=1, how="all"))


def _joined(names: pd.DataFrame, parts: list[pd.DataFrame]) -> pd.DataFrame:
    figures = pd.concat(parts, ignore_index=True).drop(columns=["well", "session"])
    table = names.drop(columns=figures.columns, errors="ignore").join(figures)
    records = [part.attrs[KEY] for part in parts]
    sources = sorted({source for record in records for source in record["sources"]})
    is_curated = any(record["is_curated"] for record in records)
    table.attrs[KEY] = records[0] | {"sources": sources, "is_curated": is_curated}
    return table
