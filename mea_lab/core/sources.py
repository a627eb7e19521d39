"""Where a Recording's samples come from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from .arrays import Array

Channels = Array | slice


def all_or_some(channels: Array, n_channels: int) -> Channels:
    """Return ``slice(None)`` for all channels in their order, which are read without a copy."""
    return slice(None) if np.array_equal(channels, np.arange(n_channels)) else channels


def columns_of(samples: Array, channels: Channels) -> Array:
    """Return some channels of (n_samples, n_channels); those that follow each other as a view."""
    if isinstance(channels, slice):
        return samples[:, channels]
    if len(channels) and np.all(np.diff(channels) == 1):
        return samples[:, channels[0] : channels[-1] + 1]
    # Indexing goes down one column after the other, and so through all the memory for each.
    return samples.take(channels, axis=1) if samples.flags.c_contiguous else samples[:, channels]


class TraceSource(ABC):
    """Samples that are read on demand.

    A source over a file holds the path and no open handle, so that it pickles small for other
    processes, and `read` is safe to call from several threads.

    Attributes
    ----------
    shape : tuple of int
        (n_samples, n_channels).
    """

    shape: tuple[int, int]

    @abstractmethod
    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return samples `start` to `stop`, which are in range, as (n, n_chosen) scaled values.

        `channels` is ``slice(None)`` or an array of indices in any order.
        """

    def read_scaled(self, start: int, stop: int, channels: Channels, gains: Array) -> Array:
        """Return what `read` does times a gain for each chosen channel, as new float32 in C order.

        A source that computes its samples can do this on the way, and spare a pass over them.
        """
        return np.multiply(self.read(start, stop, channels), gains, dtype=np.float32, order="C")


class ArraySource(TraceSource):
    """Samples held in memory, or mapped into it."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples
        self.shape = (samples.shape[0], samples.shape[1])

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the samples, without a copy where NumPy allows."""
        return columns_of(self.samples[start:stop], channels)


class PartSource(TraceSource):
    """Some channels and a stretch of time of another source."""

    def __init__(self, whole: TraceSource, start: int, stop: int, channels: Array) -> None:
        self.whole, self.start, self.channels = whole, start, channels
        self.shape = (stop - start, len(channels))

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the samples, counted from the start of the part."""
        chosen = all_or_some(self.channels[channels], self.whole.shape[1])
        return self.whole.read(self.start + start, self.start + stop, chosen)


class JoinedSource(TraceSource):
    """Sources that follow each other, each from its own first sample in `starts`.

    In a gap between two, the last sample before it is repeated.
    """

    def __init__(self, pieces: Sequence[TraceSource], starts: Sequence[int]) -> None:
        self.pieces = tuple(pieces)
        self.shape = (int(starts[-1]) + pieces[-1].shape[0], pieces[0].shape[1])
        self.edges = np.append(starts, self.shape[0])

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the samples, as float32."""
        samples = np.empty((stop - start, len(np.arange(self.shape[1])[channels])), np.float32)
        first, last = np.searchsorted(self.edges, [start, stop - 1], "right") - 1
        for index in range(first, last + 1):
            piece, (begin, end) = self.pieces[index], self.edges[index : index + 2].tolist()
            low, high, length = max(start, begin), min(stop, end), piece.shape[0]
            own = piece.read(min(low - begin, length - 1), min(high - begin, length), channels)
            part = samples[low - start : high - start]
            part[: len(own)], part[len(own) :] = own, own[-1]
        return samples
