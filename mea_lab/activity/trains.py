"""What every analysis starts from: the spike trains of each well and session, in good time only."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.checks import warn
from ..core.curation import UNASSIGNED
from ..core.display import counted, shortened
from ..core.sorting import Sorting
from ..core.timeline import ALL_CHANNELS, Session, are_within, good_spans, united, whole_session
from ..metrics.pairing import ROUNDING_S

ACTIVE_HZ = 5 / 60  # Axion's rule for an active electrode


@dataclass(frozen=True, eq=False)
class Train:
    """Ascending spike times in seconds, and the (n, 2) spans in which they were observed."""

    times: Array
    spans: Array
    unit: int = UNASSIGNED
    channel: int = ALL_CHANNELS
    electrode: str = ""

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def span_index(self) -> Array:
        """The span that each spike lies in, shape (n,)."""
        return np.searchsorted(self.spans[1:, 0], self.times, "right")

    @cached_property
    def intervals(self) -> Array:
        """Seconds from each spike to the next, shape (n - 1,); infinite across a bad stretch."""
        return self.between(slice(None, -1), slice(1, None))

    @cached_property
    def observed_s(self) -> float:
        """The length of the spans."""
        return float(np.diff(self.spans).sum())

    @property
    def rate_hz(self) -> float:
        """Spikes a second; NaN if the train was never observed."""
        return len(self) / (self.observed_s or np.nan)

    def is_active(self, min_rate_hz: float = ACTIVE_HZ) -> bool:
        """Return whether the unit fired, and at least that often."""
        return len(self) > 0 and self.rate_hz >= min_rate_hz * (1 - 1e-12)

    def observed_until(self, times: Array) -> Array:
        """Return the seconds of observation before each time."""
        if not len(self.spans):
            return np.zeros(np.shape(times))
        so_far = np.repeat(np.r_[0, np.cumsum(np.diff(self.spans))], 2)[1:-1]
        return np.interp(times, self.spans.ravel(), so_far)

    def between(self, earlier: Array | slice, later: Array | slice) -> Array:
        """Return the seconds between spikes given by index; infinite across a bad stretch."""
        is_unbroken = self.span_index[earlier] == self.span_index[later]
        return np.where(is_unbroken, self.times[later] - self.times[earlier], np.inf)


@dataclass(frozen=True, eq=False)
class Network:
    """The units of one well in one session. Off a plate, or without sessions, the name is ""."""

    well: str
    session: Session
    trains: tuple[Train, ...]
    spans: Array  # in which any of the units could have been seen
    bad_stretches: Array

    @property
    def names(self) -> dict[str, str]:
        """The columns that tell this network's rows from others."""
        return {"well": self.well, "session": self.session.name}

    @cached_property
    def pooled(self) -> tuple[Train, Array]:
        """All spikes as one train, and for each the index of its own train."""
        return pooled(self.trains, self.spans)


def networks(sorting: Sorting) -> list[Network]:
    """Return every well in every session, without noise and without spikes in bad stretches."""
    if not isinstance(sorting, Sorting):
        raise TypeError(
            f"Activity is measured on a Sorting, not on a {type(sorting).__name__}. Sort first "
            "with ml.sort, or read a spike list with ml.io.read_sorting."
        )
    if not sorting.has_times:
        raise ValueError("This sorting has no spike times. Give them to ml.Spikes, and sort again.")
    whole = whole_session(sorting)
    sessions, wells = sorting.sessions or (whole,), _units_by_well(sorting)
    _warn_of_odd_times([train for trains in wells.values() for train in trains], whole)
    next_starts = [*(session.start_s for session in sessions[1:]), np.inf]
    return [
        _network(sorting, well, trains, session, next_start)
        for session, next_start in zip(sessions, next_starts, strict=True)
        for well, trains in wells.items()
    ]


def pooled(trains: Sequence[Train], spans: Array) -> tuple[Train, Array]:
    """Return the spikes of several trains as one, and for each the index of its own train."""
    times = np.concatenate([[], *(train.times for train in trains)])
    order = np.argsort(times, kind="stable")
    owners = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    return Train(times[order], spans), owners[order]


def runs(is_set: Array) -> tuple[Array, Array]:
    """Return where each run of True starts, and the index after its end."""
    edges = np.flatnonzero(np.diff(is_set, prepend=False, append=False))
    return edges[::2], edges[1::2]


def any_within(times: Array, starts: Array, stops: Array) -> Array:
    """Return for each start and stop whether one of the ascending `times` lies between them."""
    return np.searchsorted(times, stops, "right") > np.searchsorted(times, starts)


