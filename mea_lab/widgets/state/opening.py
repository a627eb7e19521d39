"""From a file of any kind to a State with a result."""

from pathlib import Path
from typing import Any

import h5py

from ... import io
from ...core.saving.files import PathLike
from ...core.sorting import load
from .shared import Data, State


def sorted_state(path_or_data: PathLike | Data, **options: Any) -> State:
    """Open a recording, a saved Sorting or a spike list, and sort it unless that has been done.

    `options` are those of `mea_lab.read`.
    """
    is_data = isinstance(path_or_data, Data)
    state = State(path_or_data if is_data else _opened(Path(path_or_data).expanduser(), options))
    if state.sorting is None:
        state.sort()
    return state


def _opened(path: Path, options: dict[str, Any]) -> Data:
    if _is_saved_sorting(path):
        return load(path, **options)
    try:
        return io.read(path, **options)
    except ValueError as error:
        if "read_sorting" not in str(error):  # which `read` names when it finds a spike list
            raise
        return io.read_sorting(path, **options)


def _is_saved_sorting(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r") as file:
        return str(file.attrs.get("format")) == "mea_lab sorting"
