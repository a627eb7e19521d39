"""neo's reader of Intan's files, with their clock and their triggers."""

import numpy as np
from neo import rawio

from ....core.arrays import Array
from ....core.interop.runs import Runs, runs_of_counter
from .readers import Reader
from .source import Segment

_TEMPERATURE, _INPUTS = 20, "USB board digital input channel"
_SCANNED_BLOCKS = 2**12


class IntanReader(Reader, rawio.IntanRawIO):
    """Keeps the recorder's clock, which runs on from one file of a session to the next."""

    def _assert_timestamp_continuity(self) -> None:
        """Leave jumps to `runs`, and drop the temperature, on which neo fails right after this."""
        infos = self._ordered_channel_info
        infos[:] = [info for info in infos if info["signal_type"] != _TEMPERATURE]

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
        if _INPUTS not in streams:
            return []
        runs, found = self._amplifier_runs(), []
        for index, line in enumerate(self.channels_of(streams.index(_INPUTS))):
            if self.file_format == "one-file-per-channel":
                rises = _rises(self._raw_data[_INPUTS][index][:, None], 1)
            else:
                bit = 1 << int(self.native_channel_order[line["id"]])
                rises = _rises(self._column(_INPUTS), bit)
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
