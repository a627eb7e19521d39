"""Open Ephys's two formats. neo reads the binary one; of the older one it parses the headers.

Its reader of the older one fills pauses with zeros and misplaces the samples after them, and finds
no cut-outs.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.interop.pauses import cutout_clock, on_one_clock
from ...core.interop.runs import Runs
from ..choices import choose, describe_channels, wants_cutouts
from ..contents import UV_PER_V, Cutouts, Traces, by_electrode
from ..paths import rejection_explained
from ..plates import in_chosen_well
from .records import Records, as_parts, with_runs
from .through_neo.contents import read_with_neo
from .through_neo.source import Opener

_OLDER = ("*.continuous", "*.spikes", "Record Node*/*.continuous", "Record Node*/*.spikes")
_BINARY = (
    "structure.oebin",
    "recording*/structure.oebin",
    "experiment*/recording*/structure.oebin",
    "Record Node*/experiment*/recording*/structure.oebin",
)
_HEADER_BYTES = _PER_RECORD = 1024
_SIGNAL = [("time", "<i8"), ("", "V4"), ("samples", ">i2", (_PER_RECORD,)), ("", "V10")]
_EVENT = [
    ("time", "<i8"), ("", "V2"), ("type", "u1"), ("", "V1"), ("state", "u1"), ("line", "u1"),
    ("", "V2"),
]  # fmt: skip
_TTL = 3
_SPIKE_SHAPE_AT, _SPIKE_ZERO = 19, 32768


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the path is a folder of Open Ephys, or a file that belongs to one."""
    if path.is_dir():
        return _holds(path, *_BINARY, *_OLDER)
    return (
        head.startswith(b"header.format = 'Open Ephys")
        or path.suffix in (".oebin", ".openephys")
        or (path.name == "settings.xml" and recognises(path.parent, b""))
        or (path.name == "continuous.dat" and (path.parent / "../../structure.oebin").exists())
    )


def read(
    path: Path,
    *,
    segment: int | None = None,
    stream: int | str | None = None,
    well: int | str | None = None,
    cutouts: bool | None = None,
) -> Traces | Cutouts:
    """Open a folder, the channel of one .continuous, or the cut-outs of one .spikes."""
    folder = path if path.is_dir() else path.parents[2 if path.name == "continuous.dat" else 0]
    if _holds(folder, *_BINARY):
        opener = Opener.of("readers:OpenEphysBinaryReader", folder, dirname=str(folder))
        binary = read_with_neo(opener, segment=segment, stream=stream, well=well, cutouts=cutouts)
        return replace(binary, files=[folder])

    in_chosen_well(None, 0, well)
    is_one_file = path.suffix in (".continuous", ".spikes")
    every = sorted(folder.glob("*") if is_one_file else folder.rglob("*"), key=_channel_order)
    every = [each for each in every if not each.name.startswith("._")]
    numbers = sorted(
        {_segment(each) for each in every if each.suffix in (".continuous", ".spikes")}
    )
    described = {
        index: f"recording {number}"
        for index, number in enumerate(numbers)
        if not is_one_file or number == _segment(path)
    }
    number = numbers[choose("segment", described, segment)]
    signals, cut, event_files = (
        [each for each in every if each.suffix == suffix and _segment(each) == number]
        for suffix in (".continuous", ".spikes", ".events")
    )
    event_files = [each for each in event_files if not each.stem.startswith("messages")]
    if is_one_file:
        cutouts = path.suffix == ".spikes" if cutouts is None else cutouts
        signals, cut = (signals, [path]) if path in cut else ([path], cut)
    rates = [_header(each)["sampleRate"] for each in signals]
    is_cut = wants_cutouts(cutouts, stream, rates, bool(cut))
    used = [*cut, *signals[:1]] if is_cut else _choose_stream(signals, rates, stream)
    found = _cutouts(cut, signals[:1]) if is_cut else _traces(used)
    found["events"] = _triggers(event_files, found["sampling_rate"])
    found["files"] = [*used, *event_files] if is_one_file else [folder]
    return (Cutouts if is_cut else Traces)(**found, offset=0.0)


def _holds(folder: Path, *patterns: str) -> bool:
    return any(any(folder.glob(pattern)) for pattern in patterns)


def _name_and_segment(path: Path) -> tuple[str, int]:
    """Split "100_CH3_2", the channel CH3 of the second recording. "100_3" is a channel too."""
    name, _, last = path.stem.rpartition("_")
    is_later = last.isdecimal() and name and (path.suffix != ".continuous" or "_" in name)
    name, number = (name, int(last)) if is_later else (path.stem, 1)
    return name.rpartition("_")[2] if path.suffix == ".continuous" else name, number


