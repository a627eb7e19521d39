"""3Brain's .brw files of versions 3 and 4, which are HDF5."""

import json
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import warn
from ...core.interop.pauses import Part, on_one_clock
from ...core.interop.runs import Runs
from ...core.sources import Channels, TraceSource
from ..choices import choose
from ..contents import Traces
from ..limits import check_channel_count
from ..plates import in_chosen_well
from ..sources import Hdf5Source, check_decompressible

_SIDE = 64
_USUAL_PITCH_UM = 42.0
_PITCHES_UM = {"accura": 60.0, "arena": 42.0, "prime": 42.0, "stimulo": 81.0}
_BLOCK_VALUES = 2_000_000
_SPARSE = "EventsBasedSparseRaw"


def recognises(file: Any) -> bool:
    """Return whether an open HDF5 file is laid out as theirs are."""
    return "3BRecInfo" in file or ("TOC" in file and any(key.startswith("Well_") for key in file))


def read(
    path: Path,
    *,
    segment: int | None = None,
    stream: int | str | None = None,
    well: int | str | None = None,
    pitch_um: float | None = None,
) -> Traces:
    """Open the file's one signal, of all wells or of one."""
    import h5py

    choose("segment", {0: "the whole file"}, segment)
    choose("stream", {0: "Signals"}, stream)
    with h5py.File(path, "r") as file:
        if "3BRecInfo" in file:
            in_chosen_well(None, 0, well)
            return _read_version_3(file, pitch_um)
        return _read_version_4(file, well, pitch_um)


def _read_version_3(file: Any, pitch_um: float | None) -> Traces:
    if "3BData/Raw" not in file:
        raise _no_traces()
    settings = {name: float(item[0]) for name, item in file["3BRecInfo/3BRecVars"].items()}
    cells, data = file["3BRecInfo/3BMeaStreams/Raw/Chs"][()], file["3BData/Raw"]
    n_steps = 2 ** settings["BitDepth"]
    gain = (settings["MaxVolt"] - settings["MinVolt"]) / n_steps
    zero, is_inverted = -settings["MinVolt"] / gain, settings.get("SignalInversion") == -1
    return Traces(
        _Frames(data, len(cells)) if data.ndim == 1 else Hdf5Source(data, channels_first=False),
        sampling_rate=settings["SamplingRate"],
        gain_uv=-gain if is_inverted else gain,
        offset=n_steps - zero if is_inverted else zero,
        **_on_grid(cells["Row"] - 1, cells["Col"] - 1, pitch_um or _USUAL_PITCH_UM),
    )


def _read_version_4(file: Any, well: int | str | None, pitch_um: float | None) -> Traces:
    rate, gain, zero, model = _settings(file)
    every = [name.removeprefix("Well_") for name in file if name.startswith("Well_")]
    every.sort(key=lambda name: (name[:1], len(name), name))
    chosen = [every[index] for index in in_chosen_well(every, len(every), well)]
    chunks = np.reshape(file["TOC"][()], (-1, 2)).astype(np.int64)  # first and end frame of each
    indices = [_stored_indices(file[f"Well_{name}"], chunks) for name in chosen]
    parts = [
        _signal(file[f"Well_{name}"], own, chunks, rate, zero)
        for name, own in zip(chosen, indices, strict=True)
    ]
    known = [pitch for name, pitch in _PITCHES_UM.items() if name in model.lower()]
    pitch_um = pitch_um or (known[0] if known else None if model else _USUAL_PITCH_UM)
    # An index counts through the plate, well after well and in each of them row after row.
    side = _side(model)
    rows, columns = np.divmod(np.concatenate(indices) % side**2, side)
    return Traces(
        **on_one_clock(parts, rate),
        **_on_grid(rows, columns, pitch_um),
        sampling_rate=rate,
        gain_uv=gain,
        offset=zero,
        wells=np.repeat(chosen, list(map(len, indices))).tolist() if len(every) > 1 else None,
        array=model,
    )


def _settings(file: Any) -> tuple[float, float, float, str]:
    """Return the rate in Hz, the µV of a step, the stored value of 0 µV, and the plate's model."""
    if "ExperimentSettings" in file:
        settings = json.loads(file["ExperimentSettings"][0])
        values, rate = settings["ValueConverter"], settings["TimeConverter"]["FrameRate"]
        low, high = values["MinAnalogValue"], values["MaxAnalogValue"]
    else:
        settings = json.loads(file["ExperimentInfo"][0])
        values = settings["SignalConverter"]["DigitalToAnalogConverter"]
        rate = settings["SignalConverter"]["SampleToTimeConverter"]["FrameRateHertz"]
        low, high = values["MinAnalogValueMicroVolt"], values["MaxAnalogValueMicroVolt"]
    n_steps = values["MaxDigitalValue"] - values["MinDigitalValue"]
    gain = values.get("ScaleFactor", 1.0) * (high - low) / n_steps
    return float(rate), gain, -low / gain, str((settings.get("MeaPlate") or {}).get("Model") or "")


