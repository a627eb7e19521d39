"""Labelled spikes in Wave_clus's files: its results, and the truth of the Leicester simulations."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....core.arrays import Array, whole_numbers
from ....core.chunks import to_samples
from ....core.curation import UNASSIGNED
from ....core.recording import Recording
from ....core.spikes import Spikes
from ...arrays.matlab import open_variables
from ...arrays.variables import Variable, interpret, stored_rate
from ...completing import completed
from ...contents import Cutouts, Traces
from ..description import DESCRIPTION, restore
from ..listed import Listed

_WAVEFORM_MS = 2.5  # from the start of a simulated waveform to well past its peak
_AVERAGED_SPIKES = 500


def from_variables(
    path: Path, variables: Mapping[str, Variable], sampling_rate: float | None
) -> Listed | None:
    """Read a result with its cut-outs, or a simulation's truth; class 0 becomes unassigned."""
    if "cluster_class" in variables:
        return _result(variables, sampling_rate, path)
    is_simulation = {"spike_times{1}", "spike_class{1}", "data"} <= set(variables)
    return _truth(variables, sampling_rate, path.name) if is_simulation else None


def read_data(
    path: Path, *, variable: str | None = None, transpose: bool = False, cutouts: bool | None = None
) -> Traces | Cutouts:
    """Open a MATLAB file for `ml.read`; the cut-outs of our export get their electrodes back."""
    with open_variables(path) as variables:
        data = interpret(variables, variable, transpose, cutouts)
        is_ours = {DESCRIPTION, "cluster_class"} <= set(variables) and variable in (None, "spikes")
        if not is_ours or isinstance(data, Traces):
            return data
        spikes = _result(variables, None, path).spikes
    assert spikes is not None
    names = ("groups", "group_index", "wells", "positions", "start_time", "duration", "events")
    return replace(
        data,
        **{name: getattr(spikes, name) for name in names},
        names=spikes.channel_names,
        pauses=spikes.bad_stretches,
        peak_index=spikes.peak_index,
        gain_uv=1.0 if spikes.voltage_unit == "µV" else None,
    )


def checksum(classes: Array) -> int:
    """Return a number that changes when the classes are curated further in Wave_clus."""
    return zlib.crc32(np.ascontiguousarray(classes, "<f8").tobytes())


def _result(variables: Mapping[str, Variable], rate: float | None, path: Path) -> Listed:
    table = variables["cluster_class"].load()
    if table.ndim != 2 or table.shape[1] != 2:
        raise ValueError(
            f"Its cluster_class has shape {table.shape}; it needs a row of class and time in ms "
            "for each spike."
        )
    found = Listed(table[:, 1] / 1000, _labels(table[:, 0]), "Wave_clus", keeps_order=True)
    found.sampling_rate = stored_rate(variables)
    if "spikes" in variables and variables["spikes"].size:
        cutouts = interpret(variables, "spikes", False, True)
        spikes = completed(cutouts, path.name, sampling_rate=rate)
        assert isinstance(spikes, Spikes)
        found.spikes = spikes
    if DESCRIPTION in variables:
        stored = restore(found, variables[DESCRIPTION].load().astype(np.uint8).tobytes())
        if stored["checksum"] == checksum(table[:, 0]):
            found.tags = {int(number): tag for number, tag in stored["tags"].items()}
        _add_electrodes(found, variables, stored["cutouts"])
    elif names := _channel_names(path, variables):
        _add_named_channels(found, variables, names)
    return found


def _add_electrodes(found: Listed, variables: Mapping[str, Variable], cutouts: Any) -> None:
    if "channel" in variables:
        found.electrodes = _from_one(variables, "channel")
    if found.spikes is not None and cutouts:
        assert found.start_s is not None and found.stop_s is not None
        shared = ("channel_names", "positions", "wells", "bad_stretches", "events", "sessions")
        found.spikes = found.spikes._replace(
            **cutouts,
            **{name: getattr(found, name) for name in shared},
            group_index=_from_one(variables, "group"),
            start_time=found.start_s,
            duration=found.stop_s - found.start_s,
        )


def _add_named_channels(found: Listed, variables: Mapping[str, Variable], names: list[str]) -> None:
    """Use the little that exports without a description say of electrodes."""
    found.channel_names, found.electrodes = names, _from_one(variables, "channel")
    if found.spikes is None:
        return
    width = found.spikes.waveforms.shape[2]
    if width == 1:
        groups = [[channel] for channel in range(len(names))]
        found.spikes = found.spikes._replace(
            channel_names=names, groups=groups, group_index=found.electrodes
        )
    elif width == len(names):
        found.spikes = found.spikes._replace(channel_names=names)
    else:
        found.channel_names, found.electrodes = (), None
        found.assumptions.append(
            "It does not say on which electrodes each cut-out lies, so they are numbered by their "
            "place in the cut-outs. Export the sorting again to keep their names."
        )


def _channel_names(path: Path, variables: Mapping[str, Variable]) -> list[str]:
    from h5py import is_hdf5
    from scipy.io import loadmat

    if "channel" not in variables or is_hdf5(path):
        return []
    cells = loadmat(path, variable_names=["channel_names"]).get("channel_names", np.empty(0))
    return ["".join(map(str, np.ravel(cell))) for cell in cells.ravel()]


def _from_one(variables: Mapping[str, Variable], name: str) -> Array:
    return whole_numbers(f"Its {name}", variables[name].load().ravel()) - 1


def _truth(variables: Mapping[str, Variable], rate: float | None, name: str) -> Listed:
    recording = completed(interpret(variables, "data", False, False), name, sampling_rate=rate)
    assert isinstance(recording, Recording)
    samples = whole_numbers("spike_times", variables["spike_times{1}"].load().ravel().round()) - 1
    labels = _labels(variables["spike_class{1}"].load().ravel())
    if len(samples) != len(labels):
        raise ValueError(f"It has {len(samples):,} spike_times but {len(labels):,} classes.")
    for unit in np.unique(labels):
        samples[labels == unit] += _samples_to_peak(recording, samples[labels == unit])
    times = samples / recording.sampling_rate
    order = np.argsort(times, kind="stable")
    found = Listed(times[order], labels[order], "ground truth")
    found.sampling_rate = recording.sampling_rate
    # The last waveform may start within the recording, and peak after it.
    found.start_s, found.stop_s = 0.0, times.max(initial=recording.duration)
    return found


def _labels(classes: Array) -> Array:
    numbers = whole_numbers("The classes", classes)
    return np.where(numbers > 0, numbers, UNASSIGNED)


def _samples_to_peak(recording: Recording, starts: Array) -> int:
    """Return how long after its start a unit's mean waveform is furthest from zero."""
    length = to_samples(_WAVEFORM_MS, recording.sampling_rate)
    whole = starts[(starts >= 0) & (starts + length <= recording.n_samples)][:_AVERAGED_SPIKES]
    if not len(whole):
        return 0
    mean = np.mean([recording.traces(start, start + length) for start in whole], axis=0)
    return int(np.abs(mean - np.median(mean, axis=0)).max(axis=1).argmax())
