"""NumPy's .npy and .npz files. Nothing in them is ever unpickled."""

import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...core.arrays import Array
from ..contents import Cutouts, Traces
from ..limits import check_loadable
from ..paths import rejection_explained
from ..sources import FlatSource, whole_samples
from .variables import Variable, interpret, interpret_array

_Header = tuple[tuple[int, ...], bool, np.dtype]  # shape, whether in Fortran's order, type
_ZIP = b"PK\x03\x04"


def recognises_npy(path: Path, head: bytes) -> bool:
    """Return whether the file begins as a .npy does."""
    return head.startswith(npy.MAGIC_PREFIX)


def recognises_npz(path: Path, head: bytes) -> bool:
    """Return whether the file is a zip archive that begins with a .npy."""
    name_length = int.from_bytes(head[26:28], "little")
    return head.startswith(_ZIP) and head[30 : 30 + name_length].endswith(b".npy")


def read_npy(
    path: Path,
    *,
    transpose: bool = False,
    cutouts: bool | None = None,
    allow_truncated: bool = False,
) -> Traces | Cutouts:
    """Open one array."""
    return interpret_array(_only_array(path, allow_truncated), transpose, cutouts)


def _only_array(path: Path, allow_truncated: bool) -> Variable:
    with path.open("rb") as file:
        shape, is_fortran, dtype = _header(file)
        header_bytes = file.tell()
    if dtype.kind not in "iuf":
        raise ValueError(
            f"It holds {dtype}, not real numbers. Python objects are never loaded, as that could "
            "run code. Save the samples as one plain array."
        )
    if shape and all(shape):
        # The rows of the file are the last axis in Fortran's order, and the first otherwise.
        n_rows, *row = shape[::-1] if is_fortran else shape
        row_bytes = int(np.prod(row, dtype=object)) * dtype.itemsize
        n_rows = whole_samples(
            path.stat().st_size - header_bytes, row_bytes, n_rows, allow_truncated
        )
        shape = (*row[::-1], n_rows) if is_fortran else (n_rows, *row)
    return _stored(path, header_bytes, (shape, is_fortran, dtype))


def read_npz(
    path: Path, *, variable: str | None = None, transpose: bool = False, cutouts: bool | None = None
) -> Traces | Cutouts:
    """Open an archive of arrays; an uncompressed one stays in the file."""
    with open_variables(path) as variables:
        return interpret(variables, variable, transpose, cutouts)


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """Yield the numeric arrays of a .npz, or the one of a .npy, by their names."""
    with path.open("rb") as file:
        is_one = recognises_npy(path, file.read(8))
    if is_one:
        yield {path.stem: _only_array(path, False)}
        return
    variables = {}
    with rejection_explained("NumPy"):
        archive = zipfile.ZipFile(path)
    with archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as file:
                shape, _, dtype = header = _header(file)
                header_bytes = file.tell()
            if dtype.kind not in "iuf":
                continue
            if member.compress_type == zipfile.ZIP_STORED:
                found = _stored(path, _start_of(member, path) + header_bytes, header)
            else:
                found = Variable(shape, partial(_unpacked, archive, member, header))
            variables[member.filename.removesuffix(".npy")] = found
        yield variables


def _header(file: IO[bytes]) -> _Header:
    try:
        is_first_version = npy.read_magic(file) == (1, 0)
        header = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(
            file
        )
        if min(header[0], default=0) < 0:
            raise ValueError(f"the shape is {header[0]}")
    except (ValueError, TypeError, SyntaxError, TokenError) as error:
        raise ValueError("Its header is truncated or damaged. Copy or save it again.") from error
    return header


def _stored(path: Path, header_bytes: int, header: _Header) -> Variable:
    shape, is_fortran, dtype = header

    def load() -> Array:
        check_loadable(shape, dtype.itemsize)
        values = np.fromfile(path, dtype, int(np.prod(shape)), offset=header_bytes)
        return values.reshape(shape, order="F" if is_fortran else "C")

    def open_source(channels_first: bool) -> FlatSource:
        matrix = (*shape, 1)[:2][:: -1 if channels_first and len(shape) == 2 else 1]
        interleaved = channels_first == is_fortran
        return FlatSource(
            path, dtype, (matrix[0], matrix[1]), header_bytes, interleaved=interleaved
        )

    return Variable(shape, load, open_source)


def _start_of(member: zipfile.ZipInfo, path: Path) -> int:
    """Return where a member's bytes begin: after 30 bytes, its name and its extra field."""
    with path.open("rb") as file:
        file.seek(member.header_offset + 26)
        return member.header_offset + 30 + sum(struct.unpack("<HH", file.read(4)))


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, header: _Header) -> Array:
    check_loadable(header[0], header[2].itemsize)
    with archive.open(member) as file:
        return npy.read_array(file, allow_pickle=False)
