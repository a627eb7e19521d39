"""Sorting with a state's settings."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.curation import UNASSIGNED
from ...core.recording import Recording
from ...core.sorting import Sorting
from ...detect.settings import Detection
from ...match.eigenmatrix.templates import Templates
from ...methods.dispatch import METHODS, method_options, options_given, sort
from .derived import is_left_to_the_method
from .history import Step
from .values import Values


def planned_sort(state: Values, *, progress: bool) -> Callable[[], Step]:
    """Return what sorts with the state's settings as they are now. It can run on any thread."""
    source, recording, request = state.source, state.recording, state.request
    method, excluded, present = state.method, list(state.excluded), state.history.present
    if source is None:
        raise ValueError("This sorting holds no cut-outs, so there is nothing to sort again.")
    options = state.options | ({"exclude": excluded} if recording is not None and excluded else {})

    def run() -> Step:
        if method == "eigenmatrix":
            options["templates"] = state.templates or _templates(recording, present, progress)
        result = sort(source, method, **{"progress": progress} | options)
        return Step(result if recording is not None else _without(result, excluded), request)

    return run


def request_of(sorting: Sorting, *, has_recording: bool) -> dict[str, Any]:
    """Return the method, options and excluded electrodes that made a Sorting, as far as known."""
    if sorting.method not in METHODS or sorting.spikes is None:
        return {}
    given, own = options_given(sorting), method_options(sorting.method)
    names = [k for k in given if k not in ("templates", "exclude") and (has_recording or k in own)]
    return {
        "method": sorting.method,
        "options": {name: given[name] for name in names},
        "excluded": electrode_names(
            sorting.settings.get("exclude", []), sorting.spikes.channel_names
        ),
    }


def options_for(method: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Return those of the options that another method understands too."""
    own = method_options(method) if isinstance(method, str) else {}
    kept = set(own) | set(vars(Detection()))
    kept -= {name for name in options.keys() - own if is_left_to_the_method(name, options[name])}
    return {name: value for name, value in options.items() if name in kept}


def electrode_names(channels: Any, names: tuple[str, ...]) -> list[str]:
    """Return the names of one or several channels that are given by name or index."""
    listed = [channels] if np.ndim(channels) == 0 else channels
    return [dict(enumerate(names)).get(channel, channel) for channel in listed]


def _templates(recording: Recording | None, step: Step | None, progress: bool) -> Templates:
    if recording is None:
        raise ValueError("The eigenmatrix method needs the recording, not only cut-outs.")
    sorting = sort(recording, progress=progress) if step is None else step.sorting
    return Templates.from_sorting(sorting, recording)


def _without(sorting: Sorting, excluded: list[str]) -> Sorting:
    """Mark as noise the cut-outs whose electrodes are all excluded."""
    spikes = sorting.spikes
    assert spikes is not None
    left_out = {spikes.channel_names.index(name) for name in excluded}
    groups = [index for index, group in enumerate(spikes.groups) if left_out.issuperset(group)]
    rows = np.isin(spikes.group_index, groups)
    return sorting.assign(rows, UNASSIGNED) if rows.any() else sorting
