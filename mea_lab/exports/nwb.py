"""An NWB file with a table of units."""

import uuid
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..core.checks import import_extra
from ..core.recording import Recording
from ..core.saving.storage import new_hdf5
from ..core.sorting import Sorting
from ..core.timeline import ALL_CHANNELS, good_spans
from ..io.spike_lists.description import DESCRIPTION, describe
from ..metrics.trains import REFRACTORY_MS
from ..metrics.waveforms import mean_waveforms, unit_rows
from .cutouts import require_times
from .experiment import NOMINAL_RATE_HZ, described_units, how_made

OPTIONS = ("subject", "session_start_time")

_COLUMNS = {
    "rate_hz": "Spikes per second of its observation intervals.",
    "snr": "Largest deflection of the mean waveform, in noise levels.",
    "refractory_violations": f"Share of intervals below {REFRACTORY_MS:g} ms.",
    "isolation": "Distance to the nearest other unit or to silence, in standard deviations.",
    "trough_to_peak_ms": "Of the mean waveform, from its trough to the peak that follows.",
    "half_width_ms": "Of the mean waveform's trough, at half its depth.",
    "tag": "As set in curation: good, multi-unit, noise, or empty.",
    "verdict": "By the data alone: good, multi-unit or noise.",
    "reason": "For the verdict.",
    "well": "Of its electrode.",
    "treatment": "Of its well.",
    "unit_name": "As in the list that it was read from.",
}


def check(path: Path) -> None:
    """Raise an ImportError if pynwb is missing."""
    import_extra("pynwb", "nwb")


def write(
    sorting: Sorting,
    path: Path,
    recording: Recording | None,
    subject: Any = None,
    session_start_time: datetime | str | None = None,
) -> None:
    """Write the units with their spike times, quality figures, electrodes and mean waveforms."""
    import pynwb

    require_times(sorting, "NWB")
    file = pynwb.NWBFile(
        session_description=f"Units sorted by mea_lab {sorting.version} with {sorting.method!r}.",
        identifier=str(uuid.uuid4()),
        session_start_time=_start(session_start_time),
        notes=None if session_start_time else "The session's start is unknown; 1970 stands in.",
        subject=pynwb.file.Subject(**subject) if isinstance(subject, Mapping) else subject,
        data_collection=" ".join(sorting.notes) or None,
    )
    file.units = pynwb.misc.Units(
        name="units",
        description=f"Settings: {how_made(sorting)}",
        waveform_rate=sorting.sampling_rate,
        resolution=1 / (sorting.sampling_rate or NOMINAL_RATE_HZ),
    )
    _add_timeline(file, sorting)
    file.add_scratch(
        describe(sorting), name=DESCRIPTION, description="Wells, sessions and events, as JSON."
    )
    if len(sorting.unit_ids):
        _add_units(file, sorting)
    with new_hdf5(path) as stored, pynwb.NWBHDF5IO(file=stored, mode="w") as writer:
        writer.write(file)


def _start(given: datetime | str | None) -> datetime:
    """Return the time with its zone, which is this computer's where none is given."""
    try:
        start = datetime.fromisoformat(str(given or "1970-01-01T00:00Z"))
    except ValueError:
        raise ValueError(
            f'session_start_time must be a datetime, or text such as "2025-03-14T09:30+01:00", '
            f"not {given!r}."
        ) from None
    return start if start.tzinfo else start.astimezone()


def _add_timeline(file: Any, sorting: Sorting) -> None:
    for name, start, stop, _ in sorting.sessions:
        file.add_epoch(float(start), float(stop), tags=[name])
    bad = sorting.bad_stretches
    for start, stop, _, reason in bad[bad["channel"] == ALL_CHANNELS].tolist():
        file.add_invalid_time_interval(start, stop, tags=[reason])


def _add_units(file: Any, sorting: Sorting) -> None:
    table = described_units(sorting).drop(columns=[] if sorting.wells else "well")
    names = [name for name in _COLUMNS if name in table]
    for name in names:
        file.add_unit_column(name, _COLUMNS[name])
    rows = table[names].to_dict("records")
    if sorting.electrodes is not None:
        _add_electrodes(file, sorting)
        for row, name in zip(rows, table["electrode"], strict=True):
            row["electrodes"] = [sorting.channel_names.index(name)]
    if (spikes := sorting.spikes) is not None:
        # NWB fixes waveform_mean to volts, so waveforms of unknown gain get a column of their own.
        column, gain = "waveform_mean", 1e-6
        if spikes.voltage_unit != "µV":
            column, gain = "waveform_unscaled", 1.0
            file.add_unit_column(column, f"Mean waveform, in {spikes.voltage_unit}")
        for row, mean in zip(rows, mean_waveforms(sorting), strict=True):
            row[column] = gain * mean[:, row["electrodes"][0]]
    span = sorting.start_time, sorting.start_time + sorting.duration
    for unit, row, own in zip(sorting.unit_ids.tolist(), rows, unit_rows(sorting), strict=True):
        observed = good_spans(*span, sorting.bad_stretches, row.get("electrodes", ())).tolist()
        times = np.sort(sorting.times[own])
        # NWB wants at least one interval, if only an empty one.
        file.add_unit(id=unit, spike_times=times, obs_intervals=observed or [[span[0]] * 2], **row)


def _add_electrodes(file: Any, sorting: Sorting) -> None:
    device = file.create_device("array")
    group = file.create_electrode_group("electrodes", "All channels.", "unknown", device)
    file.add_electrode_column("channel_name", "As in the recording.")
    if sorting.wells:
        file.add_electrode_column("well", "Of the plate.")
    for channel, name in enumerate(sorting.channel_names):
        place = () if sorting.positions is None else sorting.positions[channel]
        where = dict(zip(("rel_x", "rel_y", "rel_z"), place, strict=False))
        where |= {"well": sorting.wells[channel]} if sorting.wells else {}
        file.add_electrode(group=group, location="unknown", channel_name=name, **where)
