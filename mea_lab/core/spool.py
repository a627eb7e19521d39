"""Arrays that may be too large to hold, such as an hour's cut-outs.

They are plain read-only arrays, mapped from a temporary file. What was read of one counts as memory
in use until `release` is called, which `blocks` and `take` do as they go.
"""

import mmap
import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from .arrays import Array, seal

_HELD_BYTES = 128_000_000
_BLOCK_BYTES = 16_000_000
_MAPPED_AT_ONCE = 2**21  # bytes that the system may bring in for one value read
_SCATTERED = 20  # rows this far apart are quicker to read one by one than to map


class NoRoomError(OSError):
    """The temporary folder is full, which is no fault of the file being read or written."""


class _Mapping(mmap.mmap):
    """A spool's file, which can also be read without the mapping."""

    descriptor: int


class Spool:
    """Collects float32 rows of one shape: in memory while they are few, and then in a file."""

    def __init__(self, row_shape: tuple[int, ...]) -> None:
        self._row_shape = row_shape
        self._held = [np.empty((0, *row_shape), np.float32)]
        self._n_bytes = 0
        self._file: IO[bytes] | None = None

    def append(self, rows: Array) -> None:
        """Add rows, shape (n, *row_shape)."""
        self._held.append(np.ascontiguousarray(rows, np.float32))
        self._n_bytes += self._held[-1].nbytes
        if self._n_bytes <= _HELD_BYTES:
            return
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115, `array` closes it
            while self._held:
                self._file.write(self._held.pop(0).data)
            self._file.flush()
        except OSError as error:
            raise NoRoomError(
                f"The cut-outs do not fit in the temporary folder {tempfile.gettempdir()} "
                f"({error}). Free some space, or name another folder in the variable TMPDIR."
            ) from error

    def array(self) -> Array:
        """Return all rows as one read-only array, and finish."""
        if self._file is None:
            held, self._held = self._held, []
            return seal(np.concatenate(held))
        mapping = _Mapping(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        mapping.descriptor = self._file.fileno()
        weakref.finalize(mapping, self._file.close)  # the nameless file goes with the array
        return np.frombuffer(mapping, np.float32).reshape(-1, *self._row_shape)


def release(array: Array) -> None:
    """Give back the memory of what was read of a spooled array or a slice of one; else nothing."""
    if (mapping := _mapping_of(array)) is not None and hasattr(mmap, "MADV_DONTNEED"):
        start, stop = _bounds(array, mapping)
        start -= start % _MAPPED_AT_ONCE
        mapping.madvise(mmap.MADV_DONTNEED, start, stop - start + _MAPPED_AT_ONCE)


def _mapping_of(array: Array) -> _Mapping | None:
    base: Any = array.base
    while isinstance(base, np.ndarray):
        base = base.base
    mapping = getattr(base, "obj", None)
    return mapping if isinstance(mapping, _Mapping) and array.size else None


def _bounds(array: Array, mapping: _Mapping) -> tuple[int, int]:
    origin = byte_bounds(np.frombuffer(mapping, "u1"))[0]
    low, high = byte_bounds(array)
    return low - origin, high - origin


def block_rows(array: Array) -> int:
    """Return how many rows make a block."""
    return max(1, _BLOCK_BYTES // max(1, array[:1].nbytes))


def blocks(array: Array) -> Iterator[Array]:
    """Yield the rows a block at a time; an empty array is one empty block."""
    size = block_rows(array)
    for start in range(0, max(1, len(array)), size):
        yield array[start : start + size]
        release(array[start : start + size])


def take(array: Array, rows: Array) -> Array:
    """Return `array[rows]` for indices, with little in memory: a large result is spooled too."""
    if array.nbytes <= _HELD_BYTES:
        return array[rows]
    size = block_rows(array)
    if len(rows) > max(size, _HELD_BYTES // array[0].nbytes) and array.dtype == np.float32:
        spool = Spool(array.shape[1:])
        for start in range(0, len(rows), size):
            spool.append(take(array, rows[start : start + size]))
        return spool.array()
    taken = np.empty((len(rows), *array.shape[1:]), array.dtype)
    mapping = _mapping_of(array) if array.flags.c_contiguous and hasattr(os, "preadv") else None
    if mapping is not None and _SCATTERED * len(rows) < len(array):
        starts = range(*_bounds(array, mapping), array[0].nbytes)
        for values, row in zip(taken, rows.tolist(), strict=True):
            os.preadv(mapping.descriptor, [values], starts[row])
        return taken
    order = np.argsort(rows, kind="stable")
    for places in np.split(order, 1 + np.flatnonzero(np.diff(rows[order] // size))):
        taken[places] = array[own := rows[places]]
        release(array[own[0] : own[-1] + 1] if len(own) else array[:0])
    return taken
