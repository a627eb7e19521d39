"""neo's readers, corrected, and made to tell when each sample and event was recorded.

neo has no public way to a file's blocks and their time stamps, without which pauses would be closed
up. So these readers, and those in intan.py and plexon.py, use its private attributes and override
its private methods. That is the reason for the ceiling on neo's version in pyproject.toml: raise it
when the tests of the recording systems pass with the new release.
"""

from collections import defaultdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from neo import rawio
from neo.rawio import neuroexplorerrawio
from numpy.typing import DTypeLike

from ....core.arrays import Array
from ....core.interop.runs import Runs, runs_of_counter
from ...tables.text import decoded
from .source import Segment


class Reader(rawio.baserawio.BaseRawIO):
    """What is asked of a reader beyond neo's own interface.

    Attributes
    ----------
    segments_are_pauses : bool
        Whether its segments are stretches of one recording, and not recordings of their own.
    streams_are_electrodes : bool
        Whether neo makes a stream of each channel or gain, so that like streams belong together.
    unit : str
        Of the gains, where neo names none.
    """

    segments_are_pauses = True
    streams_are_electrodes = False
    unit = ""

    def channels_of(self, stream: int) -> Array:
        """Return the rows of neo's table of signals that belong to a stream."""
        channels = self.header["signal_channels"]
        return channels[channels["stream_id"] == self.header["signal_streams"]["id"][stream]]

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return the runs of each of the rows `channels`, or one item if they all share theirs."""
        start_s = self.get_signal_t_start(*segment, stream)
        return [Runs.of([start_s], [self.get_signal_size(*segment, stream)])]

    def recorded_spans(self, segment: Segment) -> Array:
        """Return when the recorder ran, as (n, 2) seconds."""
        return np.array([[self.segment_t_start(*segment), self.segment_t_stop(*segment)]], float)

    def electrodes(self) -> list[str]:
        """Return those that were watched for spikes, if neo lists only those that had some."""
        return []

    def events(self, segment: Segment) -> list[tuple[str, Array]]:
        """Return each kind of event with its times in seconds."""
        found = []
        for index, name in enumerate(self.header["event_channels"]["name"].tolist()):
            if self.event_count(*segment, index):
                stamps = self.get_event_timestamps(*segment, index)[0]
                seconds = self.rescale_event_timestamp(stamps, "float64", index)
                found.append((name.strip() or f"event {index}", seconds))
        return found


class BlackrockReader(Reader, rawio.BlackrockRawIO):
    """Knows the electrodes that had no spike, and closes the files that neo leaves open."""

    def __del__(self) -> None:
        for file in getattr(self, "_nsx_fids", {}).values():
            file.close()

    def electrodes(self) -> list[str]:
        """Return those that the .nev describes."""
        return [f"ch{number}" for number in self._nev_ext_header[b"NEUEVWAV"]["electrode_id"]]


class NeuroExplorerReader(Reader, rawio.NeuroExplorerRawIO):
    """Reads the table of a signal's fragments, which neo lays end to end."""

    streams_are_electrodes = True

    def _parse_header(self) -> None:
        """Lend neo a reader of names that also takes Windows-1252, and stops at their end."""
        own = neuroexplorerrawio.read_as_dict
        neuroexplorerrawio.read_as_dict = _nex_fields
        try:
            super()._parse_header()
        finally:
            neuroexplorerrawio.read_as_dict = own

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return the fragments: the file has the time of each, and then its first sample."""
        variable = self._entity_headers[int(channels["id"][0])]
        table = self._memmap[int(variable["offset"]) :][: 8 * int(variable["n"])]
        stamps, firsts = np.array(table).view("<i4").reshape(2, -1).astype(np.int64)
        lengths = np.diff(firsts, append=variable["NPointsWave"])
        return [Runs(stamps / self.global_header["freq"], lengths, firsts)]


def _nex_fields(file: BinaryIO, layout: DTypeLike, offset: int) -> dict[str, Any]:
    file.seek(offset)
    record = np.frombuffer(file.read(np.dtype(layout).itemsize), layout)[0]
    fields = {name: record[name] for name in record.dtype.names}
    return {
        k: decoded(v.partition(b"\0")[0]) if isinstance(v, bytes) else v for k, v in fields.items()
    }


class OpenEphysBinaryReader(Reader, rawio.OpenEphysBinaryRawIO):
    """Follows the numbers of the samples, of which neo reads only the first."""

    segments_are_pauses = False

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return those of sample_numbers.npy, which was timestamps.npy before version 0.6."""
        signal = self._sig_streams[segment[0]][segment[1]][int(channels["buffer_id"][0])]
        numbers = _sample_numbers(Path(signal["raw_filename"]).parent)
        n_samples, rate = self.get_signal_size(*segment, stream), float(signal["sample_rate"])
        runs = runs_of_counter(lambda a, b: numbers[a:b], min(n_samples, len(numbers)), rate)
        if not len(runs.lengths):
            return [Runs.of([0], [n_samples])]
        return [Runs.of(runs.starts_s, np.diff(runs.firsts, append=n_samples))]

    def events(self, segment: Segment) -> list[tuple[str, Array]]:
        """Return messages and rising edges by sample number, since neo mixes two clocks."""
        found = defaultdict(list)
        for info in self._evt_streams[segment[0]][segment[1]].values():
            numbers = _sample_numbers(Path(info["timestamps_npy"]).parent)
            states = info.get("states", info.get("channel_states"))
            kinds = info["labels"] if states is None else [f"TTL {state}" for state in states]
            for kind, number in zip(kinds, numbers.tolist(), strict=True):
                if not kind.startswith("TTL -"):
                    found[str(kind)].append(number / info["sample_rate"])
        return [(kind, np.array(times)) for kind, times in found.items()]


def _sample_numbers(folder: Path) -> Array:
    newer = folder / "sample_numbers.npy"
    return np.load(newer if newer.exists() else folder / "timestamps.npy", mmap_mode="r")


class Spike2Reader(Reader, rawio.Spike2RawIO):
    """Gives each channel its own blocks, and cut-outs their wires and the time of their trigger."""

    streams_are_electrodes = True

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return the blocks of each channel."""
        tables = [self._by_seg_data_blocks[int(each)][segment[1]] for each in channels["id"]]
        return [Runs.of(each["start_time"] * self._time_factor, each["size"]) for each in tables]

    def _get_signal_size(self, block_index: int, seg_index: int, stream_index: int) -> int:
        """Return that of the stream's longest channel, where neo takes the first."""
        runs = self.runs((block_index, seg_index), stream_index, self.channels_of(stream_index))
        return max(int(each.lengths.sum()) for each in runs)

    def _get_spike_timestamps(self, block_index: int, seg_index: int, unit: int, *span: Any) -> Any:
        first_samples = super()._get_spike_timestamps(block_index, seg_index, unit, *span)
        n_before = self._channel_infos[self.internal_unit_ids[unit][0]]["pre_trig"]
        rate = self.header["spike_channels"]["wf_sampling_rate"][unit]
        return first_samples + int(n_before) / rate / self._time_factor

    def _get_spike_raw_waveforms(
        self, block_index: int, seg_index: int, unit: int, *span: Any
    ) -> Array:
        stored = super()._get_spike_raw_waveforms(block_index, seg_index, unit, *span)
        width = max(1, self._channel_infos[self.internal_unit_ids[unit][0]].get("interleave", 1))
        return stored.reshape(len(stored), -1, width).transpose(0, 2, 1)
