"""A Recording as SpikeInterface sees one. Importing this needs SpikeInterface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from spikeinterface.core import BaseRecording, BaseRecordingSegment

from ..arrays import Array

if TYPE_CHECKING:
    from ..recording import Recording


class MeaLabRecording(BaseRecording):
    """Reads from a mea_lab Recording on demand."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(recording.sampling_rate, list(recording.channel_names), "float32")
        self.add_recording_segment(_Segment(recording))
        if recording.voltage_unit == "µV":
            self.set_channel_gains(1.0)
            self.set_channel_offsets(0.0)
        if recording.positions is not None:
            self.set_dummy_probe_from_locations(recording.positions[:, :2].copy())
        self._serializability["json"] = False
        self._kwargs = {"recording": recording}


class _Segment(BaseRecordingSegment):
    def __init__(self, recording: Recording) -> None:
        super().__init__(sampling_frequency=recording.sampling_rate, t_start=recording.start_time)
        self.recording = recording

    def get_num_samples(self) -> int:
        return self.recording.n_samples

    def get_traces(
        self,
        start_frame: int | None = None,
        end_frame: int | None = None,
        channel_indices: Any = None,
    ) -> Array:
        samples = self.recording.traces(start_frame or 0, end_frame)
        return samples if channel_indices is None else samples[:, channel_indices]
