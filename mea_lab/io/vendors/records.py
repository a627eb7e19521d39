"""Files that are a header and then records of one size, as Neuralynx and Open Ephys write them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ...core.arrays import Array
from ...core.checks import warn
from ...core.interop.pauses import Part
from ...core.interop.runs import Runs
from ...core.sources import Channels, TraceSource
from ..limits import check_loadable

_BLOCK_BYTES = 8_000_000
_SCANNED_BYTES = 1_000_000_000


class Records:
    """The whole records of one file, read when they are asked for."""

    def __init__(self, path: Path, layout: DTypeLike, header_bytes: int) -> None:
        self.path, self.layout, self.header_bytes = path, np.dtype(layout), header_bytes
        n_bytes = path.stat().st_size - header_bytes
        if n_bytes < 0:
            raise ValueError(f"{path.name} is truncated within its header. Copy it again.")
        self.count, n_left_over = divmod(n_bytes, self.layout.itemsize)
        if n_left_over:
            warn(f"{path.name} is truncated in the middle of a record. The whole ones were read.")

    def read(self, first: int = 0, end: int | None = None) -> Array:
        """Return the records from `first` to before `end`."""
        count = (self.count if end is None else end) - first
        check_loadable([count], self.layout.itemsize)
        offset = self.header_bytes + first * self.layout.itemsize
        return _read(self.path, self.layout, count, offset)

    def columns(self, *names: str) -> Iterator[Array]:
        """Yield some whole-number fields of all records, without holding the others."""
        step = max(1, _BLOCK_BYTES // self.layout.itemsize)
        table = np.empty((len(names), self.count), np.int64)
        for first in range(0, self.count, step):
            records = self.read(first, min(first + step, self.count))
            table[:, first : first + step] = [records[name] for name in names]
        return iter(table)


class RecordSource(TraceSource):
    """A channel from each of several files: the field "samples" of one record after another."""

    def __init__(self, files: Sequence[Records]) -> None:
        # Only names are kept, so that hundreds of channels still pickle small.
        self.folder, self.names = files[0].path.parent, [each.path.name for each in files]
        self.layout, self.header_bytes = files[0].layout, files[0].header_bytes
        self.per_record = self.layout["samples"].shape[0]
        self.shape = (min(each.count for each in files) * self.per_record, len(files))

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the stored values."""
        first, skipped = divmod(start, self.per_record)
        count = (stop - 1) // self.per_record + 1 - first
        offset = self.header_bytes + first * self.layout.itemsize
        names = np.array(self.names)[channels]
        rows = np.empty((len(names), stop - start), np.int16)
        for row, name in zip(rows, names.tolist(), strict=True):
            records = _read(self.folder / name, self.layout, count, offset)
            row[:] = records["samples"].ravel()[skipped : skipped + len(row)]
        return rows.T


def with_runs(
    files: Sequence[Records], runs_of: Callable[[Records], Runs]
) -> list[tuple[Records, Runs]]:
    """Return each file with its runs, for which `runs_of` reads it whole.

    In a large folder that would take minutes, so there a file takes the runs of the one before it
    if their time stamps agree wherever one of those begins or ends.
    """
    is_large = sum(each.count * each.layout.itemsize for each in files) > _SCANNED_BYTES
    found: list[tuple[Records, Runs]] = []
    for records in files:
        is_alike = is_large and found and _stamps_agree(records, *found[-1])
        found.append((records, found[-1][1] if is_alike else runs_of(records)))
    return found


def _stamps_agree(records: Records, other: Records, runs: Runs) -> bool:
    edges = np.r_[runs.firsts, runs.firsts + runs.lengths - 1] // other.layout["samples"].shape[0]
    return records.count == other.count and all(
        records.read(at, at + 1)["time"] == other.read(at, at + 1)["time"] for at in edges.tolist()
    )


def as_parts(channels: Sequence[tuple[Records, Runs]]) -> list[Part]:
    """Return files of one channel each, joined with their neighbours where the runs agree."""
    alike = groupby(channels, lambda each: (each[0].path.parent, np.array(each[1]).tobytes()))
    groups = [list(group) for _, group in alike]
    return [(RecordSource([records for records, _ in group]), group[0][1]) for group in groups]


def _read(path: Path, layout: np.dtype, count: int, offset: int) -> Array:
    records = np.fromfile(path, layout, count, offset=offset)
    if len(records) < count:
        raise OSError(f"{path} has become shorter since it was opened. Read it again.")
    return records
