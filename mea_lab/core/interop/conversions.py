"""Conversion from and to SpikeInterface, an optional package."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..checks import import_extra
from ..sources import Channels, TraceSource, columns_of
from ..timeline import stretches, timeline_between
from .pauses import on_one_clock
from .planes import in_own_plane
from .runs import runs_of_times

if TYPE_CHECKING:
    from ..recording import Recording
    from ..sorting import Sorting


class _SpikeInterfaceSource(TraceSource):
    def __init__(self, other: Any) -> None:
        self.other = other
        self.shape = (other.get_num_samples(), other.get_num_channels())
        self.scaling = None
        if other.has_scaleable_traces():
            gains, offsets = other.get_channel_gains(), other.get_channel_offsets()
            if np.any(gains != 1) or np.any(offsets != 0):
                self.scaling = np.array([gains, offsets], np.float32)

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        samples = columns_of(self.other.get_traces(start_frame=start, end_frame=stop), channels)
        if self.scaling is None:
            return samples
        gains, offsets = self.scaling[:, channels]
        return samples * gains + offsets


def _check_one_segment(other: Any, kind: str) -> None:
    if not hasattr(other, "get_num_segments"):
        raise TypeError(f"Expected a SpikeInterface {kind}, not a {type(other).__name__}.")
    if other.get_num_segments() != 1:
        raise ValueError(
            f"The {kind} has {other.get_num_segments()} segments. Choose one with "
            f"SpikeInterface's select_segment_{kind}, or join them with concatenate_{kind}s."
        )


def recording_arguments(other: Any) -> dict[str, Any]:
    """Return the arguments of the Recording that wraps a SpikeInterface recording."""
    _check_one_segment(other, "recording")
    return {
        **_on_its_clock(other),
        "positions": _positions(other),
        "channel_names": other.channel_ids,
        "voltage_unit": "µV" if other.has_scaleable_traces() else "a.u.",
        "wells": other.get_property("well"),
        "files": _files(other),
    }


def _on_its_clock(other: Any) -> dict[str, Any]:
    """Return the traces with their rate and start, and with the pauses that a time vector has."""
    source, rate = _SpikeInterfaceSource(other), other.sampling_frequency
    if other.has_time_vector():
        runs, rate = runs_of_times(
            lambda start, stop: other.get_times(start_frame=start, end_frame=stop),
            source.shape[0],
            rate,
        )
        clock = on_one_clock([(source, runs)], rate)
        return {
            "traces": clock["source"],
            "sampling_rate": rate,
            "start_time": clock["start_time"],
            "bad_stretches": clock["pauses"],
        }
    arguments = {"traces": source, "sampling_rate": rate, "start_time": other.get_start_time()}
    if (ours := getattr(other, "mea_lab_recording", None)) is None:
        return arguments
    shift_s = other.get_start_time() - ours.start_time
    timeline = ours.sessions, ours.bad_stretches, ours.events
    return arguments | timeline_between(*timeline, -np.inf, np.inf, shift_s)


def _positions(other: Any) -> Array | None:
    if not other.has_probe():
        return other.get_property("location")
    return in_own_plane(other.get_channel_locations(axes="xyz" if other.has_3d_probe() else "xy"))


def _files(value: Any) -> list[str]:
    """Return the paths among the arguments that a recording and its parents were made with."""
    if hasattr(value, "mea_lab_recording"):
        return list(value.mea_lab_recording.files)
    found = []
    for name, argument in value._kwargs.items():
        for item in argument if isinstance(argument, list | tuple) else [argument]:
            if hasattr(item, "_kwargs"):
                found += _files(item)
            elif "path" in name and isinstance(item, str | Path) and Path(item).exists():
                found.append(str(Path(item).absolute()))
    return list(dict.fromkeys(found))


def sorting_arguments(other: Any) -> dict[str, Any]:
    """Return the arguments of the Sorting that holds a SpikeInterface sorting's spikes."""
    _check_one_segment(other, "sorting")
    spikes, rate = other.to_spike_vector(), other.sampling_frequency
    names = [str(unit) for unit in other.unit_ids]
    are_numbers = all(name.isdecimal() and name == str(int(name)) for name in names)
    ids = np.array([int(name) for name in names] if are_numbers else range(len(names)), int)
    clock = {"start_time": other.get_start_time(), "duration": None}
    if other.has_recording():
        recorded = _on_its_clock(other._recording)
        shift_s = clock["start_time"] - recorded["start_time"]
        timeline = recorded.get("sessions", ()), recorded.get("bad_stretches", stretches((), ""))
        clock |= timeline_between(*timeline, recorded.get("events", {}), -np.inf, np.inf, shift_s)
        clock["duration"] = recorded["traces"].shape[0] / recorded["sampling_rate"]
    return {
        **clock,
        "times": other.sample_index_to_time(spikes["sample_index"]),
        "labels": ids[spikes["unit_index"]],
        "sampling_rate": rate,
        "files": _files(other),
        "method": "spikeinterface",
        "settings": {} if are_numbers else {"unit_names": names},
    }


def to_spikeinterface_sorting(sorting: Sorting) -> Any:
    """Return the assigned spikes as a NumpySorting, in samples from the recording's first."""
    core = import_extra("spikeinterface.core", "spikeinterface")
    if not sorting.has_times or sorting.sampling_rate is None:
        raise ValueError(
            "SpikeInterface needs spike times and a sampling rate, which this sorting lacks. "
            "Give them when you make the data: ml.Spikes(waveforms, sampling_rate, times)."
        )
    trains = {
        int(unit): np.round((sorting.train(unit) - sorting.start_time) * sorting.sampling_rate)
        for unit in sorting.unit_ids
    }
    trains = {unit: train.astype(np.int64) for unit, train in trains.items()}
    other = core.NumpySorting.from_unit_dict([trains], sorting.sampling_rate)
    if sorting.wells and sorting.electrodes is not None and trains:
        units, firsts = np.unique(sorting.labels, return_index=True)
        wells = np.array(sorting.wells)[sorting.electrodes[firsts]]
        other.set_property("well", wells[np.searchsorted(units, list(trains))])
    return other


def to_spikeinterface_recording(recording: Recording) -> Any:
    """Return a lazy SpikeInterface recording over a Recording."""
    import_extra("spikeinterface.core", "spikeinterface")
    from .lazy_recording import MeaLabRecording

    return MeaLabRecording(recording)
