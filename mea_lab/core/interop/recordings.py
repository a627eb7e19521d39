"""Recordings from and to SpikeInterface, an optional package."""

from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..checks import import_extra
from ..facts import Facts
from ..sources import Channels, TraceSource, columns_of
from ..timeline import timeline_between
from .pauses import on_one_clock
from .planes import in_own_plane
from .runs import runs_of_times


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


def check_one_segment(other: Any, kind: str) -> None:
    """Raise an error unless this is a "recording" or a "sorting" of one segment."""
    if not hasattr(other, "get_num_segments"):
        raise TypeError(f"Expected a SpikeInterface {kind}, not a {type(other).__name__}.")
    if other.get_num_segments() != 1:
        raise ValueError(
            f"The {kind} has {other.get_num_segments()} segments. Choose one with "
            f"SpikeInterface's select_segment_{kind}, or join them with concatenate_{kind}s."
        )


def recording_arguments(other: Any) -> dict[str, Any]:
    """Return the arguments of the Recording that wraps a SpikeInterface recording."""
    check_one_segment(other, "recording")
    return {
        **on_its_clock(other),
        "positions": _positions(other),
        "channel_names": other.channel_ids,
        "voltage_unit": "µV" if other.has_scaleable_traces() else "a.u.",
        "wells": other.get_property("well"),
        "files": files_of(other),
    }


def on_its_clock(other: Any) -> dict[str, Any]:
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


def files_of(value: Any) -> list[str]:
    """Return the paths among the arguments that a recording and its parents were made with."""
    if hasattr(value, "mea_lab_recording"):
        return list(value.mea_lab_recording.files)
    found = []
    for name, argument in value.to_dict()["kwargs"].items():
        for item in argument if isinstance(argument, list | tuple) else [argument]:
            if hasattr(item, "get_num_segments"):
                found += files_of(item)
            elif "path" in name and isinstance(item, str | Path) and Path(item).exists():
                found.append(str(Path(item).absolute()))
    return list(dict.fromkeys(found))


def to_spikeinterface_recording(
    facts: Facts, source: TraceSource, sampling_rate: float, voltage_unit: str
) -> Any:
    """Return a SpikeInterface recording that reads from `source` on demand."""
    import_extra("spikeinterface.core", "spikeinterface")
    from .lazy_recording import MeaLabRecording

    return MeaLabRecording(facts, source, sampling_rate, voltage_unit)
