"""What is known of a recording's time: its sessions, its bad stretches and its events."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, frozen, seal

ALL_CHANNELS = -1
STRETCH = np.dtype([("start_s", "f8"), ("stop_s", "f8"), ("channel", "i4"), ("reason", "U12")])


class Session(NamedTuple):
    """One of several recordings that were sorted together.

    Attributes
    ----------
    name : str
    start_s, stop_s : float
        On the clock of the joint result.
    shift_s : float
        What was added to the session's own clock; 0 where it was kept.
    """

    name: str
    start_s: float
    stop_s: float
    shift_s: float = 0.0


def whole_session(data: Any) -> Session:
    """Return all of a Recording or a Sorting as one session, as it is where it names none."""
    return Session("", data.start_time, data.start_time + data.duration)


def stretches(spans: ArrayLike, reason: str, channel: ArrayLike = ALL_CHANNELS) -> Array:
    """Return bad stretches from (n, 2) starts and stops in seconds; join several by concatenating.

    `reason` is one word, such as "pause", "blanked" or "saturated". `channel` is an index, or
    one for each span.
    """
    edges = np.asarray(spans, float).reshape(-1, 2)
    table = np.empty(len(edges), STRETCH)
    table["start_s"], table["stop_s"] = edges.T
    table["channel"], table["reason"] = channel, reason
    return table


def checked_stretches(given: ArrayLike | None, n_channels: int) -> Array:
    """Return a read-only table of bad stretches, in order, from a table or (n, 2) seconds."""
    array = np.asarray(() if given is None else given)
    if array.dtype.names != STRETCH.names:
        if array.size and array.shape[-1:] != (2,):
            raise ValueError(
                f"bad_stretches has shape {array.shape}; give a (start, stop) in seconds for each."
            )
        array = stretches(array, "marked")
    table = array.astype(STRETCH)
    if not np.all(np.isfinite(table["start_s"]) & (table["start_s"] <= table["stop_s"])):
        raise ValueError("Each of bad_stretches needs a start in seconds, and a stop after it.")
    if np.any((table["channel"] < ALL_CHANNELS) | (table["channel"] >= n_channels)):
        raise ValueError(f"bad_stretches must name channels from 0 to {n_channels - 1}, or -1.")
    return seal(table[np.argsort(table["start_s"], kind="stable")])


def checked_sessions(given: Iterable[Iterable[Any]]) -> tuple[Session, ...]:
    """Return sessions from rows of their fields, as a saved file holds them."""
    return tuple(Session(*row) for row in given)


def checked_events(given: Mapping[str, ArrayLike] | None) -> dict[str, Array]:
    """Return each kind of event with its read-only times in seconds, ascending."""
    return {
        str(name): frozen(np.sort(np.ravel(times)), float) for name, times in (given or {}).items()
    }


def stretches_on(table: Array, channels: Array, n_channels: int) -> Array:
    """Return the stretches that concern `channels`, which are numbered anew in that order."""
    new_index = np.full(n_channels + 1, ALL_CHANNELS - 1)
    new_index[channels], new_index[ALL_CHANNELS] = np.arange(len(channels)), ALL_CHANNELS
    kept = table.copy()
    kept["channel"] = new_index[table["channel"]]
    return kept[kept["channel"] >= ALL_CHANNELS]


def timeline_between(
    sessions: Iterable[Session],
    table: Array,
    events: Mapping[str, Array],
    start_s: float,
    stop_s: float,
    shift_s: float = 0.0,
) -> dict[str, object]:
    """Return the sessions, bad_stretches and events within two times, moved by `shift_s`."""
    kept = table[(table["stop_s"] > start_s) & (table["start_s"] < stop_s)]
    for edge in ("start_s", "stop_s"):
        kept[edge] = np.clip(kept[edge], start_s, stop_s) + shift_s
    return {
        "sessions": [
            Session(name, max(start, start_s) + shift_s, min(stop, stop_s) + shift_s, own + shift_s)
            for name, start, stop, own in sessions
            if stop > start_s and start < stop_s
        ],
        "bad_stretches": kept,
        "events": {
            name: times[(times >= start_s) & (times < stop_s)] + shift_s
            for name, times in events.items()
        },
    }


def united(spans: ArrayLike) -> Array:
    """Return (n, 2) starts and stops in order, with those that touch or overlap as one."""
    edges = np.asarray(spans).reshape(-1, 2)
    if not len(edges):
        return edges
    edges = edges[np.argsort(edges[:, 0], kind="stable")]
    reached = np.maximum.accumulate(edges[:, 1])
    is_first = np.r_[True, edges[1:, 0] > reached[:-1]]
    return np.c_[edges[is_first, 0], reached[np.r_[is_first[1:], True]]]


def good_spans(start_s: float, stop_s: float, table: Array, channel: ArrayLike = ()) -> Array:
    """Return the (n, 2) spans between two times in which spikes could have been seen.

    Left out are the bad stretches of all channels, and those of `channel`, an index or several.
    The gaps between sessions are bad stretches too.
    """
    own = table[np.isin(table["channel"], np.append(channel, ALL_CHANNELS))]
    bad = united(np.clip(np.c_[own["start_s"], own["stop_s"]], start_s, stop_s))
    spans = np.r_[start_s, bad.ravel(), stop_s].reshape(-1, 2)
    return spans[spans[:, 1] > spans[:, 0]]


def good_spans_on_each(
    start_s: float, stop_s: float, table: Array, channels: Iterable[int]
) -> list[Array]:
    """Return the `good_spans` of each channel; those without stretches of their own share one."""
    wanted, ordered = list(channels), table[np.argsort(table["channel"], kind="stable")]
    troubled, firsts = np.unique(ordered["channel"], return_index=True)
    owns = dict(zip(troubled.tolist(), np.split(ordered, firsts)[1:], strict=True))
    shared = owns.pop(ALL_CHANNELS, table[:0])
    common = good_spans(start_s, stop_s, shared)
    spans = {
        channel: good_spans(start_s, stop_s, np.concatenate([shared, owns[channel]]), channel)
        for channel in owns.keys() & wanted
    }
    return [spans.get(channel, common) for channel in wanted]


def are_within(times: Array, spans: Array) -> Array:
    """Return which times lie in any of the ascending, separate (start, stop) spans."""
    begun = np.searchsorted(spans[:, 0], times, "right")
    return begun > np.searchsorted(spans[:, 1], times, "right")


def rates_hz(trains: Iterable[Array], homes: Iterable[int], span: Session, table: Array) -> Array:
    """Return how often each train fired while its channel was observed; NaN if that was never.

    Spikes in its bad stretches do not count, as when other electrodes showed them meanwhile.
    The trains lie within `span`, and the channel -1 is unknown.
    """
    rates = []
    for times, good in zip(trains, good_spans_on_each(-np.inf, np.inf, table, homes), strict=True):
        seconds = np.diff(good.clip(span.start_s, span.stop_s)).sum()
        rates.append(np.count_nonzero(are_within(times, good)) / (seconds or np.nan))
    return np.array(rates, float)


def observed_s(start_s: float, stop_s: float, table: Array, channel: ArrayLike = ()) -> float:
    """Return the length of `good_spans` in seconds: what every rate is divided by."""
    return float(np.diff(good_spans(start_s, stop_s, table, channel)).sum())
