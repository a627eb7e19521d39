"""A table with one row a spike."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..core.recording import Recording
from ..core.sorting import Sorting
from .spreadsheets import write_csv


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write every spike in the sorting's order; what is unknown is an empty cell."""
    table = pd.DataFrame(
        {"time_s": sorting.times.round(9), "unit": sorting.labels, "electrode": ""}
    ).assign(amplitude=np.nan)
    if sorting.spikes is not None:
        channels, table["amplitude"] = sorting.spikes._peak_channels()
        table["electrode"] = np.array(sorting.spikes.channel_names, object)[channels]
    write_csv(table.rename_axis("spike"), path, sorting)
