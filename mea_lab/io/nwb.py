"""Neurodata Without Borders files, through pynwb."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import import_extra
from .arrays.variables import Variable
from .choices import choose
from .clock import rate_from_times
from .contents import Cutouts, Traces
from .limits import check_channel_count
from .paths import rejection_explained
from .sources import Hdf5Source

_UV_PER_V = 1e6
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
            remedy = "Leave out cutouts." if every else "Only voltages can be sorted, not units."
            raise ValueError(f"It holds no {kind}. {remedy}")
        wanted.sort(key=lambda series: series.data.name)
        places = {index: each.data.parent.name for index, each in enumerate(wanted)}
        acquired = [index for index, each in enumerate(wanted) if each.parent is session]
        series = wanted[choose("stream", places, stream, acquired)]
        return _read_cutouts(series) if cutouts else _read_traces(series)


def _read_traces(series: Any) -> Traces:
    if series.data.ndim > 2:
        raise ValueError(
            f"Its {series.name} has shape {series.data.shape}, not samples × channels."
        )
    source = Hdf5Source(series.data, channels_first=False)
    return Traces(source, **_clock(series), **_described(series, source.shape[1]))


def _read_cutouts(series: Any) -> Cutouts:
    stored = Variable.in_hdf5(series.data).load()  # spikes × channels × samples
    waveforms = stored[:, :, None] if stored.ndim == 2 else stored.transpose(0, 2, 1)
    return Cutouts(waveforms, times=series.timestamps[:], **_described(series, waveforms.shape[2]))


def _clock(series: Any) -> dict[str, Any]:
    if series.rate:
        start_time = float(series.starting_time or 0)
        return {"sampling_rate": float(series.rate), "start_time": start_time}
    times = series.timestamps
    rate, tolerance = rate_from_times(times[:_INSPECTED_TIMES])
    n_expected = (times[-1] - times[0]) * rate + 1
    if abs(n_expected - len(times)) > 0.5 + tolerance * len(times):
        raise ValueError(
            f"The timestamps of {series.name} have gaps: they span {n_expected:,.0f} samples and "
            f"there are {len(times):,}. Save each continuous stretch as a series of its own."
        )
    return {"sampling_rate": rate, "rate_tolerance": max(tolerance, 1e-6), "start_time": times[0]}


def _described(series: Any, n_channels: int) -> dict[str, Any]:
    check_channel_count(n_channels)
    rows, table = np.asarray(series.electrodes.data[:], int), series.electrodes.table
    if len(rows) != n_channels:
        raise ValueError(
            f"Its {series.name} has {n_channels:,} channels for {len(rows):,} electrodes, so it is "
            "probably stored as channels × samples. Write it again with time as the first axis."
        )
    gain = np.full(n_channels, series.conversion * _UV_PER_V)
    if series.channel_conversion is not None:
        gain *= series.channel_conversion[:]
    labels = next((table[name] for name in ("channel_name", "label") if name in table), table.id)
    return {
        "gain_uv": gain,
        "offset": -series.offset * _UV_PER_V / gain,
        "names": np.asarray(labels.data[:])[rows].astype(str).tolist(),
        "positions": _positions(table, rows),
    }


def _positions(table: Any, rows: Array) -> Array | None:
    """Return the places on the probe, or else in the brain, if they tell the electrodes apart."""
    for axes in (("rel_x", "rel_y", "rel_z"), ("x", "y", "z")):
        columns = [np.asarray(table[axis].data[:], float)[rows] for axis in axes if axis in table]
        known = [column for column in columns if np.isfinite(column).all()]
        if len(known) == 3 and not np.ptp(known[2]):
            known.pop()
        if len(known) >= 2 and len(np.unique(np.column_stack(known), axis=0)) == len(rows):
            return np.column_stack(known)
    return None
