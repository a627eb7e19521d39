"""What several formats say of wells and sessions."""

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.sorting import Sorting
from ..metrics.electrodes import observed_on_each
from ..metrics.quality import unit_table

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
    table, index = pd.DataFrame(index=electrodes.index), session_of_each(sorting)
    homes = pd.Index(sorting.channel_names).get_indexer(electrodes)
    for number, session in enumerate(() if index is None else sorting.sessions):
        labels = sorting.labels[(index == number) & (sorting.labels >= 0)]
        counts = np.bincount(np.searchsorted(sorting.unit_ids, labels), minlength=len(table))
        observed = observed_on_each(
            session.start_s, session.stop_s, sorting.bad_stretches, len(sorting.channel_names)
        )
        own = {
            f"count in {session.name}": counts,
            f"rate_hz in {session.name}": counts / observed[homes],
        }
        table = table.join(pd.DataFrame(own, table.index), rsuffix=f" {number}")
    return table
