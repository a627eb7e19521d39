"""Neuralynx's .ncs, .nse, .ntt and .nev files, on the clock that all files of a session share.

neo parses the headers. Its reader is not used, because it starts each file at zero, gives all wires
of a tetrode one gain, and refuses a folder whose channels have different pauses.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.interop.pauses import cutout_clock, on_one_clock
from ...core.interop.runs import Runs, true_rate
from ..choices import choose, describe_channels, describe_spans, wants_cutouts
from ..contents import Cutouts, Traces, by_electrode
from ..paths import rejection_explained
from ..plates import in_chosen_well
from .records import Records, as_parts, with_runs

_HEADER_BYTES, _PER_RECORD, _US_PER_S = 16_384, 512, 1e6
_SEGMENT_GAP_S = 0.001  # a longer pause begins a new segment
_SUFFIXES = (".ncs", ".nse", ".ntt", ".nst")
_STAMP = [("time", "<u8"), ("channel", "<u4")]
_SIGNAL = [*_STAMP, ("rate", "<u4"), ("n_valid", "<u4"), ("samples", "<i2", (_PER_RECORD,))]
_EVENT = [
    ("", "V6"), ("time", "<u8"), ("id", "<i2"), ("ttl", "<u2"), ("", "V38"), ("text", "S128"),
]  # fmt: skip
_WIRES = {".nse": 1, ".nst": 2, ".ntt": 4}


class _File(NamedTuple):
    path: Path
    header: dict[str, Any]

    @property
    def name(self) -> str:
        return self.header["channel_names"][0]

    @property
    def rate(self) -> float:
        return float(self.header["sampling_rate"])

    @property
    def gains_uv(self) -> Array:
        sign = -1 if self.header.get("input_inverted") else 1
        return sign * np.array(self.header["bit_to_microVolt"], float)


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the path is a Neuralynx file, or a folder of them."""
    return bool(_files_in(path, *_SUFFIXES)) if path.is_dir() else head.startswith(b"######## Neur")


def read(
    path: Path,
    *,
    segment: int | None = None,
    stream: int | str | None = None,
    well: int | str | None = None,
    cutouts: bool | None = None,
) -> Traces | Cutouts:
    """Open a file or a folder, whole or one stretch between pauses."""
    in_chosen_well(None, 0, well)
    paths = _files_in(path, *_SUFFIXES) if path.is_dir() else [path]
    if not {each.suffix.lower() for each in paths} <= {*_SUFFIXES}:
        raise ValueError(
            "Neuralynx keeps voltages in .ncs, .nse, .nst and .ntt. Give one of those."
        )
    files = [_with_header(each) for each in paths]
    cut = [each for each in files if each.path.suffix.lower() in _WIRES]
    signals = [
        each for each in files if each not in cut and each.path.stat().st_size > _HEADER_BYTES
    ]
    event_files = _files_in(path if path.is_dir() else path.parent, ".nev")
    shared: dict[str, Any] = {"events": _events(event_files), "files": event_files}
    if wants_cutouts(cutouts, stream, [each.rate for each in signals], bool(cut)):
        return _read_cutouts(cut, signals, segment, shared)

    chosen = _choose_stream(signals, stream)
    parts, rate = _signals(chosen)
    if segment is not None:
        start, stop = _choose_segment(parts[0][1].spans_s(rate), segment)
        parts = [(records, _cut(runs, start, stop, rate)) for records, runs in parts]
    return Traces(
        **on_one_clock(as_parts(parts), rate),
        **shared,
        sampling_rate=rate,
        rate_tolerance=max(1e-6, 2 * abs(rate / chosen[0].rate - 1)),
        gain_uv=np.array([each.gains_uv[0] for each in chosen]),
        offset=0.0,
        names=[each.name for each in chosen],
    )


def _files_in(folder: Path, *suffixes: str) -> list[Path]:
    return sorted(
        each
        for each in folder.iterdir()
        if each.suffix.lower() in suffixes and not each.name.startswith("._")  # made by macOS
    )


def _with_header(path: Path) -> _File:
    from neo.rawio.neuralynxrawio.nlxheader import NlxHeader

    with rejection_explained("neo"):
        return _File(path, NlxHeader(str(path), props_only=True))


def _choose_stream(signals: list[_File], stream: int | str | None) -> list[_File]:
    """Return the channels of a stream: a rate, a range and a filter; by default all the fastest."""
    if stream is None:
        return [each for each in signals if each.rate == max(other.rate for other in signals)]
    streams = defaultdict(list)
    for each in signals:
        settings = sorted(item for item in each.header.items() if item[0].lower().startswith("dsp"))
        streams[each.rate, str(each.header.get("InputRange")), str(settings)].append(each)
    listed = list(streams.values())
    described = {
        index: f"stream{index}_{files[0].rate:.0f}Hz, "
        + describe_channels([each.name for each in files], files[0].rate)
        for index, files in enumerate(listed)
    }
    # neo's own name for a stream begins in the same way, and goes on with its range and filter.
    numbered = re.match(r"stream(\d+)_", str(stream))
    return listed[choose("stream", described, numbered[1] if numbered else stream)]


