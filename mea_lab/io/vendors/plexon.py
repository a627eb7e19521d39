"""neo's reader of Plexon's .plx, made to read parts of a signal correctly."""

from typing import Any

import numpy as np
from neo.rawio import PlexonRawIO

from ...core.arrays import Array

_SIGNAL_BLOCKS = 5


class PlexonReader(PlexonRawIO):
    """Fetches samples by neo's table of data blocks.

    neo 0.14 misplaces blocks that differ in length, as OmniPlex's do, so that a part of a signal
    fails or is shifted. It also starts every signal at zero, whatever its first time stamp.
    """

    def _blocks(self, stream_index: int) -> list[Array]:
        channels = self.header["signal_channels"]
        in_stream = channels["stream_id"] == self.header["signal_streams"]["id"][stream_index]
        return [self._data_blocks[_SIGNAL_BLOCKS][int(each)] for each in channels["id"][in_stream]]

    def _parse_header(self) -> None:
        super()._parse_header()
        for blocks in self._data_blocks[_SIGNAL_BLOCKS].values():
            blocks["cumsum"] = (np.cumsum(blocks["size"]) - blocks["size"]) // 2

    def _get_signal_t_start(self, block_index: int, seg_index: int, stream_index: int) -> float:
        return self._blocks(stream_index)[0]["timestamp"][0] / self._global_ssampling_rate

    def _get_analogsignal_chunk(
        self,
        block_index: int,
        seg_index: int,
        i_start: int,
        i_stop: int,
        stream_index: int,
        channel_indexes: Any,
    ) -> Array:
        every_channel, stored = self._blocks(stream_index), np.asarray(self._memmap)
        columns = []
        for channel in channel_indexes:
            blocks = every_channel[channel]
            first, last = np.searchsorted(blocks["cumsum"], [i_start, i_stop - 1], "right") - 1
            places = blocks[["pos", "size"]][first : last + 1].tolist()
            samples = np.concatenate([stored[at : at + size] for at, size in places]).view("<i2")
            columns.append(samples[i_start - blocks["cumsum"][first] :][: i_stop - i_start])
        return np.column_stack(columns)
