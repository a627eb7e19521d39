"""What is known of an experiment, whether one holds its traces, its cut-outs or its units."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Unchangeable
from .checks import PathLike, absolute_paths
from .layout import Layout, checked_channels, checked_wells
from .timeline import (
    ALL_CHANNELS,
    checked_events,
    checked_sessions,
    checked_stretches,
    stretches_on,
    timeline_between,
)

FACTS = (
    "positions", "channel_names", "wells", "start_time", "bad_stretches", "events", "sessions",
    "files",
)  # fmt: skip


class Facts(Unchangeable):
    """The record that Recording, Spikes and Sorting are built on; Recording explains each fact."""

    def __init__(
        self,
        n_channels: int,
        positions: ArrayLike | Layout | None,
        channel_names: Iterable[object] | None,
        wells: Iterable[object] | None,
        start_time: float | None,
        bad_stretches: ArrayLike | None,
        events: Mapping[str, ArrayLike] | None,
        sessions: Iterable[Iterable[object]],
        files: Iterable[PathLike],
    ) -> None:
        self.positions, self.channel_names = checked_channels(positions, channel_names, n_channels)
        self.wells = checked_wells(wells, n_channels)
        self.start_time = float(start_time or 0.0)
        self.bad_stretches = checked_stretches(bad_stretches, n_channels)
        self.events = checked_events(events)
        self.sessions = checked_sessions(sessions)
        self.files = absolute_paths(files)

    @property
    def layout(self) -> Layout | None:
        """The named positions, or None where they are unknown."""
        return None if self.positions is None else Layout(self.positions, self.channel_names)

    def _shared(self) -> dict[str, Any]:
        """Return the facts as arguments of any of the three classes."""
        return {name: getattr(self, name) for name in FACTS}

    def _facts_on(self, channels: Array) -> dict[str, Any]:
        """Return the facts that change when only some channels are kept, in this order."""
        has_places = self.positions is not None and len(channels)
        return {
            "positions": np.asarray(self.positions)[channels] if has_places else None,
            "channel_names": [self.channel_names[index] for index in channels],
            "wells": self.wells and [self.wells[index] for index in channels],
            "bad_stretches": stretches_on(self.bad_stretches, channels, len(self.channel_names)),
        }

    def _indices_in(self, other: "Facts") -> Array | None:
        """Return where each channel is among another's, by name; None unless all are there."""
        index = {name: place for place, name in enumerate(other.channel_names)}
        is_among = self.channel_names and index.keys() >= set(self.channel_names)
        return np.array([index[name] for name in self.channel_names]) if is_among else None

    def _facts_with(self, other: "Facts") -> dict[str, Any]:
        """Return these facts, completed by what another record knows of the same experiment."""
        table, places = other.bad_stretches.copy(), other._indices_in(self)
        if places is None:
            table = table[table["channel"] == ALL_CHANNELS]
        else:
            table["channel"] = np.append(places, ALL_CHANNELS)[table["channel"]]
        own = self._indices_in(other)
        theirs = {} if own is None else other._facts_on(own)
        return {
            "positions": theirs.get("positions") if self.positions is None else self.positions,
            "wells": self.wells or theirs.get("wells"),
            "bad_stretches": np.unique(np.concatenate([self.bad_stretches, table])),
            "events": self.events | other.events,
            "sessions": other.sessions or self.sessions,
            "files": other.files + self.files,
        }

    def _facts_between(self, start_s: float, stop_s: float, shift_s: float = 0.0) -> dict[str, Any]:
        """Return the facts that change when only a stretch is kept, and its clock is shifted."""
        timeline = self.sessions, self.bad_stretches, self.events
        start = {"start_time": start_s + shift_s}
        return start | timeline_between(*timeline, start_s, stop_s, shift_s)


def count_channels(channel_names: Any, positions: Any, n_used: int) -> int:
    """Return the number of channels that the names or else the positions give, or else `n_used`."""
    return next((len(each) for each in (channel_names, positions) if each is not None), n_used)
