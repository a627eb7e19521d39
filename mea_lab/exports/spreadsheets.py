"""CSV files that a spreadsheet opens as they are meant."""

import re
from pathlib import Path

import pandas as pd

from ..core.sorting import Sorting

# After a semicolon too: where that is the separator, a spreadsheet starts a new cell there.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def write_csv(
    table: pd.DataFrame, path: Path, sorting: Sorting, float_format: str | None = None
) -> None:
    """Write a table with its index, and with the unit of its amplitudes in their heading."""
    names = table["electrode"]
    safe = {name: _FORMULA_START.sub(r"\1'", name) for name in names.unique()}
    in_microvolts = sorting.spikes is not None and sorting.spikes.voltage_unit == "µV"
    table = table.assign(electrode=names.map(safe))
    table = table.rename(columns={"amplitude": "amplitude_uv"} if in_microvolts else {})
    # Excel needs the byte order mark for anything beyond ASCII; simple parsers trip over it.
    encoding = "ascii" if "".join(safe).isascii() else "utf-8-sig"
    table.to_csv(path, encoding=encoding, float_format=float_format)
