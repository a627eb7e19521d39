"""MATLAB files: versions 4 to 7 through SciPy, and version 7.3, which is HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ..limits import MAX_CHANNELS, check_loadable
from ..paths import rejection_explained
from .variables import Variable

_NUMBER_BYTES = {"double": 8, "single": 4} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_MAX_DEPTH = 8


def recognises(path: Path, head: bytes) -> bool:
    """Return whether the file begins as MATLAB 5 and later write it."""
    return head.startswith(b"MATLAB ") and b"MAT-file" in head[:128]


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """Yield the numeric arrays under the names that MATLAB would use: "par.sr", "class{1}"."""
    import h5py
    from scipy.io import whosmat

    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    if is_hdf5 or h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            names = [name for name in file if not name.startswith("#")]
            yield dict(pair for name in names for pair in _walk_hdf5(name, file[name], 0))
        return
    variables = {}
    with rejection_explained("SciPy"):
        listed = whosmat(path)
    for name, shape, kind in listed:
        if kind in _NUMBER_BYTES:
            variables[name] = Variable(
                shape, cache(partial(_load_numbers, path, name, shape, kind))
            )
        elif kind in ("struct", "cell"):
            check_loadable(shape, 8)
            variables.update(_walk(name, _load(path, name), 0))
    yield variables


def _load(path: Path, name: str) -> Array:
    from scipy.io import loadmat

    with rejection_explained("SciPy"):
        return loadmat(path, variable_names=[name])[name]


def _load_numbers(path: Path, name: str, shape: tuple[int, ...], kind: str) -> Array:
    check_loadable(shape, _NUMBER_BYTES[kind])
    array = _load(path, name)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"Its {name!r} holds complex numbers. Save the voltages as real ones.")
    return array


def _walk(name: str, value: Any, depth: int) -> Iterator[tuple[str, Variable]]:
    if not isinstance(value, np.ndarray) or depth > _MAX_DEPTH:
        return
    if value.dtype.kind in "iuf":
        yield name, Variable.of(value)
    elif value.dtype.names:
        for index, struct in enumerate(value.ravel("F")[:MAX_CHANNELS], 1):
            own = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names:
                yield from _walk(f"{own}.{field}", struct[field], depth + 1)
    elif value.dtype == object:
        for index, cell in enumerate(value.ravel("F")[:MAX_CHANNELS], 1):
            yield from _walk(f"{name}{{{index}}}", cell, depth + 1)


def _walk_hdf5(name: str, item: Any, depth: int) -> Iterator[tuple[str, Variable]]:
    kind = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item()
    if depth > _MAX_DEPTH or "MATLAB_sparse" in item.attrs or item.attrs.get("MATLAB_empty"):
        return
    if not hasattr(item, "dtype"):
        for field in item:
            yield from _walk_hdf5(f"{name}.{field}", item[field], depth + 1)
    elif item.dtype.kind == "O" and kind in ("cell", "double") and item.size <= MAX_CHANNELS:
        # The fields of an array of structs are stored like cells.
        for index, reference in enumerate(item[()].ravel(), 1):
            yield from _walk_hdf5(f"{name}{{{index}}}", item.file[reference], depth + 1)
    elif kind in _NUMBER_BYTES and item.dtype.kind in "iuf":
        # MATLAB stores column after column, so HDF5 sees every array transposed.
        yield name, Variable.in_hdf5(item, transposed=True)
