"""Bursts, network bursts, synchrony and the plate, with the settings that they depend on."""

import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import events, models

from ...activity import log_isi, summaries, well_bursts
from ...activity.trains import ACTIVE_HZ, Train
from ...activity.unit_bursts import METHODS, burst_table, detector
from ...core.display import counted, shortened
from ...core.timeline import Session
from ...exports.dispatch import export
from ...plots.activity.intervals import LogIntervals
from ...plots.activity.rasters import BurstRaster, PopulationRate, Span, set_span, whole_span
from .. import controls
from ..prompts import SCRIPTS
from .maps import BARE, MapPanels
from .settings import BURST_SETTINGS, NETWORK_SETTINGS

_MOST_TICKS = 12_000
_RATE_BINS = 1000
_SHORTEST_S = 0.001
_SLIDER: dict[str, Any] = {"width": 112}


class ActivityView(MapPanels):
    """A raster with its bursts and network bursts, synchrony, the plate, and their settings.

    Parameters
    ----------
    data : Recording, Spikes, Sorting or State
        Sorted with "auto", unless that has been done. With another view's state it follows the
        edits made there.
    well : str, optional
        By default the one with the most spikes.
    session : int or str
    burst_method : {"max_interval", "log_isi"}
    begin_ms, end_ms, gap_ms, min_duration_ms, min_spikes, cutoff_ms, void : float
        As for `mea_lab.activity.bursts`.
    n, threshold_ms, min_units
        As for `mea_lab.activity.network_bursts`.
    window_ms : float
        As for `mea_lab.activity.sttc`.
    measure : str
        The column of `summary` that the plate shows.
    """

    _label = "activity"

    def _build(self) -> models.LayoutDOM:
        self._span: Span = (0.0, 1.0)
        self._session: Session | None = None
        if self.state.units:
            self._go_to_well()
        self._draw_on(self.state, ["electrode", "units"], self._go_to_well, now=False)
        rows = [self._overview(), _wrapping(self._burst_panel(), self._network_panel())]
        self._draw_after([], self._draw_spikes)
        self._draw_after(BURST_SETTINGS, self._draw_bursts)
        self._draw_after(NETWORK_SETTINGS, self._draw_network_bursts)
        self._draw_after([], self._draw_intervals)
        self._draw_on(self.state, ["units"], self._draw_intervals, now=False)
        self._draw_after(["n"], self._draw_pooled_intervals)
        maps = [self._synchrony_panel()]
        if len(self._result.well_names) > 1:
            maps.append(self._plate_panel())
        self._parcel = self._part("download", [SCRIPTS / "download.js"], {}, height=0)
        return controls.column(self._choices(), *rows, _wrapping(*maps), self._parcel.box)

    # Parts

    def _choices(self) -> models.LayoutDOM:
        wells, sessions, lists = self._result.well_names, self._result.sessions, []
        if len(wells) > 1:
            lists.append(self._control("well", options=list(wells), width=80))
        if len(sessions) > 1:
            names = [session.name for session in sessions]
            select = controls.control(
                models.Select,
                self.param.session.doc,
                title="Session",
                name="Session",
                options=names,
            )
            get, put = lambda: self._network.session.name, partial(setattr, self, "session")
            self._draw_on(self, ["session"], self._wire(select, "value", get, put))
            lists.append(select)
        whole = self._button(
            "Show all", lambda: self._zoom(whole_span(self._network)), "Show the whole recording."
        )
        guide = (
            "Bursts are blue, and network bursts orange. Drag across the raster to zoom in, and "
            "along the rate to move."
        )
        save = self._button(
            "Download summary",
            self._download,
            "A CSV file with a row for each well and session, for the present settings.",
            busy="Summarising",
        )
        return controls.row(*lists, whole, controls.Text(guide, styles={"flex": "1 1 200px"}), save)

    def _overview(self) -> models.LayoutDOM:
        look = BARE | {"min_border_left": 60, "min_border_right": 10, "max_width": None}
        self._raster = BurstRaster(
            "", "", name="raster", height=210, **look | {"tools": "xbox_zoom"}
        )
        plot = self._raster.plot
        shared = {"tools": "xpan", "x_range": plot.x_range}
        self._rate = PopulationRate("", name="rate", height=95, **look | shared)
        plot.xaxis.visible = False
        for each in (plot, self._rate.plot):
            each.toolbar.active_drag = each.tools[0]
            each.on_event(events.RangesUpdate, self._guarded(lambda to: self._zoom((to.x0, to.x1))))
        return controls.column(plot, self._rate.plot)

    def _burst_panel(self) -> models.LayoutDOM:
        self._intervals = LogIntervals("", "interval (ms)", name="intervals", height=115, **BARE)
        self._burst_note = controls.Text(name="bursts", colour=controls.INK)
        method = self._control("burst_method", **_SLIDER)
        sliders = {
            name: self._control(name, put=partial(self._set_limit, name), **_SLIDER)
            for name in BURST_SETTINGS[1:]
        }

        def show_own() -> None:
            for name, slider in sliders.items():
                slider.visible = name in METHODS[self.burst_method].DEFAULTS

        self._draw_on(self, ["burst_method"], show_own)
        knobs = controls.row(method, *sliders.values())
        return controls.column(self._burst_note, knobs, self._intervals.plot)

    def _network_panel(self) -> models.LayoutDOM:
        self._pooled = LogIntervals("", "time for N spikes (ms)", name="pooled", height=115, **BARE)
        self._network_note = controls.Text(name="network bursts", colour=controls.INK)
        self._found: dict[str, Any] = {"threshold_ms": 1, "min_units": 2}
        self._show_found: list[Callable[[], None]] = []
        knobs = [self._control("n", **_SLIDER)]
        for name, most in (("threshold_ms", 1000), ("min_units", 60)):
            own: Any = self.param[name]
            look = {"title": own.label, "name": own.label, "tooltips": False, "width": 130}
            slider = controls.control(models.Slider, own.doc, start=1, end=most, value=1, **look)
            get, put = partial(self._found.get, name), partial(setattr, self, name)
            self._show_found.append(self._wire(slider, "value", get, put))
            knobs.append(slider)
        self._find = self._button(
            "Find",
            lambda: self.param.update(threshold_ms=None, min_units=None),
            "Set each well's firing against its own background again, in place of ISI_N.",
        )
        knobs.append(self._find)
        return controls.column(self._network_note, controls.row(*knobs), self._pooled.plot)

    # Input

    def _go_to_well(self) -> None:
        """Follow the picked unit or the electrode to its well."""
        sorting, picked = self._result, self.state.units[-1:]
        wells = [each.well for each in self._networks for t in each.trains if t.unit in picked]
        if not wells and sorting.wells and self.state.electrode in sorting.channel_names:
            wells = [sorting.wells[sorting.channel_names.index(self.state.electrode)]]
        self.well = wells[0] if wells else self.well

    def _set_limit(self, name: str, value: float) -> None:
        """Set a burst setting; the limits that open and close a burst push each other along."""
        pushed = {
            "begin_ms": {"end_ms": max(value, self.end_ms)},
            "end_ms": {"begin_ms": min(value, self.begin_ms)},
        }
        self.param.update({name: value} | pushed.get(name, {}))

    def _download(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = export(self._result, Path(folder) / "summary.csv", **self.settings)
            self._parcel.hand_over(name=path.name, content=np.fromfile(path, np.uint8))

    def _zoom(self, span: Span) -> None:
        first, last = whole_span(self._network)
        start, stop = max(span[0], first), min(span[1], last)
        self._span = (start, stop) if stop - start > _SHORTEST_S else self._span
        # Python's range does not follow the page's, so it may hold these values already.
        self._raster.plot.x_range.update(start=span[0], end=span[1])
        set_span(self._raster.plot, self._span)
        self._draw_spikes()
        self._draw_bursts()
        self._draw_network_bursts()

    # Drawing

    def _draw_spikes(self) -> None:
        network = self._network
        if network.session != self._session:
            self._session, self._span = network.session, whole_span(network)
            set_span(self._raster.plot, self._span)
        self._raster.show_spikes(network, self._span, _MOST_TICKS)
        self._rate.show(network, self._span, (self._span[1] - self._span[0]) / _RATE_BINS)

    def _draw_bursts(self) -> None:
        network = self._network
        find = cache(detector(**self.settings["bursts"]))
        bursts = burst_table([network], find)
        self._raster.show_bursts(network, bursts, self._span)
        means = summaries.burst_figures(summaries.only_active(network, ACTIVE_HZ), find)
        self._burst_note.text = counted(len(bursts), "burst")
        if np.isfinite(means.get("burst_duration_s", np.nan)):
            self._burst_note.text += (
                f". Mean over the active units: {means['burst_duration_s']:.2f} s long, "
                f"{means['spikes_in_bursts_percent']:.0f} % of the spikes"
            )
        self._mark_limits()

    def _draw_network_bursts(self) -> None:
        network = self._network
        found = well_bursts.find(network, **self.settings["network_bursts"])
        self._raster.show_network_bursts(network, found, self._span)
        mean_s = summaries.network_figures(network, found)["network_burst_duration_s"]
        self._network_note.text = (
            counted(len(found["start_s"]), "network burst")
            + f" of {mean_s:.2f} s on average" * bool(np.isfinite(mean_s))
            + (", against the background" if self.threshold_ms is None else ", by ISI_N")
        )
        self._pooled.mark(found["threshold_ms"])
        self._found.update(
            threshold_ms=round(np.nan_to_num(found["threshold_ms"], nan=1)),
            min_units=found["min_units"],
        )
        for show in self._show_found:
            show()
        controls.dim(self._find, self.threshold_ms is None and self.min_units is None)

    @property
    def _picked(self) -> list[Train]:
        return [train for train in self._network.trains if train.unit in self.state.units]

    def _draw_intervals(self) -> None:
        self._intervals.show(self._picked or self._network.trains, 2)
        units = shortened((train.unit for train in self._picked), 6)
        whose = f"unit {units}" if units else "all units"
        self._intervals.plot.xaxis.axis_label = f"intervals of {whose} (ms)"
        self._mark_limits()

    def _draw_pooled_intervals(self) -> None:
        self._pooled.show([self._network.pooled[0]], self.n)

    def _mark_limits(self) -> None:
        limits = [self.begin_ms, self.end_ms]
        if self.burst_method == "log_isi":
            own = (log_isi.threshold_ms(train, self.cutoff_ms, self.void) for train in self._picked)
            limits = [self.cutoff_ms, *own]
        self._intervals.mark(limits)


def _wrapping(*panels: models.LayoutDOM) -> models.LayoutDOM:
    """Put panels side by side, or below each other where there is no room."""
    for panel in panels:
        panel.styles = {"flex": "1 1 320px", "min-width": "0"}
    row = controls.row(*panels)
    row.styles = row.styles | {"flex-wrap": "wrap"}
    return row
