"""Arrays that may be too large to hold, such as an hour's cut-outs.

They are plain read-only arrays, mapped from a temporary file. What was read of one counts as memory
in use until `release` is called, which `blocks` and `take` do as they go.
"""

import mmap
import tempfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from .arrays import Array, seal

_HELD_BYTES = 128_000_000
_BLOCK_BYTES = 16_000_000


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
                self._held.pop(0).tofile(self._file)
        except OSError as error:
            raise OSError(
                f"The cut-outs do not fit in the temporary folder {tempfile.gettempdir()} "
                f"({error}). Free some space, or name another folder in the variable TMPDIR."
            ) from error

    def array(self) -> Array:
        """Return all rows as one read-only array, and finish."""
        if self._file is None:
            held, self._held = self._held, []
            return seal(np.concatenate(held))
        with self._file:  # the mapping keeps the nameless file until the array is let go
            self._file.flush()
            mapping = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapping, np.float32).reshape(-1, *self._row_shape)


def release(array: Array) -> None:
    """Give back the memory of what was read of a spooled array; other arrays stay as they are."""
    base: Any = array.base
    while isinstance(base, np.ndarray):
        base = base.base
    is_spooled = isinstance(base, memoryview) and base.readonly and isinstance(base.obj, mmap.mmap)
    if is_spooled and hasattr(mmap, "MADV_DONTNEED"):
        base.obj.madvise(mmap.MADV_DONTNEED)


def block_rows(array: Array) -> int:
    """Return how many rows make a block."""
    return max(1, _BLOCK_BYTES // max(1, array[:1].nbytes))


def blocks(array: Array) -> Iterator[Array]:
    """Yield the rows a block at a time; an empty array is one empty block."""
    size = block_rows(array)
    for start in range(0, max(1, len(array)), size):
        yield array[start : start + size]
        release(array)


def take(array: Array, rows: Array) -> Array:
    """Return `array[rows]` for indices, without bringing all of a spooled array into memory."""
    if array.nbytes <= _HELD_BYTES:
        return array[rows]
    taken = np.empty((len(rows), *array.shape[1:]), array.dtype)
    order = np.argsort(rows, kind="stable")
    edges = np.searchsorted(rows[order], np.arange(0, len(array), block_rows(array)))
    for places in np.split(order, np.unique(edges)[1:]):
        taken[places] = array[rows[places]]
        release(array)
    return taken
