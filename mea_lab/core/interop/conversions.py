"""Conversion from and to SpikeInterface, an optional package."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..checks import import_extra
from ..sources import Channels, TraceSource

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
        samples = self.other.get_traces(start_frame=start, end_frame=stop)[:, channels]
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
    has_positions = other.has_probe() or "location" in other.get_property_keys()
    return {
        "traces": _SpikeInterfaceSource(other),
        "sampling_rate": other.sampling_frequency,
        "positions": other.get_channel_locations() if has_positions else None,
        "channel_names": other.channel_ids,
        "start_time": other.get_start_time(),
        "voltage_unit": "µV" if other.has_scaleable_traces() else "a.u.",
    }


def sorting_arguments(other: Any) -> dict[str, Any]:
    """Return the arguments of the Sorting that holds a SpikeInterface sorting's spikes."""
    _check_one_segment(other, "sorting")
    spikes, rate = other.to_spike_vector(), other.sampling_frequency
    names = [str(unit) for unit in other.unit_ids]
    are_numbers = all(name.isdecimal() and name == str(int(name)) for name in names)
    ids = np.array([int(name) for name in names] if are_numbers else range(len(names)), int)
    start_time = other.get_start_time() if other.has_recording() else 0.0
    return {
        "times": start_time + spikes["sample_index"] / rate,
        "labels": ids[spikes["unit_index"]],
        "sampling_rate": rate,
        "start_time": start_time,
        "duration": other.get_total_duration() if other.has_recording() else None,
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
    return core.NumpySorting.from_unit_dict([trains], sorting.sampling_rate)


def to_spikeinterface_recording(recording: Recording) -> Any:
    """Return a lazy SpikeInterface recording over a Recording."""
    import_extra("spikeinterface.core", "spikeinterface")
    from .lazy_recording import MeaLabRecording

    return MeaLabRecording(recording)
