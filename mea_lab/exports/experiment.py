"""What several formats say of wells, sessions and settings."""

import json
from collections import Counter

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.sorting import Sorting
from ..core.timeline import rates_hz
from ..metrics.quality import unit_table
from ..metrics.waveforms import unit_rows

# For formats that count samples, where a list of times came without a rate: microseconds.
NOMINAL_RATE_HZ = 1e6
_CLOCK = ("sampling_rate", "start_time", "duration", "sessions")
_LONGEST_IN_CELL = 2000  # characters of one setting; a spreadsheet's cell holds 32,767


def how_made(sorting: Sorting, *, for_cell: bool = False) -> str:
    """Return the method, its version and settings, the edits of each kind and the clock as JSON."""
    settings = sorting.settings
    for name, value in settings.items():
        if for_cell and len(json.dumps(value)) > _LONGEST_IN_CELL:
            settings[name] = "too long for a table; a saved sorting has it"
    record = {"method": sorting.method, "version": sorting.version, "settings": settings}
    record |= {"edits": Counter(edit.action for edit in sorting.edits)}
    record |= {name: getattr(sorting, name) for name in _CLOCK}
    return json.dumps(record).replace(";", r"\u003b")  # which some spreadsheets take for a comma


def with_settings(table: pd.DataFrame, sorting: Sorting) -> pd.DataFrame:
    """Add a last column with `how_made` in its first row. Empty cells below would read as NaN."""
    is_later = (np.arange(len(table)) > 0).astype(np.int8)
    texts = pd.Index([how_made(sorting, for_cell=True), "ditto"])
    return table.assign(settings=pd.Categorical.from_codes(is_later, texts))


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
