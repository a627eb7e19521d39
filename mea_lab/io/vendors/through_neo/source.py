"""Samples that one of neo's readers fetches on demand."""

import functools
import mmap
import pkgutil
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.sources import Channels, TraceSource
from ...paths import rejection_explained

Segment = tuple[int, int]  # neo's block, and its segment in that

_KEPT_READERS = 4
_LOCK = threading.RLock()  # neo's readers are not made for threads


@dataclass(frozen=True)
class Opener:
    """How any process can get a reader with its header parsed, which can take long.

    Attributes
    ----------
    reader : str
        Its module in this package and its class, as in "intan:IntanReader".
    arguments : tuple of (str, value)
    stamp : int
        From the sizes and times of the files, so that a changed file gets a new reader.
    """

    reader: str
    arguments: tuple[tuple[str, Any], ...]
    stamp: int

    @classmethod
    def of(cls, reader: str, path: Path, **arguments: Any) -> "Opener":
        """Return the opener of a file or folder."""
        files = sorted(path.rglob("*")) if path.is_dir() else [path]
        stamp = hash(tuple((stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, files)))
        return cls(reader, tuple(arguments.items()), stamp)

    def open(self) -> Any:
        """Return the reader."""
        with _LOCK:
            return _opened(self)[0]


class NeoSource(TraceSource):
    """Some channels of one stream in one segment, as they are stored."""

    def __init__(self, opener: Opener, segment: Segment, stream: int, channels: Array) -> None:
        self.opener, self.segment, self.stream, self.channels = opener, segment, stream, channels
        self.shape = (int(opener.open().get_signal_size(*segment, stream)), len(channels))
        if self.shape[0]:
            with rejection_explained("neo"):  # some readers notice a missing end only there
                self.read(self.shape[0] - 1, self.shape[0], slice(None))

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the stored values."""
        chosen = self.channels[channels]
        if not len(chosen):
            return np.empty((stop - start, 0), np.float32)
        distinct, places = np.unique(chosen, return_inverse=True)
        with _LOCK:
            reader, maps = _opened(self.opener)
            stored = reader.get_analogsignal_chunk(
                *self.segment, int(start), int(stop), self.stream, distinct
            )
            samples = np.asarray(stored)[:, places]
            _release(maps)
        return samples


@functools.lru_cache(_KEPT_READERS)
def _opened(opener: Opener) -> tuple[Any, list[mmap.mmap]]:
    arguments = {
        name: list(value) if isinstance(value, tuple) else value for name, value in opener.arguments
    }
    with rejection_explained("neo"):
        reader = pkgutil.resolve_name(f"{__package__}.{opener.reader}")(**arguments)
        reader.parse_header()
        reader.segment_t_stop(0, 0)  # some readers notice only now that they found nothing
    maps = list({id(each): each for each in _maps_in(vars(reader))}.values())
    _release(maps)
    return reader, maps


def _maps_in(value: Any) -> Iterator[mmap.mmap]:
    if isinstance(value, mmap.mmap):
        yield value
    elif isinstance(value, np.ndarray):
        yield from _maps_in(value.base)
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _maps_in(item)


def _release(maps: list[mmap.mmap]) -> None:
    """Hand back the pages that neo has mapped, or they would add up to the size of the file."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for each in maps:
            if not each.closed:
                each.madvise(mmap.MADV_DONTNEED)
