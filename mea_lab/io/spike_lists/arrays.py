"""Spike times among the arrays of a MATLAB or NumPy file."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.display import shortened
from ..arrays import matlab, numpy_files
from ..arrays.variables import Variable, last_part, stored_rate
from ..choices import refuse_unused
from ..limits import check_spike_count
from ..plausibility import looks_like_trains
from ..tables.text import Text
from .listed import Listed, listed_trains
from .sorters import wave_clus
from .text import layouts
from .text.headings import Columns, find_roles


def read(
    path: Path,
    *,
    sampling_rate: float | None = None,
    time_unit: str | None = None,
    columns: Columns | None = None,
    units_per_electrode: bool | None = None,
) -> Listed:
    """Read what Wave_clus wrote, or else any arrays of spike times."""
    with path.open("rb") as file:
        kind = numpy_files if is_numpy(path, file.read(4096)) else matlab
    of_tables = {"columns": columns, "units_per_electrode": units_per_electrode}
    with kind.open_variables(path) as variables:
        if found := wave_clus.from_variables(path, variables, sampling_rate):
            refuse_unused("Wave_clus wrote it", time_unit=time_unit, **of_tables)
        return found or _from_variables(path, variables, sampling_rate, time_unit, of_tables)


def is_numpy(path: Path, head: bytes) -> bool:
    """Return whether a file is a .npy or a .npz."""
    return numpy_files.recognises_npy(path, head) or numpy_files.recognises_npz(path, head)


def _from_variables(
    path: Path,
    variables: Mapping[str, Variable],
    sampling_rate: float | None,
    time_unit: str | None,
    of_tables: dict[str, Any],
) -> Listed:
    """Read vectors of times and labels, or a vector for each unit, or one matrix as a table."""
    stored, arrays = stored_rate(variables), {n: v for n, v in variables.items() if v.size > 1}
    options: dict[str, Any] = of_tables | {
        "sampling_rate": sampling_rate or stored,
        "time_unit": time_unit,
    }
    vectors = {name: each for name, each in variables.items() if each.size in (0, *each.shape)}
    if table := _times_and_labels({name: each for name, each in arrays.items() if name in vectors}):
        text = _as_text(path, np.column_stack([*table.values()]), [*table])
        found = layouts.read(text, **options)
    elif trains := _trains(vectors):
        refuse_unused("It has a vector for each unit", **of_tables)
        found = listed_trains(trains, "arrays")
        found.to_seconds("", time_unit, sampling_rate or stored)
    elif (matrix := _only_matrix(arrays)) is not None:
        found = layouts.read(_as_text(path, matrix, []), **options)
    else:
        listed = shortened(f"{name!r} {each.shape}" for name, each in arrays.items()) or "nothing"
        raise ValueError(
            f"It has no spike times that can be told from the rest: it holds {listed}. Save a cell "
            "array with each unit's times, or two vectors named times and units. Open recordings "
            "with ml.read(path)."
        )
    found.sampling_rate = stored
    return found


def _times_and_labels(vectors: Mapping[str, Variable]) -> dict[str, Array]:
    """Return equally long vectors whose names would head a table with a row a spike."""
    by_size = defaultdict(list)
    for name in (each for each in vectors if not re.search(r"[{(]\d", each)):
        by_size[vectors[name].size].append(name)
    for size, names in sorted(by_size.items(), reverse=True):
        headings = [last_part(name).removesuffix("_seg0") for name in names]
        if len(roles := find_roles(headings, {})) > 1:
            check_spike_count(3 * size)
            return {headings[at]: vectors[names[at]].load().ravel() for at in roles.values()}
    return {}


def _trains(vectors: Mapping[str, Variable]) -> list[tuple[str, Array]]:
    """Return the cells of one array, or else several variables, if each holds ascending times."""
    families = defaultdict(list)
    for name, each in vectors.items():
        family = re.sub(r"[{(]\d+[})]", "{}", name)
        if family != name or each.size > 1:
            families[family if family != name else ""].append(name)
    fitting = {}
    for family, names in families.items():
        check_spike_count(sum(vectors[name].size for name in names))
        trains = [(name, vectors[name].load().ravel().astype(float)) for name in names]
        times = [each for _, each in trains]
        # Times need not be in order where the name and the lengths speak for them.
        is_named = re.search(r"(?i)spike|spk|time", family) and len(set(map(len, times))) > 1
        could_be = (
            is_named
            and not re.search(r"(?i)amp|feat|wave", family)
            and all(each.min(initial=0) >= 0 for each in times)
        )
        if len(trains) > 1 and (could_be or looks_like_trains(times, fewest=2)):
            fitting[family] = trains
    named = [*fitting]
    for telling in (r"spike|spk|unit|train", r"time[^.]*$"):
        named = [each for each in named if re.search(telling, each, re.IGNORECASE)] or named
    if len(named) > 1:
        raise ValueError(
            f"Several of its variables could be the spike times: {shortened(named)}. Save the "
            "right one by itself."
        )
    return fitting[named[0]] if named else []


def _only_matrix(arrays: Mapping[str, Variable]) -> Array | None:
    """Return a file's one array, unless it keeps falling below zero as voltages do."""
    only, *others = arrays.values() or [None]
    if only is None or others or len(only.shape) > 2:
        return None
    check_spike_count(3 * only.size)
    return matrix if np.mean((matrix := only.load()) < 0) < 0.05 else None


def _as_text(path: Path, matrix: Array, headings: list[str]) -> Text:
    """Return numbers as a table, so that its layouts are known here too."""
    import pandas as pd

    rows = pd.DataFrame(matrix.T if len(matrix) < matrix.size / len(matrix) else matrix)
    text = rows.to_csv(sep="\t", header=headings or False, index=False, lineterminator="\n")
    return Text(path, sheet=path.name, content=text.encode())
