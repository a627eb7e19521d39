"""HDF5 files of Multi Channel Systems: continuous streams, and cut-outs."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import warn
from ..core.display import counted, shortened
from ..core.sources import TraceSource
from .choices import choose
from .contents import Cutouts, Traces, merged_cutouts, microvolts_per
from .limits import check_channel_count, check_loadable
from .sources import GappedSource, Hdf5Source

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
) -> Traces | Cutouts:
    """Open one stream of one recording, which `segment` chooses, and of one well."""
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
        return _on_its_array(found, file["Data"])


def _read_traces(stream: Any, well: int | str | None) -> Traces:
    check_channel_count(len(stream["InfoChannel"]))
    channels, data = stream["InfoChannel"][()], stream["ChannelData"]
    rows = _column(channels, "RowIndex", np.arange(len(channels))).astype(int)
    if data.ndim != 2 or not len(rows) or rows.min() < 0 or rows.max() >= len(data):
        raise ValueError("Its InfoChannel does not match its ChannelData. Export it again.")
    in_well = _in_well(channels, well)
    chosen = in_well[np.argsort(rows[in_well], kind="stable")]
    described = _described(channels[chosen])
    source: TraceSource = Hdf5Source(data, channels_first=True, channels=rows[chosen])
    start_time = 0.0
    stamps = np.reshape(stream.get("ChannelDataTimeStamps", []), (-1, 3)).astype(np.int64)
    if len(stamps) and data.size:
        start_time = stamps[0, 0] / _US_PER_S
        source = _on_true_clock(source, stamps, described["sampling_rate"])
    return Traces(source, start_time=start_time, **described)


def _on_true_clock(source: TraceSource, stamps: Array, rate: float) -> TraceSource:
    """Move each continuous stretch (start in µs, first and last column) to where it belongs."""
    starts = np.round((stamps[:, 0] - stamps[0, 0]) * rate / _US_PER_S).astype(np.int64)
    firsts = stamps[:, 1]
    if not firsts[0] and np.array_equal(starts, firsts):
        return source
    lengths = np.minimum(stamps[:, 2] + 1, source.shape[0]) - firsts
    gaps = starts[1:] - (starts + lengths)[:-1]
    if firsts.min() < 0 or lengths.min() < 0 or np.any(gaps < 0):
        raise ValueError("Its time stamps overlap or lie outside the data. Export it again.")
    if gaps.any():
        edges = stamps[0, 0] / _US_PER_S + np.column_stack([starts, starts + lengths]) / rate
        stretches = shortened((f"{start:.9g} to {stop:.9g} s" for start, stop in edges), 6)
        warn(
            f"The recording has {counted(int(np.count_nonzero(gaps)), 'gap')}, read as NaN so that "
            f"times stay true. There are samples from {stretches}; recording.between(start_s, "
            "stop_s) takes one stretch."
        )
    return GappedSource(source, starts, firsts, lengths)


def _read_cutouts(stream: Any, recording: Any, well: int | str | None) -> Cutouts:
    entities = stream["InfoSegment"][()]
    sources = stream["SourceInfoChannel" if "SourceInfoChannel" in stream else "SourceChannelInfo"]
    check_channel_count(len(sources))
    channels = np.sort(sources[()], order="ChannelID")
    channels = channels[_in_well(channels, well)]
    described = _described(channels)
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
    duration = recording.attrs.get("Duration", 0) / _US_PER_S
    described.update(gain_uv=None if gain is None else 1.0, offset=0.0)  # scaled above
    return Cutouts(
        **merged,
        **described,
        groups=groups,
        duration=duration if duration >= merged["times"][-1] else None,
    )


def _described(channels: Array) -> dict[str, Any]:
    """Return the rate, scale and names that rows of a channel table give."""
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
        "names": short if len(set(short)) == len(short) else labels,
    }


def _on_its_array(found: Traces | Cutouts, data: Any) -> Traces | Cutouts:
    model = " ".join(_text(data.attrs.get(key, "")) for key in ("MeaName", "MeaLayout"))
    if re.search(r"linear|25[26]", model, re.IGNORECASE):  # their "E3" is not the 120MEA's
        return found
    pitch = re.search(r"MEA(\d{2,3})/", model)  # as in 60MEA200/30
    return replace(found, is_mea=True, pitch_um=float(pitch[1]) if pitch else found.pitch_um)


def _in_well(channels: Array, well: int | str | None) -> Array:
    wells = _column(channels, "GroupID", 0)
    numbers, counts = np.unique(wells, return_counts=True)
    described = {
        int(number): counted(count, "electrode")
        for number, count in zip(numbers, counts, strict=True)
    }
    return np.flatnonzero(wells == choose("well", described, well))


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
