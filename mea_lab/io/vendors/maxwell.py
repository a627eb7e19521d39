"""MaxWell's MaxOne and MaxTwo files, which are HDF5."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.checks import warn
from ...core.display import shortened
from ...core.interop.pauses import on_one_clock
from ...core.interop.runs import Runs, runs_of_counter
from ..choices import choose
from ..contents import UV_PER_V, Traces
from ..plates import on_plate
from ..sources import Hdf5Source

_MID_SCALE, _N_STEPS, _RANGE_V, _USUAL_GAIN = 512, 1024, 3.3, 512
_OLD_RATE_HZ = 20_000.0
_OLD_COUNTER_ROW = 1026  # and the next: the low and the high half of the frame's number


class _Well(NamedTuple):
    source: Hdf5Source
    runs: Runs
    mapping: Array
    rate: float
    gain_uv: float


def recognises(file: Any) -> bool:
    """Return whether an open HDF5 file is laid out as theirs are, now or before 2019."""
    return "version" in file and ("wells" in file or ("sig" in file and "mapping" in file))


def read(path: Path, *, well: int | str | None = None, segment: int | None = None) -> Traces:
    """Open one recording, of all the wells that took part in it or of one."""
    import h5py

    with h5py.File(path, "r") as file:
        groups = _chosen_groups(file, well, segment)
        wells = {name: _read_well(group) for name, group in groups.items()}
        rates = {each.rate for each in wells.values()}
        if len(rates) > 1:
            raise ValueError(f"Its wells have several rates ({shortened(rates)} Hz). Pass well=.")
        rate = rates.pop()
        events = _events([file, *groups.values()], rate)
        is_plate = len(file.get("wells", ())) > 1
    mapping = np.concatenate([each.mapping for each in wells.values()])
    counts = [len(each.mapping) for each in wells.values()]
    of_channels = np.repeat(list(wells), counts).tolist()
    return Traces(
        **on_one_clock([(each.source, each.runs) for each in wells.values()], rate),
        sampling_rate=rate,
        gain_uv=np.repeat([each.gain_uv for each in wells.values()], counts),
        offset=_MID_SCALE,
        names=[f"ch{row['channel']} elec{row['electrode']}" for row in mapping],
        wells=of_channels if is_plate else None,
        positions=on_plate(np.column_stack([mapping["x"], mapping["y"]]), of_channels),
        events=events,
    )


def _chosen_groups(file: Any, well: int | str | None, segment: int | None) -> dict[str, Any]:
    """Return the group of the chosen recording by well. The old layout has one, the file itself."""
    wells = file.get("wells", {"well000": {"rec0000": file}})
    names = {int(name.removeprefix("well")): name for name in sorted(wells)}
    if well is not None:
        number = choose("well", names, well)
        names = {number: names[number]}
    recordings = sorted({recording for name in names.values() for recording in wells[name]})
    recording = recordings[choose("segment", dict(enumerate(recordings)), segment)]
    groups = {
        str(n): wells[name][recording] for n, name in names.items() if recording in wells[name]
    }
    routed = {n: group for n, group in groups.items() if _signals(group) is not None}
    if not routed:
        raise ValueError("It holds no traces, only the times of spikes. Record the signals too.")
    if len(routed) < len(groups):
        warn(f"These wells have no traces, and were left out: {shortened(groups.keys() - routed)}.")
    return routed


def _signals(group: Any) -> Any:
    """Return the group of all routed channels, or else the largest that the user has named."""
    if "sig" in group or "groups/routed" in group:
        return group.get("groups/routed", group)
    named = [each for each in group.get("groups", {}).values() if "raw" in each]
    return max(named, key=lambda each: len(each["raw"]), default=None)


def _read_well(group: Any) -> _Well:
    settings, signals = group.get("settings", {}), _signals(group)
    is_old = "sig" in group
    data = signals["sig" if is_old else "raw"]
    mapping = _one_electrode_a_channel((group if is_old else settings)["mapping"][()])
    stored = np.arange(len(data)) if is_old else signals.get("channels")
    rows = np.arange(len(mapping))
    if stored is not None:
        row_of = {channel: row for row, channel in enumerate(stored[:].tolist())}
        mapping = mapping[np.isin(mapping["channel"], list(row_of))]
        rows = np.array([row_of[channel] for channel in mapping["channel"].tolist()], int)
    source = Hdf5Source(data, channels_first=True, channels=rows)

    rate, n_samples = _OLD_RATE_HZ if is_old else float(settings["sampling"][0]), data.shape[1]
    runs = Runs.of([0], [n_samples])
    if (numbers := signals.get("frame_nos")) is not None:
        runs = runs_of_counter(lambda a, b: numbers[a:b], min(n_samples, len(numbers)), rate)
    elif is_old and len(data) == _OLD_COUNTER_ROW + 2:
        halves = np.array([1, 2**16])
        runs = runs_of_counter(lambda a, b: halves @ data[_OLD_COUNTER_ROW:, a:b], n_samples, rate)
    amplification = settings["gain"][0] if "gain" in settings else _USUAL_GAIN
    step_v = settings["lsb"][0] if "lsb" in settings else _RANGE_V / _N_STEPS / amplification
    return _Well(source, runs, mapping, rate, float(step_v) * UV_PER_V)


def _one_electrode_a_channel(mapping: Array) -> Array:
    """Keep the first electrode of a channel that is wired to several: it has only one signal."""
    mapping = mapping[mapping["channel"] >= 0]
    _, firsts, counts = np.unique(mapping["channel"], return_index=True, return_counts=True)
    if counts.max(initial=0) > 1:
        warn(
            f"The channels {shortened(mapping['channel'][firsts[counts > 1]])} are each wired to "
            "several electrodes, and were placed at the first of them."
        )
    return mapping[np.sort(firsts)]


def _events(groups: list[Any], rate: float) -> dict[str, Array]:
    """Return the experiment's own events, and the changes of the digital input by new value."""
    frames: dict[str, set[int]] = {}
    for group in groups:
        for name, value in (("events", "eventtype"), ("bits", "bits")):
            item = group.get(name, {})
            for table in item.values() if hasattr(item, "values") else [item]:
                if hasattr(table, "dtype") and {"frameno", value} <= set(table.dtype.names or ()):
                    for frame, kind in zip(table["frameno"], table[value], strict=True):
                        frames.setdefault(f"{name} {kind}", set()).add(int(frame))
    return {kind: np.array(sorted(each)) / rate for kind, each in frames.items()}
