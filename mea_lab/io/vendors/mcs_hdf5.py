"""HDF5 files of Multi Channel Systems: continuous streams, and cut-outs."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.display import shortened
from ...core.interop.pauses import cutout_clock, on_one_clock
from ...core.interop.runs import Runs
from ..choices import choose
from ..contents import Cutouts, Traces, merged_cutouts, microvolts_per
from ..limits import check_channel_count, check_loadable
from ..plates import in_chosen_well
from ..sources import Hdf5Source, check_decompressible
from .mcs_arrays import on_its_array

_US_PER_S = 1e6


def recognises(file: Any) -> bool:
    """Return whether an open HDF5 file is laid out as theirs are."""
    data = file.get("Data")
    has_recordings = hasattr(data, "keys") and bool(_numbered(data, "Recording"))
    return has_recordings or "McsHdf5ProtocolType" in file.attrs


def read(
    path: Path,
    *,
    segment: int | None = None,
    stream: int | str | None = None,
    well: int | str | None = None,
    cutouts: bool | None = None,
    pitch_um: float | None = None,
) -> Traces | Cutouts:
    """Open one stream of one recording, which `segment` chooses, and of all wells or one."""
    import h5py

    with h5py.File(path, "r") as file:
        recordings = _numbered(file.get("Data", {}), "Recording")
        if not recordings:
            raise ValueError("It has no /Data/Recording_0. Export it with their DataManager.")
        described = {number: _describe_recording(each) for number, each in recordings.items()}
        recording = recordings[choose("segment", described, segment)]
        analog = _numbered(recording.get("AnalogStream", {}), "Stream")
        cut = _numbered(recording.get("SegmentStream", {}), "Stream")
        cut = {number: each for number, each in cut.items() if _kind(each) != "Average"}
        if cutouts is None:
            has_electrodes = any(_kind(each) == "Electrode" for each in analog.values())
            cutouts = bool(cut) and not has_electrodes
        streams = cut if cutouts else analog
        if not streams:
            wanted = "cut-outs" if cutouts else "continuous signals"
            remedy = "Leave out cutouts." if cut or analog else "Export the electrodes' data too."
            raise ValueError(f"It holds no {wanted}. {remedy}")
        described = {number: _describe_stream(each) for number, each in streams.items()}
        chosen = streams[choose("stream", described, stream, _most_raw(streams))]
        found = _read_cutouts(chosen, recording, well) if cutouts else _read_traces(chosen, well)
        models = (_text(file["Data"].attrs.get(key, "")) for key in ("MeaName", "MeaLayout"))
        placed = on_its_array(" ".join(dict.fromkeys(models)).strip(), found.names or [], pitch_um)
        return replace(found, **placed, events=_events(recording))


def _read_traces(stream: Any, well: int | str | None) -> Traces:
    check_channel_count(len(stream["InfoChannel"]))
    channels, data = stream["InfoChannel"][()], stream["ChannelData"]
    rows = _column(channels, "RowIndex", np.arange(len(channels))).astype(int)
    if data.ndim != 2 or not len(rows) or rows.min() < 0 or rows.max() >= len(data):
        raise ValueError("Its InfoChannel does not match its ChannelData. Export it again.")
    in_well = _in_well(channels, well)
    chosen = in_well[np.argsort(rows[in_well], kind="stable")]
    described = _described(channels, chosen)
    source = Hdf5Source(data, channels_first=True, channels=rows[chosen])
    rate = described["sampling_rate"]
    runs = _runs(stream)
    overlaps_s = runs.spans_s(rate)[:-1, 1] - runs.starts_s[1:]
    if runs.firsts.min() < 0 or runs.lengths.min() < 0 or np.any(overlaps_s * rate > 0.5):
        raise ValueError("Its time stamps overlap or lie outside the data. Export it again.")
    return Traces(**on_one_clock([(source, runs)], rate), **described)


def _runs(stream: Any) -> Runs:
    """Return the continuous stretches, each stored as its start in µs, first and last column."""
    n_samples = stream["ChannelData"].shape[-1]
    stamps = np.reshape(stream.get("ChannelDataTimeStamps", []), (-1, 3)).astype(np.int64)
    if len(stamps) < 2 and not stamps[:, 1].any():
        return Runs.of([stamps[:, 0].sum() / _US_PER_S], [n_samples])
    lengths = np.minimum(stamps[:, 2] + 1, n_samples) - stamps[:, 1]
    return Runs(stamps[:, 0] / _US_PER_S, lengths, stamps[:, 1])


def _read_cutouts(stream: Any, recording: Any, well: int | str | None) -> Cutouts:
    entities = stream["InfoSegment"][()]
    sources = stream["SourceInfoChannel" if "SourceInfoChannel" in stream else "SourceChannelInfo"]
    check_channel_count(len(sources))
    channels = np.sort(sources[()], order="ChannelID")
    chosen = _in_well(channels, well)
    described, channels = _described(channels, chosen), channels[chosen]
    gain, zero = described["gain_uv"], described["offset"]
    index_of = {int(channel): index for index, channel in enumerate(channels["ChannelID"])}
    source_ids = _column(entities, "SourceChannelIDs", entities["SegmentID"])

    groups, waveforms, times, n_values = [], [], [], 0
    for number, ids in sorted(zip(entities["SegmentID"].tolist(), source_ids, strict=True)):
        wanted = [int(channel) for channel in re.findall(r"\d+", _text(ids))]
        data = stream.get(f"SegmentData_{number}")  # absent where an electrode had no spike
        if data is None or not data.size or not set(wanted) <= set(index_of):
            continue
        n_values += data.size
        check_loadable([n_values], 4)
        check_decompressible(data)
        groups.append([index_of[channel] for channel in wanted])
        times.append(stream[f"SegmentData_ts_{number}"][()].ravel() / _US_PER_S)
        # Samples × spikes, or samples × channels × spikes.
        stored = data[()].reshape(len(data), len(wanted), -1).transpose(2, 0, 1)
        if len(stored) != len(times[-1]):
            raise ValueError(f"Its SegmentData_{number} lacks time stamps. Export it again.")
        scale = 1.0 if gain is None else gain[groups[-1]]
        waveforms.append(((stored - zero[groups[-1]]) * scale).astype(np.float32))
    if not groups:
        raise ValueError("It holds no cut-outs: no spike was detected there. Try another well.")

    merged = merged_cutouts(waveforms, times)
    described.update(gain_uv=None if gain is None else 1.0, offset=0.0)  # scaled above
    return Cutouts(
        **merged, **described, **_cutout_clock(recording, merged["times"]), groups=groups
    )


def _cutout_clock(recording: Any, times: Array) -> dict[str, Any]:
    """Return the span that the recording states, if it fits, and the pauses of its signals."""
    start, duration = (recording.attrs.get(key, 0) / _US_PER_S for key in ("TimeStamp", "Duration"))
    start = start if start <= times[0] else 0.0
    clock = {"start_time": start, "duration": duration if start + duration >= times[-1] else None}
    for stream in _numbered(recording.get("AnalogStream", {}), "Stream").values():
        if "ChannelData" in stream and (ticks := stream["InfoChannel"]["Tick"]).any():
            spans = _runs(stream).spans_s(_US_PER_S / ticks.max())
            spans = (
                np.round(spans * _US_PER_S) / _US_PER_S
            )  # so that those that touch do so exactly
            return clock | {"pauses": cutout_clock(times, spans)["pauses"]}
    return clock


def _events(recording: Any) -> dict[str, Array]:
    """Return the triggers and stimuli. Old files keep the times of spikes among them."""
    events: dict[str, Array] = {}
    for number, stream in _numbered(recording.get("EventStream", {}), "Stream").items():
        if "Spike" in _kind(stream) or "InfoEvent" not in stream:
            continue
        infos = stream["InfoEvent"][()]
        title = _text(stream.attrs.get("Label", "")) or f"events {number}"
        for entity, label in zip(infos["EventID"], _column(infos, "Label", ""), strict=True):
            stored = stream.get(f"EventEntity_{entity}")
            if stored is not None and stored.size:
                kind = _text(label) or title
                is_unclear = kind in events or (kind == title and len(infos) > 1)
                kind = f"{kind} ({number}.{entity})" if is_unclear else kind
                events[kind] = np.atleast_2d(stored)[0] / _US_PER_S
    return events


def _described(table: Array, chosen: Array) -> dict[str, Any]:
    """Return the rate, scale, names and wells that the chosen rows of a channel table give."""
    channels, wells = table[chosen], _wells(table)
    own_wells = [wells[index] for index in chosen]
    ticks = np.unique(channels["Tick"])
    if len(ticks) != 1 or ticks[0] <= 0:
        raise ValueError(f"Its channels have no one sampling interval ({shortened(ticks)} µs).")
    units = [microvolts_per(_text(unit)) for unit in _column(channels, "Unit", "V")]
    gain = None
    if None not in units and np.all(_column(channels, "ConversionFactor", 0)):
        power = 10.0 ** _column(channels, "Exponent", 0)
        gain = channels["ConversionFactor"] * power * np.array(units)
    labels = [_text(label) for label in _column(channels, "Label", "")]
    short = [label.rpartition(" ")[2] for label in labels]  # "E-00223 47" is electrode 47
    return {
        "sampling_rate": _US_PER_S / ticks[0],
        "gain_uv": gain,
        "offset": _column(channels, "ADZero", 0).astype(float),
        "names": short if len({*zip(own_wells, short, strict=True)}) == len(short) else labels,
        "wells": own_wells if len(set(wells)) > 1 else None,
    }


def _wells(channels: Array) -> list[str]:
    return [str(number) for number in _column(channels, "GroupID", 0)]


def _in_well(channels: Array, well: int | str | None) -> Array:
    return in_chosen_well(_wells(channels), len(channels), well)


def _most_raw(streams: dict[int, Any]) -> list[int]:
    electrodes = [number for number, each in streams.items() if _kind(each) == "Electrode"]
    labels = {number: _text(streams[number].attrs.get("Label", "")) for number in electrodes}
    return [number for number in electrodes if "raw" in labels[number].lower()] or electrodes


def _describe_recording(recording: Any) -> str:
    duration = recording.attrs.get("Duration", 0) / _US_PER_S
    label = _text(recording.attrs.get("Label", "")) or recording.name.rpartition("/")[2]
    return f"{label}, {duration:g} s" if duration > 0 else label


def _describe_stream(stream: Any) -> str:
    return f"{_text(stream.attrs.get('Label', ''))} ({_kind(stream)})".strip()


def _kind(stream: Any) -> str:
    return _text(stream.attrs.get("DataSubType", "Electrode"))


def _numbered(group: Any, prefix: str) -> dict[int, Any]:
    matches = (re.fullmatch(rf"{prefix}_(\d+)", name) for name in group)
    return dict(sorted((int(match[1]), group[match[0]]) for match in matches if match))


def _column(table: Array, name: str, default: Any) -> Array:
    has_it = name in (table.dtype.names or ())
    return table[name] if has_it else np.broadcast_to(default, len(table))


def _text(value: Any) -> str:
    return (value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)).strip()
