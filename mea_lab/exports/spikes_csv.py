"""A table with one row a spike."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.recording import Recording
from ..core.sorting import Sorting
from .experiment import session_of_each, with_settings
from .spreadsheets import with_voltage_unit, write_csv


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write every spike in the sorting's order; what is unknown is an empty cell."""
    table = pd.DataFrame(
        {"time_s": _to_nanoseconds(sorting.times), "unit": sorting.labels, "electrode": ""}
    ).assign(amplitude=np.nan)
    if sorting.spikes is not None:
        table["amplitude"] = sorting.spikes._peak_channels()[1]
    if (channels := sorting.electrodes) is not None:
        table["electrode"] = _named(sorting.channel_names, channels)
        treatments = [sorting.treatments.get(well, "") for well in sorting.wells or ()]
        for name, texts in (("well", sorting.wells or ()), ("treatment", treatments)):
            if any(texts):
                table[name] = _named(texts, channels)
    if (sessions := session_of_each(sorting)) is not None:
        table["session"] = _named([each.name for each in sorting.sessions], sessions)
        shifts = np.array([each.shift_s for each in sorting.sessions])
        table["session_time_s"] = _to_nanoseconds(sorting.times - shifts[sessions])
    write_csv(with_voltage_unit(with_settings(table, sorting), sorting).rename_axis("spike"), path)


def _to_nanoseconds(times: Array) -> Array:
    return np.where(np.abs(times) < 1e6, times.round(9), times)  # beyond, rounding adds an error


def _named(names: Sequence[str], index: Array) -> pd.Categorical:
    return pd.Categorical(names).take(index)
