"""What lies on the desk besides the shared state, and the pictures that follow from both."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.checks import warn
from ...core.recording import Recording
from ...core.sorting import Sorting
from ...metrics.evidence.clock import Clock
from ...metrics.evidence.similar import Evidence
from ..state.history import same_start
from . import advice, tables
from .focus import Focus
from .pictures import clouds, correlograms, trace, waveforms

BLANK = dict.fromkeys(("waveforms", "scatter", "correlograms", "history", "trace")) | {
    "similar": tables.NO_SIMILAR,
    "advice": (),
}
CHOICES = {
    "window_ms": correlograms.WINDOWS_MS,
    "bin_ms": correlograms.BINS_MS,
    "span_ms": trace.SPANS_MS,
}


@dataclass
class Look:
    """How the user wants things shown. None leaves a correlogram's window or bin to the rates."""

    window_ms: float | None = None
    bin_ms: float | None = None
    span_ms: float = 50
    own_axes: bool = False
    shows_keys: bool = False
    is_folded: bool = False


class Bench:
    """Works out each picture when, and only when, something that it shows has changed.

    Attributes
    ----------
    focus : Focus or None
        None without a picked unit.
    chosen : list of int
        The similar units that the user has chosen. Like the next two, it lapses with the pick.
    spike : int
        The spike in the middle of the trace, counted within the leading unit.
    is_proposal : bool
        Whether the selection is a cut that the desk has just proposed.
    clouds : dict of str to Cloud
    """

    def __init__(self, filtered: Callable[[Sorting], Recording | None]) -> None:
        self.look = Look()
        self.focus: Focus | None = None
        self.chosen: list[int] = []
        self.spike, self.is_proposal = 0, False
        self.clouds: dict[str, clouds.Cloud] = {}
        self._filter = filtered
        self._proposal: Focus | None = None
        self._made: dict[str, tuple[tuple[Any, ...], Any]] = {}

    def pictures(
        self, sorting: Sorting, table: pd.DataFrame, picked: list[int], selection: Array
    ) -> Iterator[tuple[str, Any]]:
        """Yield the pictures and their words by name. What has not changed is the same object."""
        self.focus, self.clouds = None, {}
        before = self._made.get("evidence", ((), None))[1]
        before = before if before and same_start(before.sorting, sorting) else None
        evidence = self._kept("evidence", [sorting.labels], lambda: Evidence(sorting, before))
        self._kept("pick", [evidence, tuple(picked)], self._start_afresh)
        if not picked:
            yield "advice", [advice.NONE_PICKED if len(table) else advice.NO_UNITS]
            return
        focus = self.focus = self._kept(
            "focus",
            [evidence, tuple(picked), tuple(self.chosen), selection if len(selection) else None],
            lambda: Focus(evidence, picked, self.chosen, selection),
        )
        lead = [evidence, tuple(picked[:1])]
        yield "similar", self._kept("similar", lead, lambda: tables.similar_list(focus, table))
        yield "advice", [advice.on_unit(focus, table), advice.on_next_edit(focus)]
        yield from self._of_clouds(focus).items()
        yield from self._of_curves(focus).items()

    def place_to_go_on(self, sorting: Sorting) -> list[int]:
        """Return the unit that now has most spikes of the leading one, if any has."""
        if self.focus is not None and same_start(self.focus.sorting, sorting):
            heirs = sorting.labels[self.focus.lead.rows]
            if heirs.max() >= 0:
                return [int(np.bincount(heirs[heirs >= 0]).argmax())]
        return []

    def _start_afresh(self) -> None:
        self.chosen, self.spike, self._proposal = [], 0, None

    def _of_clouds(self, focus: Focus) -> dict[str, Any]:
        if self.is_proposal or not len(focus.cut):
            self._proposal = focus if self.is_proposal else None
        self.is_proposal = False
        sorting, spikes, proposal = focus.sorting, focus.sorting.spikes, self._proposal
        # A lasso leaves the planes as they are; a proposal gets the axes that show it best.
        units = [focus.evidence, tuple(focus.picked), tuple(focus.units)]
        if spikes is not None:
            parted = proposal.shown[:2] if proposal else focus.whole[:2]
            groups = [focus.lead] if self.look.own_axes else [each.group for each in parted]
            self.clouds["scatter"] = self._kept(
                "plane", [*units, *groups], lambda: clouds.scatter(focus, spikes, groups)
            )
        if spikes is not None or focus.evidence.has_times:
            clock = self._kept("clock", [sorting.times], lambda: Clock(sorting))
            self.clouds["history"] = self._kept(
                "time line", units, lambda: clouds.over_time(focus, clock)
            )
        return {
            name: self._kept(name, [focus, cloud], lambda: cloud.picture(focus))  # noqa: B023
            for name, cloud in self.clouds.items()
        }

    def _of_curves(self, focus: Focus) -> dict[str, Any]:
        try:
            times = [focus.sorting.times]
            filtered = self._kept("filtered", times, lambda: self._filter(focus.sorting))
            return self._curves(focus, filtered)
        except OSError as error:  # such as a drive that was unplugged
            warn(f"The trace cannot be read, so only the cut-outs are shown: {error}")
            return self._curves(focus, None)

    def _curves(self, focus: Focus, filtered: Recording | None) -> dict[str, Any]:
        spikes, look, shown = focus.sorting.spikes, self.look, {}
        if spikes is not None:
            shown["waveforms"] = self._kept(
                "waveforms", [focus], lambda: waveforms.picture(focus, spikes, filtered)
            )
        if focus.evidence.has_times:
            lags = look.window_ms, look.bin_ms
            shown["correlograms"] = self._kept(
                "correlograms", [focus, lags], lambda: correlograms.picture(focus, *lags)
            )
            place = [focus, (self.spike, look.span_ms), *self.clouds.values()]
            shown["trace"] = self._kept("trace", place, lambda: self._trace(focus, filtered))
        return shown

    def _trace(self, focus: Focus, filtered: Recording | None) -> dict[str, Any]:
        row, time_s = focus.lead.rows[[self.spike]], focus.lead.train[self.spike]
        channels = waveforms.main_channels(focus, filtered)
        spots = {name: cloud.places(row)[0] for name, cloud in self.clouds.items()}
        return trace.picture(focus, filtered, channels, time_s, self.look.span_ms) | {
            "note": f"spike {self.spike + 1:,} of {len(focus.lead):,}, at {time_s:,.3f} s",
            "spots": {name: spot for name, spot in spots.items() if np.isfinite(spot).all()},
        }

    def _kept(self, name: str, sources: list[Any], make: Callable[[], Any]) -> Any:
        """Return what `make` gave last time, if it had the same objects and equal tuples."""
        before, value = self._made.get(name, ((), None))
        if len(before) != len(sources) or not all(map(_is_same, before, sources)):
            value = make()
            self._made[name] = tuple(sources), value
        return value


def _is_same(one: Any, other: Any) -> bool:
    return one is other or (isinstance(one, tuple) and one == other)
