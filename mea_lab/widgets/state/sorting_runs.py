"""Sorting with a state's settings, and writing down the code for it."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.curation import UNASSIGNED
from ...core.saving.storage import plain
from ...core.sorting import Sorting
from ...detect.settings import Detection
from ...match.eigenmatrix.templates import Templates
from ...methods.dispatch import METHODS, default_detection, method_options, sort
from .history import Step
from .show_code import sort_line

if TYPE_CHECKING:
    from .shared import State


def sorted_step(state: State, *, progress: bool) -> Step:
    """Return what the state's method, options and excluded electrodes make of its data."""
    if state.source is None:
        raise ValueError("This sorting holds no cut-outs, so there is nothing to sort again.")
    name, given = "data", dict[str, Any](data=state.data)
    if state.recording is not None and state.recording is not state.data:
        name, given = "recording", {"recording": state.recording}
    elif isinstance(state.data, Sorting):
        name = "data.spikes"
    options, lines = dict(state.options), list[str]()
    if state.recording is not None and state.excluded:
        options["exclude"] = list(state.excluded)
    if not isinstance(state.method, str):
        given["method"] = state.method
    elif state.method == "eigenmatrix":
        options["templates"], lines, needed = _templates(state, name, progress)
        given = needed | given
    result = sort(state.source, state.method, **{"progress": progress} | options)
    step = Step(result, (*lines, sort_line(name, state.method, options)), given, state._request)
    return step if state.recording is not None else _without(step, state.excluded)


def request_of(sorting: Sorting, *, has_recording: bool) -> dict[str, Any]:
    """Return the method, options and excluded electrodes that made a Sorting, as far as known."""
    if sorting.method not in METHODS or sorting.spikes is None:
        return {}
    defaults, used = method_options(sorting.method), sorting.settings
    if has_recording:
        defaults = asdict(default_detection(sorting.method)) | defaults
    names = [name for name in defaults if name in used and name not in ("templates", "exclude")]
    return {
        "method": sorting.method,
        "options": {name: used[name] for name in names if used[name] != plain(defaults[name])},
        "excluded": electrode_names(used.get("exclude", []), sorting.spikes.channel_names),
    }


def options_for(method: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Return those of the options that another method understands too."""
    own = method_options(method) if isinstance(method, str) else {}
    kept = set(own) | set(vars(Detection()))
    if isinstance(options.get("threshold"), str) and "threshold" not in own:
        kept.remove("threshold")  # "auto", which only some methods know
    return {name: value for name, value in options.items() if name in kept}


def electrode_names(channels: Any, names: tuple[str, ...]) -> list[str]:
    """Return the names of one or several channels that are given by name or index."""
    listed = [channels] if np.ndim(channels) == 0 else channels
    return [dict(enumerate(names)).get(channel, channel) for channel in listed]


def _templates(state: State, source: str, progress: bool) -> tuple[Templates, list[str], dict]:
    """Return templates, the statements that make them, and the objects that those name."""
    if state.templates is not None:
        return state.templates, [], {"templates": state.templates}
    if state.recording is None:
        raise ValueError("The eigenmatrix method needs the recording, not only cut-outs.")
    step = state._history.present
    if step is None:
        first = sort(state.recording, progress=progress)
        step = Step(first, (sort_line(source, "auto", {}),), {}, {})
    line = f"templates = ml.Templates.from_sorting(sorting, {source})"
    templates = Templates.from_sorting(step.sorting, state.recording)
    return templates, [*step.lines, line], dict(step.given)


def _without(step: Step, excluded: list[str]) -> Step:
    """Mark as noise the cut-outs whose electrodes are all excluded."""
    spikes = step.sorting.spikes
    assert spikes is not None
    left_out = {spikes.channel_names.index(name) for name in excluded}
    groups = [index for index, group in enumerate(spikes.groups) if left_out.issuperset(group)]
    if not (rows := np.isin(spikes.group_index, groups)).any():
        return step
    line = f"sorting = sorting.assign([g in {groups} for g in sorting.spikes.group_index], -1)"
    return replace(step, sorting=step.sorting.assign(rows, UNASSIGNED), lines=(*step.lines, line))
