"""Joining the sessions of one preparation on one clock, so that they are sorted together."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.arrays import Array, seal
from ..core.display import counted, shortened
from ..core.recording import Recording
from ..core.sources import JoinedSource
from ..core.spikes import Spikes
from ..core.timeline import ALL_CHANNELS, Session, stretches

Data = Recording | Spikes

_SAME_RATE = 1e-7  # of a rate that was computed from time stamps: 0.4 ms in an hour


def joined(parts: Sequence[Data]) -> Data:
    """Return recordings, or cut-outs, as one whose `sessions` say where each lies.

    Nothing is read from a recording. The time between two sessions is a pause.
    """
    names = _distinct_names(parts)
    for part, name in zip(parts[1:], names[1:], strict=True):
        difference = _difference(parts[0], part)
        if difference:
            raise ValueError(f"The sessions {names[0]!r} and {name!r} {difference}")
    own = [_span(part) for part in parts]
    starts = _starts(own, parts[0].sampling_rate)
    sessions = [
        Session(name, start, start + (stop - first), start - first)
        for name, start, (first, stop) in zip(names, starts, own, strict=True)
    ]
    facts = _joint_facts(parts, sessions)
    recordings = [part for part in parts if isinstance(part, Recording)]
    if recordings:
        return _joined_traces(recordings, facts)
    return _joined_cutouts([part for part in parts if isinstance(part, Spikes)], facts)


def clock_note(sessions: Sequence[Session]) -> list[str]:
    """Say on which clock the sessions lie, if there are several."""
    if len(sessions) < 2:
        return []
    starts = shortened(f"{each.name!r} at {each.start_s:g} s" for each in sessions)
    if any(each.shift_s for each in sessions):
        return [f"The sessions' clocks overlap or go back, so they were laid end to end: {starts}."]
    return [f"The sessions keep their own clocks: {starts}."]


def _distinct_names(parts: Sequence[Data]) -> list[str]:
    for index, part in enumerate(parts):
        if not isinstance(part, Recording if isinstance(parts[0], Recording) else Spikes):
            raise TypeError(
                f"Sessions must be all Recordings or all Spikes, but number {index} is a "
                f"{type(part).__name__}. Open files with ml.read; ml.detect_spikes gives cut-outs."
            )
    names = [part.name for part in parts]
    return [
        name if name and names.count(name) == 1 else f"{name or 'session'} {index}"
        for index, name in enumerate(names)
    ]


def _difference(first: Any, other: Any) -> str:
    """Say what keeps two sessions from being sorted together, and what to do; "" if nothing."""
    if not np.isclose(first.sampling_rate, other.sampling_rate, rtol=_SAME_RATE, atol=0):
        return (
            f"have different sampling rates, {first.sampling_rate:.10g} and "
            f"{other.sampling_rate:.10g} Hz. Resample one, or sort them apart."
        )
    if first.voltage_unit != other.voltage_unit:
        return f"are in {first.voltage_unit} and in {other.voltage_unit}. Read both with gain_uv=."
    if unshared := sorted(set(first.channel_names) ^ set(other.channel_names)):
        keep = "Keep the shared ones with select_channels, or s" if _has_traces(first) else "S"
        return f"have other electrodes: only one has {shortened(unshared)}. {keep}ort them apart."
    order = _order(first, other)
    if first.wells != (other.wells and tuple(other.wells[index] for index in order)):
        return "have their electrodes in different wells. Sort them apart."
    if not (
        first.positions is None
        or other.positions is None
        or np.allclose(first.positions[:, :2], other.positions[order, :2])
    ):
        return "have their electrodes at different positions. Give both the same layout."
    return "" if _has_traces(first) else _cutout_difference(first, other)


def _cutout_difference(first: Spikes, other: Spikes) -> str:
    # A peak that was found from the data may fall on the next sample, or nowhere if there are none.
    is_shifted = len(first) and len(other) and abs(first.peak_index - other.peak_index) > 1
    if first.n_samples != other.n_samples or is_shifted:
        return (
            f"have different windows: {counted(first.n_samples, 'sample')} with the peak at "
            f"{first.peak_index}, and {other.n_samples} with it at {other.peak_index}. Cut both "
            "alike, or sort them apart."
        )
    if len(first) and len(other) and first.has_times != other.has_times:
        return "differ in that only one has spike times. Give times to both, or to neither."
    ours, theirs = (set(_named_groups(each)) for each in (first, other))
    if regrouped := {c for g in ours - theirs for c in g} & {c for g in theirs - ours for c in g}:
        return (
            f"group the electrodes {shortened(sorted(regrouped))} differently. Sort the "
            "recordings together, or detect with one grouping."
        )
    return ""


def _has_traces(part: Data) -> bool:
    return isinstance(part, Recording)


def _order(first: Data, other: Data) -> Array:
    """Return the index in `other` of each channel of `first`."""
    index = {name: place for place, name in enumerate(other.channel_names)}
    return np.array([index[name] for name in first.channel_names])


def _named_groups(spikes: Spikes) -> list[tuple[str, ...]]:
    return [tuple(spikes.channel_names[channel] for channel in group) for group in spikes.groups]


def _span(part: Data) -> tuple[float, float]:
    """Return a session's start and stop on its own clock, wide enough for all its spikes."""
    step = 1 / part.sampling_rate
    start, stop = part.start_time, part.start_time + (part.duration or step)
    if isinstance(part, Recording):
        return start, stop
    last = np.nanmax(part.times, initial=-np.inf)
    return float(np.nanmin(part.times, initial=start)), stop if last < stop else float(last + step)