def stacked(parts: Iterable[Mapping[str, Any]], columns: Mapping[str, type]) -> pd.DataFrame:
    """Return one table from parts that hold an array, or one value for all rows, in each column."""
    pieces: dict[str, list[Array]] = {name: [np.empty(0, kind)] for name, kind in columns.items()}
    for part in parts:
        arrays = np.broadcast_arrays(*(np.atleast_1d(part[name]) for name in columns))
        for piece, array in zip(pieces.values(), arrays, strict=True):
            piece.append(array)
    return pd.DataFrame({name: np.concatenate(piece) for name, piece in pieces.items()})


def checked_number(name: str, value: Any, least: float = 0, *, whole: bool = False) -> Any:
    """Return a setting, or raise a ValueError unless it is a finite number of `least` or more."""
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if not (is_number and least <= value < np.inf) or (whole and value % 1):
        kind = "a whole number" if whole else "a number"
        raise ValueError(f"{name} must be {kind} of {least:g} or more, not {value!r}.")
    return int(value) if whole else float(value)


def _units_by_well(sorting: Sorting) -> dict[str, list[Train]]:
    """Return the whole train of each unit, without spans, under the well that it was seen in."""
    electrodes, names = sorting.electrodes, list(sorting.well_names)
    noise = [UNASSIGNED, *(unit for unit, tag in sorting.tags.items() if tag == "noise")]
    rows = np.flatnonzero(~np.isin(sorting.labels, noise))
    well_index = np.zeros(len(rows), int)
    if sorting.wells and electrodes is not None:
        well_index = pd.Index(names).get_indexer(list(sorting.wells))[electrodes[rows]]
    elif len(rows) and len(names) > 1:
        raise ValueError(
            "This sorting names several wells, but not the well of each spike. Give ml.Sorting "
            "both electrodes= and wells=."
        )
    names = names or [""]
    wells: dict[str, list[Train]] = {name: [] for name in names}
    keys = sorting.labels[rows] * len(names) + well_index
    for key, members in sorted(pd.Series(keys).groupby(keys).indices.items()):
        own, (unit, well) = rows[members], divmod(int(key), len(names))
        channel = ALL_CHANNELS if electrodes is None else int(np.bincount(electrodes[own]).argmax())
        electrode = "" if electrodes is None else sorting.channel_names[channel]
        times = np.sort(sorting.times[own])
        wells[names[well]].append(Train(times, np.empty((0, 2)), unit, channel, electrode))
    return wells


def _network(
    sorting: Sorting, well: str, units: list[Train], session: Session, next_start_s: float
) -> Network:
    table = sorting.bad_stretches
    table = table[(table["stop_s"] >= session.start_s) & (table["start_s"] <= session.stop_s)]
    common, troubled = good_spans(session.start_s, session.stop_s, table), set(table["channel"])
    spans = {
        channel: good_spans(session.start_s, session.stop_s, table, channel)
        for channel in troubled & {unit.channel for unit in units}
    }
    trains = []
    for unit in units:
        own = spans.get(unit.channel, common)
        times = _inside(unit.times[: np.searchsorted(unit.times, next_start_s)], own, session)
        trains.append(Train(times, own, unit.unit, unit.channel, unit.electrode))
    if units and all(unit.channel in troubled - {ALL_CHANNELS} for unit in units):
        common = united(np.concatenate(list(spans.values())))
    return Network(well, session, tuple(trains), common, table)


def _inside(times: Array, spans: Array, session: Session) -> Array:
    """Return the times in the spans. Where no duration was stated, one lies on the very end."""
    return times[are_within(times, np.where(spans == session.stop_s, spans + ROUNDING_S, spans))]


def _warn_of_odd_times(trains: Sequence[Train], whole: Session) -> None:
    span = np.array([[whole.start_s, whole.stop_s]])
    outside = sum(len(train) - len(_inside(train.times, span, whole)) for train in trains)
    if outside:
        warn(
            f"Left out {counted(outside, 'spike')} outside the recording, which runs from "
            f"{whole.start_s:g} to {whole.stop_s:g} s. Correct its start_time or duration."
        )
    repeats = {train.unit: int(np.sum(np.diff(train.times) == 0)) for train in trains}
    if any(repeats.values()):
        warn(
            f"The same time stands more than once in a unit, for "
            f"{counted(sum(repeats.values()), 'spike')} (units "
            f"{shortened(unit for unit, count in repeats.items() if count)}). Each counts as a "
            "spike, so check that no rows were copied twice."
        )
