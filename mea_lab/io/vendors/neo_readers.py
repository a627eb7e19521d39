"""neo's readers, corrected, and made to tell when each sample and event was recorded."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from neo import rawio
from neo.rawio import plexonrawio

from ...core.arrays import Array
from ...core.interop.runs import Runs, runs_of_counter

if TYPE_CHECKING:
    from .neo_source import Segment

_PLEXON_EVENTS, _PLEXON_SIGNALS = 4, 5
_PLEXON_STARTS, _PLEXON_STOPS = (258, 261), (259, 260)  # start and resume, stop and pause
_INTAN_TEMPERATURE, _INTAN_INPUTS = 20, "USB board digital input channel"
_SCANNED_BLOCKS = 2**12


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
    """Knows the electrodes that had no spike."""

    def electrodes(self) -> list[str]:
        """Return those that the .nev describes."""
        return [f"ch{number}" for number in self._nev_ext_header[b"NEUEVWAV"]["electrode_id"]]


class IntanReader(Reader, rawio.IntanRawIO):
    """Keeps the recorder's clock, which runs on from one file of a session to the next."""

    def _assert_timestamp_continuity(self) -> None:
        """Leave jumps to `runs`, and drop the temperature, on which neo fails right after this."""
        infos = self._ordered_channel_info
        infos[:] = [info for info in infos if info["signal_type"] != _INTAN_TEMPERATURE]

    def _column(self, name: str) -> Array:
        """Return a signal that all channels share, as (n_blocks, block_size), without a copy."""
        stored = self._raw_data[name]
        stored = stored[0] if isinstance(stored, list) else stored
        return stored if stored.ndim == 2 else stored[:, None]

    def _amplifier_runs(self) -> Runs:
        stamps = self._column("timestamp")
        size = stamps.shape[1]

        def read(start: int, stop: int) -> Array:
            return stamps[start // size : stop // size + 1].ravel()[start % size :][: stop - start]

        return runs_of_counter(read, stamps.size, float(self._global_info["sampling_rate"]))

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return those of the time stamps, which slower streams follow at their own pace."""
        runs, n_samples = self._amplifier_runs(), self.get_signal_size(*segment, stream)
        share = channels["sampling_rate"][0] / self._global_info["sampling_rate"]
        firsts = np.minimum(np.round(runs.firsts * share), n_samples)
        return [Runs.of(runs.starts_s, np.diff(firsts, append=n_samples))]

    def events(self, segment: Segment) -> list[tuple[str, Array]]:
        """Return when each digital input went high."""
        streams = self.header["signal_streams"]["name"].tolist()
        if _INTAN_INPUTS not in streams:
            return []
        runs, found = self._amplifier_runs(), []
        for index, line in enumerate(self.channels_of(streams.index(_INTAN_INPUTS))):
            if self.file_format == "one-file-per-channel":
                rises = _rises(self._raw_data[_INTAN_INPUTS][index][:, None], 1)
            else:
                bit = 1 << int(self.native_channel_order[line["id"]])
                rises = _rises(self._column(_INTAN_INPUTS), bit)
            run = np.searchsorted(runs.firsts, rises, "right") - 1
            seconds = runs.starts_s[run] + (rises - runs.firsts[run]) / line["sampling_rate"]
            found.append((str(line["name"]), seconds))
        return found


def _rises(blocks: Array, bit: int) -> Array:
    """Return the samples at which a bit is set that was not before."""
    rises, was_high = [np.empty(0, int)], True
    step = _SCANNED_BLOCKS * max(1, 128 // blocks.shape[1])
    for first in range(0, len(blocks), step):
        is_high = np.r_[was_high, blocks[first : first + step].ravel() & bit > 0]
        rises.append(first * blocks.shape[1] + np.flatnonzero(is_high[1:] > is_high[:-1]))
        was_high = is_high[-1]
    return np.concatenate(rises)


class NeuroExplorerReader(Reader, rawio.NeuroExplorerRawIO):
    """Reads the table of a signal's fragments, which neo lays end to end."""

    streams_are_electrodes = True

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return the fragments: the file has the time of each, and then its first sample."""
        variable = self._entity_headers[int(channels["id"][0])]
        table = self._memmap[int(variable["offset"]) :][: 8 * int(variable["n"])]
        stamps, firsts = np.array(table).view("<i4").reshape(2, -1).astype(np.int64)
        lengths = np.diff(firsts, append=variable["NPointsWave"])
        return [Runs(stamps / self.global_header["freq"], lengths, firsts)]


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


class PlexonReader(Reader, rawio.PlexonRawIO):
    """Fetches samples by neo's table of data blocks.

    neo 0.14 misplaces blocks that differ in length, as OmniPlex's do, so that a part of a signal
    fails or is shifted. It also starts every signal at zero, whatever its time stamps.
    """

    unit = "mV"

    def _parse_header(self) -> None:
        super()._parse_header()
        for blocks in self._data_blocks[_PLEXON_SIGNALS].values():
            blocks["cumsum"] = (np.cumsum(blocks["size"]) - blocks["size"]) // 2
        # neo takes the last block for the latest, and drops the spikes after its time.
        tables = [table for kind in self._data_blocks.values() for table in kind.values()]
        self._last_timestamps = max(int(table["timestamp"].max(initial=0)) for table in tables)

    def _blocks(self, channels: Array) -> list[Array]:
        return [self._data_blocks[_PLEXON_SIGNALS][int(each)] for each in channels["id"]]

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return the blocks of each channel."""
        return [
            Runs.of(blocks["timestamp"] / self._global_ssampling_rate, blocks["size"] // 2)
            for blocks in self._blocks(channels)
        ]

    def recorded_spans(self, segment: Segment) -> Array:
        """Leave out the time from each stop of the recording to the next start."""
        tables = self._data_blocks[_PLEXON_EVENTS]
        starts, stops = (
            np.sort(
                [stamp for kind in kinds if kind in tables for stamp in tables[kind]["timestamp"]]
            )
            for kinds in (_PLEXON_STARTS, _PLEXON_STOPS)
        )
        following = np.searchsorted(starts, stops)
        is_resumed = following < len(starts)
        pauses = np.column_stack([stops[is_resumed], starts[following[is_resumed]]])
        spans = np.r_[0, pauses.ravel(), self._last_timestamps].reshape(-1, 2)
        return spans[spans[:, 0] <= spans[:, 1]] / self._global_ssampling_rate

    def electrodes(self) -> list[str]:
        """Return the spike channels of the header."""
        first = np.dtype(plexonrawio.GlobalHeader).itemsize
        count = int(self._memmap[:first].view(plexonrawio.GlobalHeader)["NumDSPChannels"][0])
        headers = np.frombuffer(self._memmap, plexonrawio.DspChannelHeader, count, first)
        return [each["Name"].decode() or f"ch{each['Channel']}" for each in headers]

    def _get_analogsignal_chunk(
        self,
        block_index: int,
        seg_index: int,
        i_start: int,
        i_stop: int,
        stream_index: int,
        channel_indexes: Any,
    ) -> Array:
        stored, columns = np.asarray(self._memmap), []
        for blocks in self._blocks(self.channels_of(stream_index)[channel_indexes]):
            first, last = np.searchsorted(blocks["cumsum"], [i_start, i_stop - 1], "right") - 1
            places = blocks[["pos", "size"]][first : last + 1].tolist()
            samples = np.concatenate([stored[at : at + size] for at, size in places]).view("<i2")
            columns.append(samples[i_start - blocks["cumsum"][first] :][: i_stop - i_start])
        return np.column_stack(columns)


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
