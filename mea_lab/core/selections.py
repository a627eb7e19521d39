"""The parts of a Sorting: each function gives the spikes to keep, and the fields that change."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array, seal
from .checks import check_choice
from .spool import take
from .timeline import stretches_on, timeline_between, whole_session

if TYPE_CHECKING:
    from .sorting import Sorting

Part = tuple[Array, dict[str, Any]]


def between(sorting: Sorting, start_s: float, stop_s: float, shift_s: float = 0.0) -> Part:
    """Take the spikes from `start_s` up to `stop_s`, and add `shift_s` to their clock."""
    if not sorting.has_times:
        raise ValueError("This sorting has no spike times. Give them to ml.Spikes, and sort again.")
    first, last = sorting.start_time, sorting.start_time + sorting.duration
    start, stop = max(start_s, first), min(stop_s, last)
    if not start < stop:
        raise ValueError(
            f"Nothing was recorded between {start_s:g} and {stop_s:g} s: the sorting runs from "
            f"{first:g} to {last:g} s."
        )
    # Where no duration was stated, the last spike lies on the very end.
    rows = np.flatnonzero((sorting.times >= start_s) & ((sorting.times < stop) | (stop == last)))
    changes = timeline_between(
        sorting.sessions, sorting.bad_stretches, sorting.events, start, stop, shift_s
    )
    changes |= {
        "times": sorting.times[rows] + shift_s,
        "start_time": start + shift_s,
        "duration": stop - start,
    }
    spikes, electrodes = sorting.spikes, sorting._given_electrodes
    return rows, changes | {
        "spikes": None if spikes is None else spikes.select(rows)._replace(**changes),
        "electrodes": None if electrodes is None else electrodes[rows],
    }


def in_session(sorting: Sorting, session: int | str) -> Part:
    """Take one session, on its own clock. A sorting of one recording is its own session 0."""
    sessions = sorting.sessions or (whole_session(sorting),)
    names = [each.name for each in sorting.sessions]
    check_choice("session", session, [*range(len(sessions)), *names])
    chosen = sessions[names.index(session) if isinstance(session, str) else session]
    return between(sorting, chosen.start_s, chosen.stop_s, -chosen.shift_s)


def in_well(sorting: Sorting, well: str) -> Part:
    """Take the spikes and the channels of one well."""
    electrodes, spikes = sorting.electrodes, sorting.spikes
    if not sorting.well_names or electrodes is None:
        raise ValueError("This sorting is of no plate: its electrodes have no wells.")
    check_choice("well", well, sorting.well_names)
    is_in_well = np.array([each == well for each in sorting.wells or ()], bool)
    channels, new_index = np.flatnonzero(is_in_well), np.cumsum(is_in_well) - 1
    rows = np.flatnonzero(is_in_well[electrodes])
    has_positions = sorting.positions is not None and len(channels)
    changes: dict[str, Any] = {
        "times": sorting.times[rows],
        "channel_names": [sorting.channel_names[channel] for channel in channels],
        "positions": np.asarray(sorting.positions)[channels] if has_positions else None,
        "wells": [well] * len(channels),
        "bad_stretches": stretches_on(sorting.bad_stretches, channels, len(is_in_well)),
    }
    own = {"treatments": {well: sorting.treatments.get(well, "")}, "models": None}
    groups = [] if spikes is None else [k for k, g in enumerate(spikes.groups) if is_in_well[g[0]]]
    if spikes is None or not groups:
        return rows, changes | own | {"spikes": None, "electrodes": new_index[electrodes[rows]]}
    cut = spikes._replace(
        waveforms=seal(take(spikes.waveforms, rows)),
        groups=[new_index[list(spikes.groups[k])] for k in groups],
        group_index=np.searchsorted(groups, spikes.group_index[rows]),
        noise_levels=None if spikes.noise_levels is None else spikes.noise_levels[channels],
        **changes,
    )
    return rows, changes | own | {"spikes": cut, "electrodes": None}
