"""CSV files that a spreadsheet opens as they are meant."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.sorting import Sorting

# After a semicolon too: where that is the separator, a spreadsheet starts a new cell there.
# Text that has an apostrophe there already gets another, so that reading can take one off again.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"']*[=+\-@])")


def write_csv(table: pd.DataFrame, path: Path, **options: Any) -> None:
    """Write a table so that no text in it runs as a formula; `options` are those of `to_csv`."""
    table = table.rename(columns=as_text)
    texts = list(table.columns)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe = {text: as_text(text) for text in table[name].unique() if isinstance(text, str)}
        table[name] = table[name].map(safe)
        texts += safe
    # Excel needs the byte order mark for anything beyond ASCII; simple parsers trip over it.
    options.setdefault("encoding", "ascii" if "".join(texts).isascii() else "utf-8-sig")
    if any("\r" in text for text in texts):  # only what occurs in the line's end gets quotes
        options["lineterminator"] = "\r\n"
    table.to_csv(path, errors="backslashreplace", **options)


def as_text(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA_START.sub(r"\1'", text)


def with_voltage_unit(table: pd.DataFrame, sorting: Sorting) -> pd.DataFrame:
    """Return the table with the unit of its amplitudes in their heading, if that is known."""
    in_microvolts = sorting.spikes is not None and sorting.spikes.voltage_unit == "µV"
    return table.rename(columns={"amplitude": "amplitude_uv"}) if in_microvolts else table
