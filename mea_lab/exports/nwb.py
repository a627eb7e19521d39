"""An NWB file with a table of units."""

import json
import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ..core.checks import import_extra
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..metrics.quality import unit_table
from ..metrics.trains import REFRACTORY_MS
from ..metrics.waveforms import mean_waveforms
from .cutouts import require_times

_COLUMNS = {
    "rate_hz": "Spikes per second of the recording.",
    "snr": "Largest deflection of the mean waveform, in noise levels.",
    "refractory_violations": f"Share of intervals below {REFRACTORY_MS:g} ms.",
    "isolation": "Distance to the nearest other unit or to silence, in standard deviations.",
    "tag": "As set in curation: good, multi-unit, noise, or empty.",
}


def check(path: Path) -> None:
    """Raise an ImportError if pynwb is missing."""
    import_extra("pynwb", "nwb")


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write the units with their spike times, quality figures, electrodes and mean waveforms."""
    import pynwb

    require_times(sorting, "NWB")
    file = pynwb.NWBFile(
        session_description=f"Units sorted by mea_lab {sorting.version} with {sorting.method!r}.",
        identifier=str(uuid.uuid4()),
        session_start_time=datetime.fromtimestamp(0, UTC),
        notes="The session's start is unknown: NWB requires one, and 1970 stands in for it.",
        data_collection=" ".join(sorting.notes) or None,
    )
    file.units = pynwb.misc.Units(
        name="units",
        description=f"Settings: {json.dumps(sorting.settings)}",
        waveform_rate=sorting.sampling_rate,
    )
    if len(sorting.unit_ids):
        _add_units(file, sorting)
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)


def _add_units(file: Any, sorting: Sorting) -> None:
    table = unit_table(sorting)
    for name, description in _COLUMNS.items():
        file.add_unit_column(name, description)
    rows = table[list(_COLUMNS)].to_dict("records")
    if (spikes := sorting.spikes) is not None:
        _add_electrodes(file, spikes)
        # NWB fixes waveform_mean to volts, so waveforms of unknown gain get a column of their own.
        column, gain = "waveform_mean", 1e-6
        if spikes.voltage_unit != "µV":
            column, gain = "waveform_unscaled", 1.0
            file.add_unit_column(column, f"Mean waveform, in {spikes.voltage_unit}")
        for row, name, mean in zip(rows, table["electrode"], mean_waveforms(sorting), strict=True):
            channel = spikes.channel_names.index(name)
            row.update({"electrodes": [channel], column: gain * mean[:, channel]})
    observed = [[sorting.start_time, sorting.start_time + sorting.duration]]
    for unit, row in zip(sorting.unit_ids.tolist(), rows, strict=True):
        file.add_unit(id=unit, spike_times=sorting.train(unit), obs_intervals=observed, **row)


def _add_electrodes(file: Any, spikes: Spikes) -> None:
    device = file.create_device("array")
    group = file.create_electrode_group("electrodes", "All channels.", "unknown", device)
    file.add_electrode_column("channel_name", "As in the recording.")
    for channel, name in enumerate(spikes.channel_names):
        place = () if spikes.positions is None else spikes.positions[channel]
        where = dict(zip(("rel_x", "rel_y", "rel_z"), place, strict=False))
        file.add_electrode(group=group, location="unknown", channel_name=name, **where)
