"""The array seen from above."""

from typing import Any

import numpy as np
import pandas as pd
import param
from bokeh import events, models

from ..core.display import counted
from ..core.layout import Layout
from ..plots.electrodes import electrode_map
from ..plots.style import ACCENT, FAINT, INK
from . import controls
from .linked import LinkedView
from .state.sorting_runs import electrode_names

FEW_ELECTRODES = 8
_COLUMNS = {"rate": "rate_hz", "noise": "noise", "amplitude": "amplitude", "units": "units"}
_REFERENCE_NAMES = ("ref", "reference", "gnd")
_HINT = "Shift-click or drag a box to select several. Hover over one for its figures."
_MARKS = {"dead": "x", "reference": "square", "excluded": "dash"}
_KEY = {"dead": "× dead", "reference": "□ reference", "excluded": "— excluded"}


class GridPicker(LinkedView):
    """The electrodes at their places, coloured by what they recorded. Click one to select it.

    Parameters
    ----------
    data : Recording, Spikes, Sorting or State
    colour_by : {"rate", "noise", "amplitude", "units"}
        Counting units sorts the data, if that has not been done.
    selected : list of str
        Electrode names. Shift-click or drag a box for several; the last is `electrode`.
    excluded : list of str
        The electrodes that the next sort leaves out.
    """

    colour_by: Any = param.Selector(
        objects=list(_COLUMNS),
        label="Colour by",
        doc="Spikes a second, noise level, median spike height, or the number of units.",
    )
    electrode = param.String(None, doc="The electrode that linked views show.")
    selected = param.List([], doc="The names of the selected electrodes.")
    excluded = param.List([], doc="The names of the electrodes that sorting leaves out.")

    def __init__(self, data: Any, **params: Any) -> None:
        super().__init__(data, **params)
        if self.state.source is None or self.state._of_spikes is None:
            raise ValueError("This sorting holds no cut-outs, so its electrodes are unknown.")
        self._source = self.state.source

    @property
    def table(self) -> pd.DataFrame:
        """One row an electrode: spikes, rate_hz, noise, amplitude, units (once sorted), status."""
        state = self.state
        if self.colour_by == "units":
            state._need_sorting()
        readings = state._of_spikes
        assert readings is not None
        table = readings.electrodes.assign(units=np.nan)
        left_out = state._detected_without
        if state.sorting is not None:
            homes = state._of_units.table["electrode"].value_counts()
            table["units"] = homes.reindex(table.index, fill_value=0)
            left_out = electrode_names(
                state.sorting.settings.get("exclude", []), state.channel_names
            )
        kinds = {
            "excluded": table.index.isin(self.excluded),
            "reference": table.index.str.lower().isin(_REFERENCE_NAMES),
            "dead": (table["noise"] == 0) & ~table.index.isin(left_out),
        }
        table.loc[table["noise"] == 0, ["rate_hz", "noise"]] = np.nan  # they were not looked at
        return table.assign(status=np.select(list(kinds.values()), list(kinds), ""))

    def _build(self) -> models.LayoutDOM:
        self._layout, self._has_places = _layout_of(self._source)
        self._box, self._drawn = controls.column(), pd.DataFrame()
        self._picked = models.ColumnDataSource({"x": [], "y": []})
        self._caption = controls.Text(name="electrodes", margin=(7, 4))
        self._exclude = self._button(
            "Exclude", self._toggle_excluded, "Leave the selected electrodes out of the next sort."
        )
        choices = {f"by {name}": name for name in _COLUMNS}
        colour_by = self._control("colour_by", width=112, title="", options=choices)
        self._draw_on(self, ["colour_by"], self._draw_map, busy="Counting")
        self._draw_on(self.state, ["sorting", "excluded"], self._draw_map, now=False)
        self._draw_on(self.state, ["selected", "excluded", "sorting"], self._draw_selection)
        if self._is_alone:
            side = controls.column(
                controls.row(colour_by, self._exclude), self._caption, controls.Text(_HINT)
            )
            self._box.update(sizing_mode=None, width=500)
            return controls.row(self._box, side)
        return controls.column(controls.row(colour_by, self._exclude, self._caption), self._box)

    def _draw_map(self) -> None:
        table, column = self.table, _COLUMNS[self.colour_by]
        unit, self._counts = self._source.voltage_unit, table["spikes"]
        label = f"{self.colour_by} ({unit})" if self.colour_by != "units" else "units"
        if column == "rate_hz":
            has_rates = table[column].notna().any()
            column, label = (column, "spike rate (Hz)") if has_rates else ("spikes", "spikes")
        shown = table[[column, "status"]]
        if not (shown.equals(self._drawn) and self._box.children):
            self._drawn = shown
            self._box.children = [self._new_map(table[column].where(table["status"] == ""), label)]
            self._add_marks(self._box.children[0], table["status"])
        self._set_tooltips(table, unit)

    def _new_map(self, values: pd.Series, label: str) -> Any:
        is_few = len(values) <= FEW_ELECTRODES
        height = (420 if self._is_alone else 275) - 85 * is_few
        size: dict[str, Any] = {"height": height, "width": None, "name": "grid"}
        plot = electrode_map(self._layout, values, label, tools="", toolbar_location=None, **size)
        discs, *names = plot.renderers
        self._discs, self._radius = discs.data_source, discs.glyph.radius
        self._hover = plot.select_one(models.HoverTool)
        plot.axis.visible = self._has_places
        plot.axis.ticker.desired_num_ticks = 4
        plot.x_range.range_padding = plot.y_range.range_padding = 0.04
        pixels = 12 if is_few else 10 if self._is_alone else 9 if len(values) <= 64 else 7
        for renderer in names:
            renderer.glyph.text_font_size = f"{pixels}px"
        look = {"fill_color": None, "line_color": ACCENT, "line_width": 3}
        plot.circle("x", "y", 1.05 * self._radius, source=self._picked, **look)
        box = models.BoxSelectTool(renderers=[plot.scatter([], [])])  # only its corners are sent
        plot.add_tools(box, zoom := models.WheelZoomTool(modifiers={"ctrl": True}))
        plot.toolbar.update(active_drag=box, active_scroll=zoom)
        plot.on_event(events.Tap, self._guarded(self._clicked, busy="Reading the electrode"))
        plot.on_event(events.SelectionGeometry, self._guarded(self._boxed))
        plot.html_attributes = {"aria-label": _HINT}
        return plot

    def _add_marks(self, plot: Any, status: pd.Series) -> None:
        for kind, marker in _MARKS.items():
            x, y = self._layout.positions[status == kind, :2].T
            if len(x):
                size = 24 if self._is_alone else 16
                plot.scatter(x, y, marker=marker, size=size, fill_color=None, line_color=INK)
        key = [text for kind, text in _KEY.items() if any(status == kind)]
        key += [] if self._has_places else ["positions unknown"]
        plot.title.update(text="   ".join(key), text_font_size="11px", text_font_style="normal")
        plot.select_one(models.LinearColorMapper).nan_color = FAINT

    def _set_tooltips(self, table: pd.DataFrame, unit: str) -> None:
        rows = {"spikes": "spikes", "rate_hz": "rate (Hz)", "units": "units"}
        rows |= {name: f"{name} ({unit})" for name in ("noise", "amplitude")}
        texts = {
            name: ["–" if np.isnan(value) else f"{round(value, 1):,g}" for value in table[name]]
            for name in rows
        }
        self._discs.data = dict(self._discs.data) | texts | {"status": list(table["status"])}
        tooltips = [(label, f"@{name}") for name, label in rows.items()]
        self._hover.tooltips = [("electrode", "@name @status"), *tooltips]

    def _draw_selection(self) -> None:
        selected = self.state.selected
        x, y = self._layout.positions[[self._layout.names.index(name) for name in selected], :2].T
        self._picked.data = {"x": x.tolist(), "y": y.tolist()}
        is_out = bool(selected) and set(selected) <= set(self.state.excluded)
        self._exclude.label = "Include" if is_out else "Exclude"
        controls.dim(self._exclude, not selected)
        count = int(self._counts[selected].sum())
        spikes = counted(count, "spike") if count else "no spikes"
        if len(selected) == 1:
            self._caption.text = (
                f"Electrode {selected[0]}: {spikes}"
                if self._is_alone
                else f"{spikes} on {selected[0]}"
            )
        elif selected:
            self._caption.text = f"{len(selected)} selected: {spikes}"
        else:
            self._caption.text = "Click an electrode."

    def _clicked(self, tap: events.Tap) -> None:
        distances = np.hypot(*(self._layout.positions[:, :2] - (tap.x, tap.y)).T)
        if distances.min() > 1.15 * self._radius:
            return
        name = self._layout.names[distances.argmin()]
        if not any((tap.modifiers or {}).values()):
            self.selected = [name]
        elif name in self.selected:
            self.selected = [other for other in self.selected if other != name]
        else:
            self.selected = [*self.selected, name]

    def _boxed(self, event: events.SelectionGeometry) -> None:
        corners = [[event.geometry[f"{axis}{end}"] for axis in "xy"] for end in "01"]
        places = self._layout.positions[:, :2]
        within = np.all((places >= np.min(corners, 0)) & (places <= np.max(corners, 0)), axis=1)
        if event.final and within.any():
            self.selected = [self._layout.names[index] for index in np.flatnonzero(within)]

    def _toggle_excluded(self) -> None:
        if not self.selected:
            raise ValueError("Click the electrode to exclude first.")
        if set(self.selected) <= set(self.excluded):
            self.excluded = [name for name in self.excluded if name not in self.selected]
        else:
            self.excluded = list(dict.fromkeys([*self.excluded, *self.selected]))


def _layout_of(source: Any) -> tuple[Layout, bool]:
    """Return the true places, or else rows in the order of the channels; and which it is."""
    if source.layout is not None:
        return source.layout, True
    names = source.channel_names
    side = int(np.ceil(np.sqrt(len(names))))
    return Layout(Layout.grid(side, side).positions[: len(names)], names), False
