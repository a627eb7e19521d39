"""Where a Recording's samples come from."""

from abc import ABC, abstractmethod

import numpy as np

from .arrays import Array

Channels = Array | slice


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


class ArraySource(TraceSource):
    """Samples held in memory, or mapped into it."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples
        self.shape = (samples.shape[0], samples.shape[1])

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the samples, without a copy where NumPy allows."""
        if not isinstance(channels, slice) and len(channels) and np.all(np.diff(channels) == 1):
            channels = slice(channels[0], channels[-1] + 1)
        return self.samples[start:stop, channels]


class PartSource(TraceSource):
    """Some channels and a stretch of time of another source."""

    def __init__(self, whole: TraceSource, start: int, stop: int, channels: Array) -> None:
        self.whole, self.start, self.channels = whole, start, channels
        self.shape = (stop - start, len(channels))

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the samples, counted from the start of the part."""
        chosen = self.channels[channels]
        everything = np.array_equal(chosen, np.arange(self.whole.shape[1]))
        return self.whole.read(
            self.start + start, self.start + stop, slice(None) if everything else chosen
        )
