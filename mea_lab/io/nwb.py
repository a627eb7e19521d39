"""Neurodata Without Borders files, through pynwb."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import import_extra
from ..core.interop.pauses import on_one_clock
from ..core.interop.planes import in_own_plane
from ..core.interop.runs import Runs, runs_of_times
from .arrays.variables import Variable
from .choices import choose
from .clock import rate_from_times
from .contents import UV_PER_V, Cutouts, Traces
from .limits import check_channel_count
from .paths import rejection_explained
from .plates import on_plate
from .sources import Hdf5Source

_INSPECTED_TIMES = 200_000


def recognises(file: Any) -> bool:
    """Return whether an open HDF5 file is an NWB file."""
    return "nwb_version" in file.attrs


def read(
    path: Path, *, stream: int | str | None = None, cutouts: bool | None = None
) -> Traces | Cutouts:
    """Open one ElectricalSeries, or the cut-outs of one SpikeEventSeries."""
    pynwb = import_extra("pynwb", "nwb")
    with pynwb.NWBHDF5IO(str(path), "r") as file:
        with rejection_explained("pynwb"):
            session = file.read()
        every = [
            each
            for each in session.objects.values()
            if isinstance(each, pynwb.ecephys.ElectricalSeries)
        ]
        cut = [each for each in every if isinstance(each, pynwb.ecephys.SpikeEventSeries)]
        if cutouts is None:
            cutouts = bool(cut) and len(cut) == len(every)
        wanted = cut if cutouts else [each for each in every if each not in cut]
        if not wanted:
            kind = "SpikeEventSeries" if cutouts else "continuous ElectricalSeries"
            remedy = "Leave out cutouts." if every else "Open units with ml.io.read_sorting(path)."
            raise ValueError(f"It holds no {kind}. {remedy}")
        wanted.sort(key=lambda series: series.data.name)
        places = {index: each.data.parent.name for index, each in enumerate(wanted)}
        acquired = [index for index, each in enumerate(wanted) if each.parent is session]
        series = wanted[choose("stream", places, stream, acquired)]
        found = _read_cutouts(series) if cutouts else _read_traces(series)
        return _with_intervals(found, session)


def _with_intervals(found: Traces | Cutouts, session: Any) -> Traces | Cutouts:
    """Add the starts of trials, epochs and the like as events."""
    tables = {name: each for name, each in session.intervals.items() if name != "invalid_times"}
    return replace(
        found, events={name: each["start_time"].data[:] for name, each in tables.items()}
    )


def _read_traces(series: Any) -> Traces:
    if series.data.ndim > 2:
        raise ValueError(
            f"Its {series.name} has shape {series.data.shape}, not samples × channels."
        )
    source = Hdf5Source(series.data, channels_first=False)
    return Traces(**_on_its_clock(source, series), **_described(series, source.shape[1]))


def _read_cutouts(series: Any) -> Cutouts:
    stored = Variable.in_hdf5(series.data).load()  # spikes × channels × samples
    waveforms = stored[:, :, None] if stored.ndim == 2 else stored.transpose(0, 2, 1)
    return Cutouts(waveforms, times=series.timestamps[:], **_described(series, waveforms.shape[2]))


def _on_its_clock(source: Hdf5Source, series: Any) -> dict[str, Any]:
    if series.rate:
        start_time = float(series.starting_time or 0)
        return {"source": source, "sampling_rate": float(series.rate), "start_time": start_time}
    times = series.timestamps
    if len(times) != source.shape[0]:
        raise ValueError(f"Its {series.name} has not one time stamp a sample. Write it again.")
    rate, tolerance = _first_rate(np.asarray(times[:_INSPECTED_TIMES], float))
    runs = Runs.of([times[0]], [len(times)])
    n_spanned = (float(times[-1]) - float(times[0])) * rate + 1
    if not abs(n_spanned - len(times)) <= 0.5 + tolerance * len(times):
        runs, rate = runs_of_times(lambda start, stop: times[start:stop], len(times), rate)
    clock = {"sampling_rate": rate, "rate_tolerance": max(tolerance, 1e-6)}
    return on_one_clock([(source, runs)], rate) | clock


def _first_rate(times: Array) -> tuple[float, float]:
    """Return `rate_from_times` of all the times, or else of the longest run between pauses."""
    try:
        return rate_from_times(times)
    except ValueError:
        steps = np.diff(times)
        if not np.any(steps > 0):
            raise
        jumps = np.flatnonzero(np.abs(steps / np.median(steps[steps > 0]) - 1) > 0.9)
        return rate_from_times(max(np.split(times, jumps + 1), key=len))


def _described(series: Any, n_channels: int) -> dict[str, Any]:
    check_channel_count(n_channels)
    rows, table = np.asarray(series.electrodes.data[:], int), series.electrodes.table
    if len(rows) != n_channels:
        raise ValueError(
            f"Its {series.name} has {n_channels:,} channels for {len(rows):,} electrodes, so it is "
            "probably stored as channels × samples. Write it again with time as the first axis."
        )
    gain = np.full(n_channels, series.conversion * UV_PER_V)
    if series.channel_conversion is not None:
        gain *= series.channel_conversion[:]
    labels = next((table[name] for name in ("channel_name", "label") if name in table), table.id)
    wells = (
        np.asarray(table["well"].data[:])[rows].astype(str).tolist() if "well" in table else None
    )
    return {
        "gain_uv": gain,
        "offset": -series.offset * UV_PER_V / gain,
        "names": np.asarray(labels.data[:])[rows].astype(str).tolist(),
        "wells": wells,
        "positions": _positions(table, rows, wells),
    }


def _positions(table: Any, rows: Array, wells: list[str] | None) -> Array | None:
    """Return the places on the probe, or else in the brain, if they tell the electrodes apart."""
    for axes in (("rel_x", "rel_y", "rel_z"), ("x", "y", "z")):
        columns = [np.asarray(table[axis].data[:], float)[rows] for axis in axes if axis in table]
        known = [column for column in columns if np.isfinite(column).all()]
        if len(known) < 2:
            continue
        places = in_own_plane(np.column_stack(known))
        for positions in (places, on_plate(places, wells)) if wells else (places,):
            if len(np.unique(positions, axis=0)) == len(rows):
                return positions
    return None
