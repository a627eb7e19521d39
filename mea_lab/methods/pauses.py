"""Sorting a recording with long pauses or several sessions at the cost of its samples alone.

A method gets the recorded pieces a short pause apart, and its result is put back on the true clock.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.sources import JoinedSource, PartSource
from ..core.spikes import Spikes
from ..core.timeline import ALL_CHANNELS, Session, good_spans, stretches, whole_session
from ..detect.settings import Detection

_SPACER_S = 0.25  # between pieces, so that no filter carries a step from one into the next


class Packed(Recording):
    """The recorded pieces of a recording, one after the other."""

    def __init__(self, whole: Recording, spans: Array) -> None:
        rate, channels = whole.sampling_rate, np.arange(whole.n_channels)
        edges = np.round((spans - whole.start_time) * rate).astype(int).clip(0, whole.n_samples)
        lengths = edges[:, 1] - edges[:, 0]
        starts = np.cumsum([0, *(lengths[:-1] + round(_SPACER_S * rate))])
        self._edges = whole.start_time + np.c_[starts, starts + lengths].ravel() / rate
        self._true_edges = np.c_[spans[:, 0], spans[:, 0] + lengths / rate].ravel()
        spacers = stretches(self._edges[1:-1], "pause")
        own = _mapped(whole.bad_stretches[~_is_long_pause(whole.bad_stretches)], self.packed)
        facts: dict[str, Any] = whole._facts() | {
            "bad_stretches": np.concatenate([spacers, own]),
            "events": {kind: self.packed(times) for kind, times in whole.events.items()},
            "sessions": [self._packed_session(each) for each in whole.sessions],
        }
        pieces = [
            PartSource(whole._source, start, stop, channels) for start, stop in edges.tolist()
        ]
        super().__init__(JoinedSource(pieces, starts.tolist()), **facts)

    def packed(self, true_times: Array) -> Array:
        """Return where times of the true clock lie in this recording."""
        edges = np.maximum.accumulate(self._true_edges)
        return true_times + np.interp(true_times, edges, self._edges - edges)

    def unpacked(self, times: Array) -> Array:
        """Return times of this recording on the true clock."""
        return times + np.interp(times, self._edges, self._true_edges - self._edges)

    def _true_time(self, time_s: float) -> float:
        return float(self.unpacked(np.array(time_s)))

    def _packed_session(self, session: Session) -> Session:
        inwards = np.array([1, -1]) / 1e6  # two sessions may meet at one true time
        start, stop = self.packed(inwards + session[1:3]) - inwards
        return Session(session.name, start, stop, session.shift_s + start - session.start_s)


def sort_without_pauses(
    method: Callable[[Any, Detection], Sorting], data: Recording | Spikes, detection: Detection
) -> Sorting:
    """Return `method(data, detection)`, without making it walk through pauses."""
    if isinstance(data, Spikes) or len(spans := _recorded_spans(data)) < 2:
        return method(data, detection)
    packed = Packed(data, spans)
    if not (detection.blank is None or isinstance(detection.blank, str)):
        detection = replace(detection, blank=packed.packed(np.asarray(detection.blank, float)))
    sorting = method(packed, detection)
    found = sorting.bad_stretches[~np.isin(sorting.bad_stretches, packed.bad_stretches)]
    found_events = {kind: packed.unpacked(times) for kind, times in sorting.events.items()}
    clock = {
        "times": packed.unpacked(sorting.times),
        "duration": max(data.duration, spans[-1, 1] - data.start_time),
        "sessions": data.sessions,
        "bad_stretches": np.concatenate([data.bad_stretches, _mapped(found, packed.unpacked)]),
        "events": found_events | data.events,
    }
    spikes = None if sorting.spikes is None else sorting.spikes._replace(**clock)
    return sorting._replace(spikes=spikes, **clock)


def _recorded_spans(recording: Recording) -> Array:
    """Return the (n, 2) seconds that are left when sessions are parted and long pauses cut out."""
    pauses = recording.bad_stretches[_is_long_pause(recording.bad_stretches)]
    sessions = recording.sessions or [whole_session(recording)]
    spans = np.concatenate([good_spans(each.start_s, each.stop_s, pauses) for each in sessions])
    return spans[np.diff(spans)[:, 0] * recording.sampling_rate > 1]


def _is_long_pause(table: Array) -> Array:
    is_pause = (table["reason"] == "pause") & (table["channel"] == ALL_CHANNELS)
    return is_pause & (table["stop_s"] - table["start_s"] > _SPACER_S)


def _mapped(table: Array, clock: Callable[[Array], Array]) -> Array:
    moved = table.copy()
    moved["start_s"], moved["stop_s"] = clock(table["start_s"]), clock(table["stop_s"])
    return moved
