"""HDF5 files of no known make, read as a collection of named arrays."""

from pathlib import Path
from typing import Any

import numpy as np

from ..contents import Cutouts, Traces
from .variables import Variable, interpret


def read(
    path: Path, *, variable: str | None = None, transpose: bool = False, cutouts: bool | None = None
) -> Traces | Cutouts:
    """Open one data set. The rate may be another, or an attribute."""
    import h5py

    variables = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "iuf" and item.shape is not None:
            variables[name] = Variable.in_hdf5(item)
        for key, value in item.attrs.items():
            if isinstance(value, np.integer | np.floating):
                variables[f"{name}/{key}".lstrip("/")] = Variable.of(np.asarray(value))

    with h5py.File(path, "r") as file:
        collect("", file)
        file.visititems(collect)
        return interpret(variables, variable and variable.lstrip("/"), transpose, cutouts)