def _signals(files: list[_File]) -> tuple[list[tuple[Records, Runs]], float]:
    """Return the channels with their runs, and their rate, which old systems state only roughly."""
    every = [Records(file.path, _SIGNAL, _HEADER_BYTES) for file in files]
    rate = _measured_rate(every[0], files[0].rate)

    def runs_of(records: Records) -> Runs:
        stamps, n_valid = records.columns("time", "n_valid")
        firsts = _PER_RECORD * np.arange(len(stamps))
        return Runs(stamps / _US_PER_S, np.minimum(n_valid, _PER_RECORD), firsts).joined(rate)

    return with_runs(every, runs_of), rate


def _measured_rate(records: Records, stated: float) -> float:
    stamps, n_valid = records.columns("time", "n_valid")
    steps = np.diff(stamps) / _US_PER_S * stated  # in samples, if the stated rate is true
    steps = steps[(n_valid[:-1] == _PER_RECORD) & (np.abs(steps / _PER_RECORD - 1) < 0.05)]
    if len(steps):
        steps = steps[np.abs(steps - np.median(steps)) < 0.9]
    return true_rate(stated, _PER_RECORD * len(steps), float(steps.sum()) / stated)


def _choose_segment(spans: Array, segment: int) -> Array:
    is_first = np.r_[True, np.abs(spans[1:, 0] - spans[:-1, 1]) > _SEGMENT_GAP_S]
    segments = np.column_stack([spans[is_first, 0], spans[np.roll(is_first, -1), 1]])
    return segments[choose("segment", describe_spans(segments), segment)]


def _cut(runs: Runs, start_s: float, stop_s: float, rate: float) -> Runs:
    """Return the part of each run that lies between two times."""
    skipped, kept = (
        np.round((edge - runs.starts_s) * rate).astype(np.int64).clip(0, runs.lengths)
        for edge in (start_s, stop_s)
    )
    return Runs(runs.starts_s + skipped / rate, kept - skipped, runs.firsts + skipped)


def _read_cutouts(
    files: list[_File], signals: list[_File], segment: int | None, shared: dict[str, Any]
) -> Cutouts:
    if len({each.rate for each in files}) > 1:
        raise ValueError("Its cut-outs have several rates. Give the path of one file.")
    electrodes = {}
    for file in files:
        width = _WIRES[file.path.suffix.lower()]
        samples = ("samples", "<i2", (int(file.header.get("WaveformLength", 32)), width))
        records = Records(file.path, [*_STAMP, ("", "V36"), samples], _HEADER_BYTES).read()
        gains = np.resize(file.gains_uv, width).astype(np.float32)
        name = f"ch{file.name}" if f"ch{file.name}" not in electrodes else f"ch{file.path.stem}"
        electrodes[name] = (records["samples"] * gains, records["time"] / _US_PER_S)
    every_time = np.concatenate([times for _, times in electrodes.values()])
    spans = _recorded_spans(signals, shared["events"], every_time)
    if segment is not None and len(spans):
        spans = _choose_segment(spans, segment)[None]
        for name, (waveforms, times) in electrodes.items():
            is_inside = (times >= spans[0, 0]) & (times <= spans[0, 1])
            electrodes[name] = (waveforms[is_inside], times[is_inside])
    else:
        choose("segment", {0: "the whole file"}, segment)
    found = by_electrode(electrodes)
    clock = cutout_clock(found["times"], spans)
    return Cutouts(**found, **clock, **shared, sampling_rate=files[0].rate, gain_uv=1.0, offset=0.0)


def _recorded_spans(signals: list[_File], events: dict[str, list[float]], times: Array) -> Array:
    """Return when the recorder ran, (n, 2) seconds, by a continuous channel or by its own log."""
    if signals:
        ((_, runs),), rate = _signals(signals[:1])
        return runs.spans_s(rate)
    starts, stops = (
        sorted(events.get(f"{word} Recording", [])) for word in ("Starting", "Stopping")
    )
    is_this_log = len(starts) == len(stops) > 0 and len(times) > 0
    if is_this_log and starts[0] - 1 <= times.min() and times.max() <= stops[-1] + 1:
        return np.column_stack([starts, stops])
    return np.empty((0, 2))


def _events(paths: list[Path]) -> dict[str, list[float]]:
    """Return the events by their text, which for a trigger names the port and its new value."""
    events = defaultdict(list)
    for path in paths:
        with path.open("rb") as file:
            is_theirs = file.read(8) == b"########"  # Blackrock has the same suffix
        if is_theirs and path.stat().st_size > _HEADER_BYTES:
            records = Records(path, _EVENT, _HEADER_BYTES).read()
            for stamp, ttl, text in records[["time", "ttl", "text"]].tolist():
                kind = text.partition(b"\0")[0].decode("latin-1").strip() or f"TTL {ttl}"
                events[kind].append(stamp / _US_PER_S)
    return dict(events)
