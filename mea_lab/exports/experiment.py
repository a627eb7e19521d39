"""What several formats say of wells and sessions."""

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.sorting import Sorting
from ..core.timeline import rates_hz
from ..metrics.quality import unit_table
from ..metrics.waveforms import unit_rows

# For formats that count samples, where a list of times came without a rate: microseconds.
NOMINAL_RATE_HZ = 1e6


def session_of_each(sorting: Sorting) -> Array | None:
    """Return each spike's index in `sessions`, or None unless there are several."""
    if len(sorting.sessions) < 2:
        return None
    return np.searchsorted([each.start_s for each in sorting.sessions[1:]], sorting.times, "right")


def described_units(sorting: Sorting) -> pd.DataFrame:
    """Return the unit table, with treatments and the names from a list where there are any."""
    table = unit_table(sorting)
    if any(sorting.treatments.values()):
        table["treatment"] = [sorting.treatments.get(well, "") for well in table["well"]]
    if names := sorting.settings.get("unit_names"):
        table["unit_name"] = [names[unit] if unit < len(names) else "" for unit in table.index]
    return table


def by_session(sorting: Sorting, electrodes: pd.Series) -> pd.DataFrame:
    """Return each unit's count and rate in each of several sessions, given its electrode's name."""
    if (index := session_of_each(sorting)) is None:
        return pd.DataFrame(index=electrodes.index)
    columns: dict[str, Array] = {}
    homes, rows = pd.Index(sorting.channel_names).get_indexer(electrodes), list(unit_rows(sorting))
    for number, session in enumerate(sorting.sessions):
        trains = [sorting.times[own[index[own] == number]] for own in rows]
        name = f"{session.name} {number}" if f"count in {session.name}" in columns else session.name
        columns[f"count in {name}"] = np.array([len(train) for train in trains], int)
        columns[f"rate_hz in {name}"] = rates_hz(trains, homes, session, sorting.bad_stretches)
    return pd.DataFrame(columns, electrodes.index)