def _starts(spans: Sequence[tuple[float, float]], sampling_rate: float) -> list[float]:
    starts, stops = np.transpose(spans)
    if np.all(starts[1:] > stops[:-1] - 0.5 / sampling_rate):
        return starts.tolist()
    return (starts[0] + np.cumsum([0, *(stops - starts)[:-1]])).tolist()


def _joint_facts(parts: Sequence[Data], sessions: Sequence[Session]) -> dict[str, Any]:
    first = parts[0]
    gaps = np.array([(a.stop_s, b.start_s) for a, b in pairwise(sessions)]).reshape(-1, 2)
    bad = [stretches(gaps[gaps[:, 1] > gaps[:, 0]], "pause")]
    events: dict[str, list[float]] = {}
    for part, session in zip(parts, sessions, strict=True):
        own = part.bad_stretches.copy()
        own["channel"] = np.append(_order(part, first), ALL_CHANNELS)[own["channel"]]
        for edge in ("start_s", "stop_s"):
            own[edge] = np.clip(own[edge] + session.shift_s, session.start_s, session.stop_s)
        bad.append(own)
        for kind, times in part.events.items():
            moved = times + session.shift_s
            is_inside = (moved >= session.start_s) & (moved < session.stop_s)
            events.setdefault(kind, []).extend(moved[is_inside])
    placed = [p.positions[_order(first, p)] for p in parts if p.positions is not None]
    return {
        "name": shortened(session.name for session in sessions),
        "start_time": sessions[0].start_s,
        "positions": placed[0] if placed else None,
        "sessions": sessions,
        "bad_stretches": np.concatenate(bad),
        "events": events,
        "files": [file for part in parts for file in part.files],
    }


def _joined_traces(parts: Sequence[Recording], facts: dict[str, Any]) -> Recording:
    first = parts[0]
    sources = [part.select_channels(first.channel_names)._source for part in parts]
    starts = [0]
    for before, session in zip(parts, facts["sessions"][1:], strict=False):
        nearest = round((session.start_s - facts["start_time"]) * first.sampling_rate)
        starts.append(max(nearest, starts[-1] + before.n_samples))
    return first._replace(traces=JoinedSource(sources, starts), **facts)


def _joined_cutouts(parts: Sequence[Spikes], facts: dict[str, Any]) -> Spikes:
    first, sessions = parts[0], facts["sessions"]
    groups = list(dict.fromkeys(group for part in parts for group in _named_groups(part)))
    index_of = {group: index for index, group in enumerate(groups)}
    width = max(part.waveforms.shape[2] for part in parts)
    waveforms = np.zeros((sum(map(len, parts)), first.n_samples, width), np.float32)
    times, group_index, filled = [], [], 0
    for part, session in zip(parts, sessions, strict=True):
        waveforms[filled : filled + len(part), :, : part.waveforms.shape[2]] = part.waveforms
        filled += len(part)
        times.append(part.times + session.shift_s)
        group_index.append(np.array([index_of[g] for g in _named_groups(part)])[part.group_index])
    levels = [p.noise_levels[_order(first, p)] for p in parts if p.noise_levels is not None]
    if not all(part.has_times for part in parts):  # then only their order tells them apart
        facts |= {"sessions": (), "bad_stretches": None, "events": None}
    return first._replace(
        waveforms=seal(waveforms),
        times=np.concatenate(times),
        groups=[[first.channel_names.index(name) for name in group] for group in groups],
        group_index=np.concatenate(group_index),
        peak_index=max(parts, key=len).peak_index,
        noise_levels=np.max(levels, axis=0) if levels else None,
        duration=sessions[-1].stop_s - sessions[0].start_s if facts["sessions"] else None,
        **facts,
    )
