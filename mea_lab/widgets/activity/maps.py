"""The lower half of the activity view: synchrony on the array, and the plate."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from bokeh import events, models

from ...activity import summaries, synchrony
from ...activity.trains import ACTIVE_HZ
from ...core.display import counted
from ...plots.activity.maps import PlateHeatmap, SynchronyMap
from .. import controls
from .settings import BURST_SETTINGS, NETWORK_SETTINGS, ActivitySettings

BARE: dict[str, Any] = {"tools": "", "toolbar_location": None, "lod_threshold": None}


class MapPanels(ActivitySettings):
    """The two maps of `ActivityView`, each with its own setting."""

    def _draw_after(self, names: Iterable[str], draw: Callable[[], None]) -> None:
        """Draw now, after an edit, and when the well, the session or these settings change."""
        self._draw_on(self.state, ["sorting"], draw, now=False)
        self._draw_on(self, ["well", "session", *names], draw)

    def _synchrony_panel(self) -> models.LayoutDOM:
        drawn = SynchronyMap("", name="synchrony", height=230, **BARE)
        note = controls.Text(name="mean STTC", colour=controls.INK)

        def draw() -> None:
            active = summaries.only_active(self._network, ACTIVE_HZ)
            pairs = synchrony.pairs(active, self.window_ms)
            drawn.show(active, pairs, self._result)
            mean = summaries.synchrony_figures(pairs)["mean_sttc"]
            units = counted(len(active.trains), "active unit")
            note.text = f"Synchrony of {units}: " + (
                "none" if np.isnan(mean) else f"STTC {mean:.2f}"
            )
            synchrony.warn_of_duplicates([pairs])

        self._draw_after(["window_ms"], draw)
        return controls.column(note, controls.row(self._control("window_ms")), drawn.plot)

    def _plate_panel(self) -> models.LayoutDOM:
        plate, shown = PlateHeatmap("", name="plate", height=225, **BARE), list[object]()

        def draw() -> None:
            settings = [getattr(self, name) for name in self._figures_with_measure()[0]]
            if shown != (wanted := [self._result, self.session, self.measure, *settings]):
                plate.show(*self._plate(), self.measure)
                shown[:] = wanted
            plate.ring(self._network.well)

        def open_well(tap: events.Tap) -> None:
            self.well = plate.well_at(tap.x, tap.y) or self.well

        self._on_tap(plate.plot, open_well)
        self._draw_after(["measure", "window_ms", *BURST_SETTINGS, *NETWORK_SETTINGS], draw)
        note = controls.Text("The plate. Click a well to open it.", colour=controls.INK)
        return controls.column(note, controls.row(self._control("measure", width=230)), plate.plot)
