"""A table of activity with one row for each well and session."""

import inspect
from pathlib import Path
from typing import Any

import pandas as pd

from ..activity.summaries import MEASURES, summary
from ..core.checks import warn
from ..core.recording import Recording
from ..core.sorting import Sorting
from .spreadsheets import write_csv

OPTIONS = tuple(inspect.signature(summary).parameters)[1:]


def write(sorting: Sorting, path: Path, recording: Recording | None, **options: Any) -> None:
    """Write `mea_lab.activity.summary` with these options."""
    if sorting.has_times:
        table = summary(sorting, **options)
    else:
        warn("These cut-outs have no spike times, so the summary of activity has only headings.")
        table = pd.DataFrame(columns=["well", "session", "treatment", "observed_s", *MEASURES])
    write_csv(table, path, index=False, float_format="%.10g")
