"""Axion's .spk and .raw files: pyaxion parses the headers and tags, and says where the data lie."""

import io
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array, seal
from ...core.sources import PartSource
from ..choices import choose, refuse_unused
from ..contents import UV_PER_V, Cutouts, Traces
from ..limits import check_loadable
from ..paths import rejection_explained
from ..plates import axion_places, in_chosen_well
from ..sources import FlatSource

_SAMPLE_TYPES = ("<i2", "<i4", "<f4", "<f8")
_FIRST_ENTRY, _N_ENTRIES, _HEADER_BYTES = 34, 123, 1024
_LENGTH_BITS = 2**56 - 1


def read(
    path: Path,
    *,
    stream: int | str | None = None,
    well: int | str | None = None,
    cutouts: bool | None = None,
    pitch_um: float | None = None,
) -> Traces | Cutouts:
    """Open the voltages of a .raw or the cut-outs of a .spk, of all wells or of one."""
    with _opened(path) as file:
        signals = [each for each in file.datasets if each.is_raw_voltage()]
        if cutouts is None:
            cutouts = not signals and file.spikes is not None
        if not (file.spikes if cutouts else signals):
            remedy = "Leave out cutouts." if signals or file.spikes else "Give a .raw or .spk."
            raise ValueError(f"It holds no {'cut-outs' if cutouts else 'voltage traces'}. {remedy}")
        if cutouts:
            refuse_unused("Its cut-outs belong to no stream", stream=stream)
        data = file.spikes if cutouts else _choose_signal(signals, stream)
        stored, described = _electrodes(data.channel_array, well, pitch_um)
        described |= {
            "sampling_rate": float(data.sampling_frequency),
            "gain_uv": float(data.voltage_scale) * UV_PER_V,
            "offset": 0.0,
            "events": _events(file),
        }
        if cutouts:
            return Cutouts(**_cutouts(data, stored), **described)
        return Traces(_signal(path, data, stored), **described)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    _check_is_whole(path)
    own_style = warnings.formatwarning
    from pyaxion.axis_reader.axis_file import AxisFile

    warnings.formatwarning = own_style  # importing pyaxion restyles everybody's warnings
    # It prints remarks on tags that are of no use here.
    with rejection_explained("pyaxion"), redirect_stdout(io.StringIO()):
        file = AxisFile(path)
    with file:
        yield file


def _check_is_whole(path: Path) -> None:
    """Compare the size with the lengths that the header lists; pyaxion would read past the end."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
    if head[10:12] != b"\1\0":
        return  # an older layout, of which pyaxion tells
    entries = np.frombuffer(head, "<u8", _N_ENTRIES, _FIRST_ENTRY).tolist()
    n_promised = _HEADER_BYTES + sum(entry & _LENGTH_BITS for entry in entries)
    if path.stat().st_size < n_promised:
        raise ValueError(
            "It is shorter than its header says, so it is truncated, or its recording was never "
            "closed. Copy it again, or play it back in AxIS and record it anew."
        )


def _choose_signal(signals: list[Any], stream: int | str | None) -> Any:
    rates = [float(each.sampling_frequency) for each in signals]
    described = {
        index: f"{', '.join(each.dataset_names) or 'Raw'} at {rates[index]:g} Hz"
        for index, each in enumerate(signals)
    }
    fastest = [index for index, rate in enumerate(rates) if rate == max(rates)]
    return signals[choose("stream", described, stream, fastest)]


def _electrodes(
    array: Any, well: int | str | None, pitch_um: float | None
) -> tuple[Array, dict[str, Any]]:
    """Return the indices of the chosen channels from A1_11 on, and their names and places."""
    from pyaxion.axis_reader.plate_management.plate_types import PlateTypes

    keys = [
        (int(each.well_row), int(each.well_column), each.electrode_column, each.electrode_row)
        for each in array.channels
    ]
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    wells = [f"{chr(ord('A') + row - 1)}{column}" for row, column, _, _ in keys]
    chosen = order[in_chosen_well([wells[index] for index in order], len(order), well)]
    names = [f"{wells[index]}_{keys[index][2]:x}{keys[index][3]:x}" for index in chosen]
    try:
        with redirect_stdout(io.StringIO()):
            n_wells = int(np.prod(PlateTypes.get_well_dimensions(array.plate_type)))
    except (IndexError, OverflowError):  # a plate that is newer than pyaxion
        n_wells = 0
    return chosen, {
        "names": names,
        "wells": [wells[index] for index in chosen],
        "places": axion_places(names, n_wells, pitch_um),
        "array": "this kind of Axion plate",
    }


def _signal(path: Path, data: Any, chosen: Array) -> PartSource:
    n_stored = len(data.channel_array.channels)
    dtype = np.dtype(_SAMPLE_TYPES[getattr(data.sample_type, "value", data.sample_type)])
    n_samples = int(data.data_region_length) // (n_stored * dtype.itemsize)
    whole = FlatSource(path, dtype, (n_samples, n_stored), int(data.data_region_start))
    return PartSource(whole, 0, n_samples, chosen)


def _cutouts(data: Any, chosen: Array) -> dict[str, Any]:
    """Take pyaxion's table of records whole: its own loader makes an object of each spike."""
    records, rows = data.mapped_data, np.empty(0, int)
    if records.size:
        channel_of = np.full((256, 256), -1)
        for channel, index in enumerate(chosen):
            mapping = data.channel_array.channels[index]
            channel_of[mapping.channel_achk, mapping.channel_index] = channel
        channels = channel_of[records["chip"], records["channel"]]
        # A few spikes from just before the start are stored too; pyaxion's loader drops them.
        rows = np.flatnonzero((channels >= 0) & (records["startingSample"] >= 0))
    if not len(rows):
        raise ValueError("It holds no cut-outs: no spike was detected there. Try another well.")
    check_loadable((len(rows), data.num_samples_per_block), 4)
    triggers = records["triggerSample"][rows]
    times = (records["startingSample"][rows] + triggers) / data.sampling_frequency
    order = np.argsort(times, kind="stable")
    active, group_index = np.unique(channels[rows[order]], return_inverse=True)
    duration = float(data.duration or 0)
    return {
        "waveforms": seal(np.asarray(records["data"][rows[order]])[:, :, None]),
        "times": times[order],
        "groups": active[:, None].tolist(),
        "group_index": group_index,
        "peak_index": int(np.clip(np.median(triggers), 0, data.num_samples_per_block - 1)),
        "duration": max(duration, times.max()) if duration > 0 else None,
    }


def _events(file: Any) -> dict[str, list[float]]:
    events = defaultdict(list)
    for tag in file.stimulation_events:
        events["stimuli"].append(float(tag.event_time))
    for tag in file.annotations:
        events[tag.note_text.strip() or "notes"].append(float(tag.event_time))
    return dict(events)