def _segment(path: Path) -> int:
    return _name_and_segment(path)[1]


def _kind(path: Path) -> str:
    return re.split(r"\d", _name_and_segment(path)[0])[0] or "CH"


def _channel_order(path: Path) -> tuple[Any, ...]:
    numbers = re.findall(r"[0-9]+", _name_and_segment(path)[0])
    return _kind(path) != "CH", _kind(path), list(map(int, numbers)), path


def _header(path: Path) -> dict[str, Any]:
    from neo.rawio.openephysrawio import read_file_header

    with rejection_explained("neo"):
        return read_file_header(path)


def _choose_stream(signals: list[Path], rates: list[float], stream: int | str | None) -> list[Path]:
    streams: dict[tuple[str, float], list[Path]] = {}
    for path, rate in zip(signals, rates, strict=True):
        streams.setdefault((_kind(path), rate), []).append(path)
    described = {
        index: f"Signals {kind}, "
        + describe_channels([_name_and_segment(each)[0] for each in paths], rate)
        for index, ((kind, rate), paths) in enumerate(streams.items())
    }
    merits = [(kind == "CH", rate) for kind, rate in streams]
    best = [index for index, merit in enumerate(merits) if merit == max(merits)]
    return list(streams.values())[choose("stream", described, stream, best)]


def _signals(paths: list[Path], rate: float) -> list[tuple[Records, Runs]]:
    def runs_of(records: Records) -> Runs:
        (stamps,) = records.columns("time")
        return Runs.of(stamps / rate, np.full(len(stamps), _PER_RECORD)).joined(rate)

    return with_runs([Records(path, _SIGNAL, _HEADER_BYTES) for path in paths], runs_of)


def _traces(paths: list[Path]) -> dict[str, Any]:
    headers = [_header(path) for path in paths]
    rate, unit = headers[0]["sampleRate"], 1.0 if _kind(paths[0]).upper() == "CH" else UV_PER_V
    return on_one_clock(as_parts(_signals(paths, rate)), rate) | {
        "sampling_rate": rate,
        "gain_uv": unit * np.array([header["bitVolts"] for header in headers]),
        "names": [_name_and_segment(path)[0] for path in paths],
    }


def _cutouts(paths: list[Path], signals: list[Path]) -> dict[str, Any]:
    """Read the electrodes. A continuous channel beside them says when the recorder ran."""
    rates = {_header(path)["sampleRate"] for path in paths}
    if len(rates) > 1:
        raise ValueError("Its cut-outs have several rates. Give the path of one .spikes.")
    rate = rates.pop()
    found = by_electrode({_name_and_segment(path)[0]: _electrode(path, rate) for path in paths})
    spans = np.empty((0, 2))
    for path in signals:
        own_rate = _header(path)["sampleRate"]
        spans = _signals([path], own_rate)[0][1].spans_s(own_rate)
    return found | cutout_clock(found["times"], spans) | {"sampling_rate": rate, "gain_uv": 1.0}


def _electrode(path: Path, rate: float) -> tuple[Array, Array]:
    """Return waveforms in µV, (n_spikes, n_samples, width), and their seconds."""
    shape = np.fromfile(path, "<u2", 2, offset=_HEADER_BYTES + _SPIKE_SHAPE_AT).tolist()
    width, n_samples = shape if len(shape) == 2 else (_header(path).get("num_channels", 1), 1)
    layout = [
        ("", "V1"), ("time", "<i8"), ("", "V33"), ("samples", "<u2", (width, n_samples)),
        ("gains", "<f4", (width, 1)), ("", f"V{2 * width + 2}"),
    ]  # fmt: skip
    records = Records(path, layout, _HEADER_BYTES).read()
    waveforms = (records["samples"].astype(np.float32) - _SPIKE_ZERO) * (1000 / records["gains"])
    return waveforms.transpose(0, 2, 1), records["time"] / rate


def _triggers(paths: list[Path], rate: float) -> dict[str, Array]:
    """Return when each digital line went high."""
    tables = [Records(path, _EVENT, _HEADER_BYTES).read() for path in paths]
    records = np.concatenate([np.empty(0, _EVENT), *tables])
    rising = records[(records["type"] == _TTL) & (records["state"] == 1)]
    return {
        f"TTL {line + 1}": np.unique(rising["time"][rising["line"] == line]) / rate
        for line in np.unique(rising["line"]).tolist()
    }
