"""Tables of activity as CSV, each row with the settings that made it."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..activity.summaries import MEASURES, summary
from ..core.checks import warn
from ..core.recording import Recording
from ..core.saving.files import atomic_path
from ..core.sorting import Sorting
from ..metrics.records import COLUMN, KEY, record_of
from .experiment import how_made
from .spreadsheets import write_csv

OPTIONS = ("min_rate_hz", "design", "window_ms", "bursts", "network_bursts")


def write(sorting: Sorting, path: Path, recording: Recording | None, **options: Any) -> None:
    """Write `mea_lab.activity.summary` with these options."""
    if sorting.has_times:
        table = summary(sorting, **options)
        table.attrs[KEY]["sorting"] = json.loads(how_made(sorting, for_cell=True))
    else:
        warn("These cut-outs have no spike times, so the summary of activity has only headings.")
        table = pd.DataFrame(columns=["well", "session", "treatment", "observed_s", *MEASURES])
    write_recorded(table, path)


def write_table(table: pd.DataFrame, path: Path, *, overwrite: bool) -> Path:
    """Write any table of `mea_lab.activity`, whole or not at all."""
    if path.suffix.lower() != ".csv":
        raise ValueError(f"A table is written as CSV, so end the name {path.name!r} with .csv.")
    with atomic_path(path, overwrite=overwrite) as scratch:
        write_recorded(table, scratch)
    return path


def write_recorded(table: pd.DataFrame, path: Any) -> None:
    """Write a table with a last column of its settings, to a path or an open binary file."""
    if record := record_of(table):
        table = table.assign(**{COLUMN: json.dumps(record)})
    write_csv(table, path, index=any(table.index.names), float_format="%.10g")
