"""neo's reader of Plexon's .plx, with its clock, and made to read parts correctly."""

from typing import Any

import numpy as np
from neo import rawio
from neo.rawio import plexonrawio

from ....core.arrays import Array
from ....core.interop.runs import Runs
from .readers import Reader
from .source import Segment

_EVENTS, _SIGNALS = 4, 5
_STARTS, _STOPS = (258, 261), (259, 260)  # start and resume, stop and pause


class PlexonReader(Reader, rawio.PlexonRawIO):
    """Fetches samples by neo's table of data blocks.

    neo 0.14 misplaces blocks that differ in length, as OmniPlex's do, so that a part of a signal
    fails or is shifted. It also starts every signal at zero, whatever its time stamps.
    """

    unit = "mV"

    def _parse_header(self) -> None:
        super()._parse_header()
        for blocks in self._data_blocks[_SIGNALS].values():
            blocks["cumsum"] = (np.cumsum(blocks["size"]) - blocks["size"]) // 2
        # neo takes the last block for the latest, and drops the spikes after its time.
        tables = [table for kind in self._data_blocks.values() for table in kind.values()]
        self._last_timestamps = max(int(table["timestamp"].max(initial=0)) for table in tables)

    def _blocks(self, channels: Array) -> list[Array]:
        return [self._data_blocks[_SIGNALS][int(each)] for each in channels["id"]]

    def runs(self, segment: Segment, stream: int, channels: Array) -> list[Runs]:
        """Return the blocks of each channel."""
        return [
            Runs.of(blocks["timestamp"] / self._global_ssampling_rate, blocks["size"] // 2)
            for blocks in self._blocks(channels)
        ]

    def recorded_spans(self, segment: Segment) -> Array:
        """Leave out the time from each stop of the recording to the next start."""
        tables = self._data_blocks[_EVENTS]
        starts, stops = (
            np.sort(
                [stamp for kind in kinds if kind in tables for stamp in tables[kind]["timestamp"]]
            )
            for kinds in (_STARTS, _STOPS)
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
