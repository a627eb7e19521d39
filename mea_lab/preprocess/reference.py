"""Removing what all electrodes have in common."""

import numpy as np

from ..core.arrays import Array
from ..core.recording import ChannelChoice, Recording
from ..core.sources import Channels, TraceSource


def median_reference(recording: Recording, channels: ChannelChoice | None = None) -> Recording:
    """Subtract, at every sample, the median over channels.

    Parameters
    ----------
    recording : Recording
        Best filtered first, so that the channels' offsets do not decide the median.
    channels : list of str or int, optional
        The channels that the median is taken over; all by default.

    Returns
    -------
    Recording
        Computed on demand.
    """
    used = recording.channel_indices(range(recording.n_channels) if channels is None else channels)
    if len(used) < 3:
        raise ValueError(
            f"A median reference over {len(used)} channel(s) would subtract the spikes "
            "themselves. It needs at least 3; leave the reference out."
        )
    return recording._replace(traces=_ReferencedSource(recording._source, used))


class _ReferencedSource(TraceSource):
    def __init__(self, raw: TraceSource, used: Array) -> None:
        self.raw, self.used, self.shape = raw, used, raw.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        samples = np.asarray(self.raw.read(start, stop, slice(None)), np.float32)
        ordered = np.sort(samples.take(self.used, axis=1), axis=1)  # quicker than np.median
        median = (ordered[:, (len(self.used) - 1) // 2] + ordered[:, len(self.used) // 2]) / 2
        return samples[:, channels] - median[:, None]
