"""How long the sessions of a list were. Spikes cannot tell that once a drug has silenced them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ...core.arrays import Array
from ...core.checks import check_choice, check_positive
from ...core.display import shortened
from ...core.timeline import Session, stretches
from .listed import Listed
from .span import assumed_start, is_long

Durations: TypeAlias = float | Sequence[float] | Mapping[str, float]

_LEAST_SHARE = 0.25  # of the longest session; one that fires for less is taken to have gone silent
_REMEDY = "Pass duration= with the length of each session, as a list or by their names"


def lay_out_sessions(found: Listed, duration: Durations | None) -> float | None:
    """Give `found` its sessions, one after the other; return `duration` if it is the whole's."""
    given: Any = duration
    if found.session_index is None or len(found.session_names) < 2:
        if not (given is None or isinstance(given, Real | str)):
            given, *others = given.values() if isinstance(given, Mapping) else list(given) or [0]
            if others:
                raise ValueError("It has no column of several sessions. Give one duration.")
        return None if given is None else check_positive("duration", given)
    order = np.argsort(found.session_index, kind="stable")
    parts = np.split(found.times[order], np.cumsum(np.bincount(found.session_index))[:-1])
    trains = dict(zip(found.session_names, parts, strict=True))
    in_time = dict(sorted(trains.items(), key=lambda each: each[1].min()))
    has_one_clock = all(a.max() < b.min() for a, b in pairwise(in_time.values()))
    trains = in_time if has_one_clock else trains
    origins = [0.0, *(train.max() * has_one_clock for train in trains.values())]
    spans = {
        name: train.max() - assumed_start(train, origin)
        for (name, train), origin in zip(trains.items(), origins, strict=False)
    }
    assumed, whole = _assumed(trains, spans, "doses" in found.settings), None
    if isinstance(duration, Real | str):
        given = check_positive("duration", given)
        if has_one_clock and given >= np.ptp(found.times):
            given, whole = None, given
        else:
            given = _shared_out(found, given, trains, spans, assumed)
    stated = _by_name(given, list(trains))
    lengths = stated | assumed | stated if len(stated) >= len(trains) else assumed | stated
    sessions = _placed(trains, lengths, stated, has_one_clock)
    shifts = {each.name: each.shift_s for each in sessions}
    found.times = (
        found.times + np.array([shifts[n] for n in found.session_names])[found.session_index]
    )
    gaps = [(a.stop_s, b.start_s) for a, b in pairwise(sessions) if a.stop_s < b.start_s]
    found.sessions, found.bad_stretches = sessions, stretches(gaps, "pause")
    found.start_s, found.stop_s = sessions[0].start_s, sessions[-1].stop_s
    how = (
        "keep their own clocks"
        if has_one_clock
        else "overlap in time, so they were laid end to end"
    )
    found.notes.append(f"The sessions {how}.")
    if unknown := [
        f"{each.name!r} {each.stop_s - each.start_s:g} s (it fires for {spans[each.name]:g})"
        for each in sessions
        if each.name not in stated
    ]:
        found.assumptions.append(
            f"The sessions' durations were assumed from their spikes: {shortened(unknown)}. Rates "
            f'depend on that. {_REMEDY}, or columns={{"session": None}} if they are one recording.'
        )
    return whole


def _assumed(
    trains: dict[str, Array], spans: dict[str, float], are_doses: bool
) -> dict[str, float]:
    """Return the longest span for each session, but for those that plainly end before that."""
    longest = max(spans.values())
    return {
        name: span
        if not are_doses and span > _LEAST_SHARE * longest and is_long(longest - span, trains[name])
        else longest
        for name, span in spans.items()
    }


def _shared_out(
    found: Listed,
    duration: float,
    trains: dict[str, Array],
    spans: dict[str, float],
    assumed: dict[str, float],
) -> list[float]:
    """Return the sessions' lengths, from one number that is that of each or of all together."""
    longest = max(spans, key=spans.__getitem__)
    if duration >= sum(assumed.values()) > 0:
        lengths = [duration * each / sum(assumed.values()) for each in assumed.values()]
        found.assumptions.append(
            f"The duration was taken as that of all sessions together, which gives them "
            f"{shortened(f'{each:g}' for each in lengths)} s. {_REMEDY}, if that is wrong."
        )
        return lengths
    if duration >= sum(spans.values()) and is_long(duration - spans[longest], trains[longest]):
        raise ValueError(
            f"{duration:g} s could be the length of each session or of all. {_REMEDY}."
        )
    return [duration] * len(trains)


def _by_name(given: Any, names: list[str]) -> dict[str, float]:
    """Return the lengths given; if every session has one, further names are silent sessions."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) and len(given) != len(names):
        raise ValueError(f"Give a duration for each of its sessions: {shortened(names)}.")
    own = {name.casefold(): name for name in names}
    pairs = given.items() if isinstance(given, Mapping) else zip(names, given, strict=True)
    lengths = {own.get(str(n).casefold(), str(n)): check_positive("duration", s) for n, s in pairs}
    for name in () if set(names) <= set(lengths) else lengths:
        check_choice("session", name, names)
    return lengths


def _placed(
    trains: dict[str, Array], lengths: dict[str, float], stated: dict[str, float], one_clock: bool
) -> list[Session]:
    """Begin each session as early as its last spike and the session before it allow."""
    names = [*dict.fromkeys([*trains, *lengths] if one_clock else lengths)]
    firsts = [trains[name].min() if name in trains else np.inf for name in names]
    sessions: list[Session] = []
    for name, first, next_first in zip(names, firsts, [*firsts[1:], np.inf], strict=True):
        last, length = np.max(trains.get(name, -np.inf)), lengths[name]
        own = max(sessions[-1].stop_s if sessions and one_clock else 0.0, last - length)
        own = min(own, first)
        start = sessions[-1].stop_s if sessions and not one_clock else own
        shift = start - own
        shift += max(0.0, start - (own + shift))  # so that rounding moves no spike before the start
        stop = min(start + length, next_first if one_clock else np.inf)
        stop = max(stop, np.nextafter(last + shift, np.inf))
        if name in stated and abs(stop - start - length) > 1e-3:
            raise ValueError(
                f"The session {name!r} cannot have lasted {length:g} s: its spikes run from "
                f"{first:g} to {last:g} s{', and the next follow' * one_clock}. Correct duration."
            )
        sessions.append(Session(name, float(start), float(stop), float(shift)))
    return sessions
