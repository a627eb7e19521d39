"""A Recording as SpikeInterface sees one. Importing this needs SpikeInterface."""

from typing import Any

import numpy as np
from probeinterface import Probe
from spikeinterface.core import BaseRecording, BaseRecordingSegment

from ..arrays import Array
from ..checks import warn
from ..facts import Facts
from ..sources import TraceSource
from .planes import in_own_plane


class MeaLabRecording(BaseRecording):
    """Reads from a mea_lab Recording on demand."""

    def __init__(
        self, recording: Facts, source: TraceSource, sampling_rate: float, voltage_unit: str
    ) -> None:
        super().__init__(sampling_rate, list(recording.channel_names), "float32")
        self.add_recording_segment(_Segment(source, sampling_rate, recording.start_time))
        if voltage_unit == "µV":
            self.set_channel_gains(1.0)
            self.set_channel_offsets(0.0)
        if recording.positions is not None:
            self.set_probe(_probe(in_own_plane(recording.positions)))
        if recording.wells:
            self.set_property("well", list(recording.wells))
            self.set_channel_groups(list(recording.wells))  # by which sorters split a recording
        if np.any(recording.bad_stretches["reason"] == "pause"):
            warn(
                "The recording has pauses, which SpikeInterface sees as samples at their true "
                "times and does not know to skip. Convert each stretch by itself, with "
                "recording.between(start_s, stop_s), before you filter or sort it there."
            )
        self.mea_lab_recording = recording
        self._serializability["json"] = False
        self._kwargs = {"recording": recording, "source": source}
        self._kwargs |= {"sampling_rate": sampling_rate, "voltage_unit": voltage_unit}


def _probe(positions: Array) -> Probe:
    n_channels, n_axes = positions.shape
    probe = Probe(ndim=n_axes)
    facing = np.tile(np.eye(2, n_axes), (n_channels, 1, 1))
    probe.set_contacts(positions.copy(), shape_params={"radius": 1}, plane_axes=facing)
    probe.set_device_channel_indices(np.arange(n_channels))
    return probe


class _Segment(BaseRecordingSegment):
    def __init__(self, source: TraceSource, sampling_rate: float, start_time: float) -> None:
        super().__init__(sampling_frequency=sampling_rate, t_start=start_time)
        self.source = source

    def get_num_samples(self) -> int:
        return self.source.shape[0]

    def get_traces(
        self,
        start_frame: int | None = None,
        end_frame: int | None = None,
        channel_indices: Any = None,
    ) -> Array:
        start, stop, _ = slice(start_frame, end_frame).indices(self.source.shape[0])
        samples = np.empty((max(0, stop - start), self.source.shape[1]), np.float32)
        if len(samples):
            samples[:] = self.source.read(start, stop, slice(None))
        return samples if channel_indices is None else samples[:, channel_indices]
