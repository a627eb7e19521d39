"""From a file of any kind to a State with a result."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ... import io
from ...core.checks import PathLike, check_choice
from ...core.sorting import load
from ...detect.settings import Detection
from ...io.spike_lists.recognition import is_saved
from .shared import State
from .sorting_runs import electrode_names
from .values import Data, named_recording


def sorted_state(path_or_data: PathLike | Data, **options: Any) -> State:
    """Open a recording, a saved Sorting or a spike list, and sort it unless that has been done.

    `options` are those of the file's reader, or of detection: all that a message may ask for.
    """
    detection = {name: options.pop(name) for name in vars(Detection()) if name in options}
    data = path_or_data if isinstance(path_or_data, Data) else opened(path_or_data, options)
    # An upload is never a folder, so no visitor can name the server's files in this way.
    is_own = isinstance(path_or_data, Data) or Path(path_or_data).is_dir()
    state = State(data, recording=named_recording(data) if is_own else None)
    if state.sorting is None:
        state.excluded = electrode_names(detection.pop("exclude", []), state.channel_names)
        state.options = detection
        state.sort()
    elif detection:
        raise ValueError(f"These spikes are sorted already. Leave {min(detection)} out.")
    return state


def opened(path: PathLike, options: dict[str, Any]) -> Data:
    """Return what a file holds, by the reader that suits it."""
    if is_saved(Path(path).expanduser()):
        if options:
            raise ValueError(f"A saved sorting needs no options. Leave {min(options)} out.")
        return load(path)
    of_traces, of_lists = _options_of(io.read), _options_of(io.read_sorting)
    for name in options:
        check_choice("option", name, dict.fromkeys(of_traces + of_lists))
    try:
        data = io.read(path, **{k: v for k, v in options.items() if k in of_traces})
    except ValueError as error:
        if "read_sorting" not in str(error):  # which `read` names when it finds a spike list
            raise
        data = None
    for name in options:
        check_choice("option for this file:", name, of_lists if data is None else of_traces)
    return io.read_sorting(path, **options) if data is None else data


def _options_of(reader: Callable[..., Data]) -> list[str]:
    return list(inspect.signature(reader).parameters)[1:]