def _side(model: str) -> int:
    """Return the electrodes along a side of a well, which plates of many wells have fewer of."""
    n_wells = re.search(r"(\d+)\s?W", model)
    return {6: 48, 24: 32, 96: 20}.get(int(n_wells[1]) if n_wells else 1, _SIDE)


def _stored_indices(group: Any, chunks: Array) -> Array:
    if "StoredChIdxs" in group:
        check_channel_count(len(group["StoredChIdxs"]))
        return group["StoredChIdxs"][()].astype(int)
    if "Raw" in group:
        return np.arange(len(group["Raw"]) // max(1, int(np.diff(chunks).sum())))
    return np.arange(_SIDE**2)


def _signal(group: Any, indices: Array, chunks: Array, rate: float, zero: float) -> Part:
    lengths = chunks[:, 1] - chunks[:, 0]
    if "Raw" in group:
        source: TraceSource = _Frames(group["Raw"], len(indices))
        ends = np.minimum(np.cumsum(lengths), source.shape[0])
        ends[-1:] = source.shape[0]  # the stored samples have the last word on the length
        lengths = np.diff(ends, prepend=0)
    elif _SPARSE in group:
        warn(
            "The file keeps only the samples around events, and the rest is read as 0 µV. Noise "
            "levels, and thresholds that rest on them, will be far too low."
        )
        source = _Sparse(group, indices, chunks, zero)
    else:
        raise _no_traces()
    return source, Runs.of(chunks[:, 0] / rate, lengths)


def _on_grid(rows: Array, columns: Array, pitch_um: float | None) -> dict[str, Any]:
    return {
        "names": [f"ch{row + 1}-{column + 1}" for row, column in zip(rows, columns, strict=True)],
        "places": None if pitch_um is None else np.column_stack([columns, rows]) * float(pitch_um),
    }


def _no_traces() -> ValueError:
    return ValueError(
        "It holds no raw traces: they are compressed with wavelets, or it is a .bxr of results. "
        "Export it from BrainWave as an uncompressed .brw."
    )


class _Frames(TraceSource):
    """A vector of 16-bit values, or of their bytes: a frame of all channels, then the next."""

    def __init__(self, dataset: Any, n_channels: int) -> None:
        check_channel_count(n_channels)
        check_decompressible(dataset)
        self.path, self.dataset = Path(dataset.file.filename), dataset.name
        self.frame_items = max(1, n_channels) * (2 if dataset.dtype.itemsize == 1 else 1)
        self.shape = (len(dataset) // self.frame_items, n_channels)

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        import h5py

        step, blocks = max(1, _BLOCK_VALUES // self.frame_items), []
        with h5py.File(self.path, "r") as file:
            for first in range(start, stop, step):
                last = min(first + step, stop)
                block = file[self.dataset][first * self.frame_items : last * self.frame_items]
                block = block.view("<u2") if block.itemsize == 1 else block
                blocks.append(block.reshape(last - first, -1)[:, channels])
        return np.concatenate(blocks)


class _Sparse(TraceSource):
    """Chunks of bytes that list, for each channel with events, ranges of frames and values."""

    def __init__(self, group: Any, indices: Array, chunks: Array, zero: float) -> None:
        check_decompressible(group[_SPARSE])
        self.path, self.dataset = Path(group.file.filename), group[_SPARSE].name
        self.indices, self.zero, self.first_frames = indices, zero, chunks[:, 0]
        self.byte_edges = np.append(group[f"{_SPARSE}TOC"][()], len(group[_SPARSE])).astype(int)
        self.edges = np.cumsum([0, *(chunks[:, 1] - chunks[:, 0])])
        self.shape = (int(self.edges[-1]), len(indices))

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        import h5py

        wanted, columns = np.unique(self.indices[channels], return_inverse=True)
        rows = np.full((len(wanted), stop - start), self.zero, np.float32)
        row_of = dict(zip(wanted.tolist(), rows, strict=True))
        first, last = np.searchsorted(self.edges, [start, stop - 1], "right") - 1
        with h5py.File(self.path, "r") as file:
            # A range may reach over the edge of the chunk that lists it.
            for chunk in range(max(0, first - 1), min(last + 2, len(self.first_frames))):
                stored = file[self.dataset][self.byte_edges[chunk] : self.byte_edges[chunk + 1]]
                shift = int(self.edges[chunk] - self.first_frames[chunk]) - start
                _fill_ranges(stored.tobytes(), row_of, shift)
        return rows[columns].T


def _fill_ranges(stored: bytes, row_of: dict[int, Array], shift: int) -> None:
    at = 0
    while at < len(stored):
        index, n_bytes = struct.unpack_from("<II", stored, at)
        at, end = at + 8, at + 8 + n_bytes
        while index in row_of and at < end:
            first, last = (frame + shift for frame in struct.unpack_from("<qq", stored, at))
            values = np.frombuffer(stored, "<u2", max(0, last - first), at + 16)
            part = row_of[index][max(first, 0) : max(last, 0)]
            part[:] = values[max(-first, 0) :][: len(part)]
            at += 16 + values.nbytes
        at = end
