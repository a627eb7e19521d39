"""The array seen from above."""

from typing import Any

import numpy as np
import pandas as pd
import param
from bokeh import events, models

from ..core.checks import check_choice
from ..core.display import counted
from ..plots.electrodes import electrode_map
from ..plots.style import ACCENT, FAINT, INK, plain
from . import controls
from .figures.places import electrode_layout, plate_layout
from .linked import LinkedView
from .state.sorting_runs import electrode_names, planned_sort

_FEW_ELECTRODES = 8
_COLUMNS = {"rate": "rate_hz", "noise": "noise", "amplitude": "amplitude", "units": "units"}
_REFERENCE_NAMES = ("ref", "reference", "gnd")
_HINT = "Shift-click or drag a box to select several. Hover over one for its figures."
_PLATE_HINT = "Click a well to open it."
_MARKS = {"dead": "x", "reference": "square", "excluded": "dash"}
_KEY = {"dead": "× dead", "reference": "□ reference", "excluded": "— excluded"}


class GridPicker(LinkedView):
    """The electrodes at their places, coloured by what they recorded. Click one to select it.

    Of a plate it shows the wells, and a click opens one.

    Parameters
    ----------
    data : Recording, Spikes, Sorting or State
    colour_by : {"rate", "noise", "amplitude", "units"}
        Counting units sorts the data, if that has not been done.
    selected : list of str
        Electrode names. Shift-click or drag a box for several; the last is `electrode`.
    excluded : list of str
        The electrodes that the next sort leaves out.
    well : str, optional
        The well that is open; None shows the plate.
    """

    colour_by: Any = param.Selector(
        objects=list(_COLUMNS),
        label="Colour by",
        doc="Spikes a second, noise level, median spike height, or the number of units.",
    )
    electrode = param.String(None, doc="The electrode that linked views show.")
    selected = param.List([], doc="The names of the selected electrodes.")
    excluded = param.List([], doc="The names of the electrodes that sorting leaves out.")
    well = param.String(None, doc="The well whose electrodes are shown; None for the whole plate.")

    def __init__(self, data: Any, **params: Any) -> None:
        super().__init__(data, **params)
        self._sort_to_count()
        if self.state.readings.electrodes is None:
            raise ValueError("This sorting does not say on which electrodes its spikes were.")
        array = self.state.array
        self._wells = np.array(array.wells or (), str)
        self._well_names = list(getattr(array, "well_names", dict.fromkeys(self._wells.tolist())))
        self._voltage_unit = getattr(array, "voltage_unit", "")
        if self.well is not None:
            self._enter_well(None)
        elif len(self._well_names) == 1:
            self.well = self._well_names[0]
        self.param.watch(lambda change: self._enter_well(change.old), "well")
        self.param.watch(lambda _: self._sort_to_count(), "colour_by")
        self._follow(["electrode"], self._follow_to_its_well)

    @property
    def table(self) -> pd.DataFrame:
        """One row an electrode: spikes, rate_hz, noise, amplitude, units (once sorted), status."""
        state = self.state
        table = state.readings.electrodes
        assert table is not None
        table = table.assign(units=np.nan)
        left_out = state.readings.detected_without
        if state.sorting is not None:
            homes = state.readings.of_units.table["electrode"].value_counts()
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

    def _sort_to_count(self) -> None:
        state = self.state
        if self.colour_by == "units" and state.sorting is None and self._card is None:
            state.sort()
        elif self.colour_by == "units" and state.sorting is None:
            self._beside("Sorting", planned_sort(state, progress=False), state.show)

    def _enter_well(self, left: str | None) -> None:
        """Take linked views to the busiest electrode of the well, unless they are in it."""
        try:
            check_choice("well", self.well, [*self._well_names, None])
        except ValueError:
            self.well = left
            raise
        counts = self.table["spikes"].iloc[np.flatnonzero(self._wells == self.well)]
        if len(counts) and self.electrode not in counts.index:
            self._select([str(counts.idxmax())])

    def _follow_to_its_well(self) -> None:
        if self.well is not None and len(self._wells) and self.state.electrode is not None:
            self.well = str(self._wells[self.state.channel_names.index(self.state.electrode)])

    @property
    def _shows_plate(self) -> bool:
        return self.well is None and bool(len(self._wells))

    def _build(self) -> models.LayoutDOM:
        self._box, self._drawn = controls.column(), pd.DataFrame()
        self._caption = controls.Text(name="electrodes", margin=(4, 4))
        self._exclude = self._button(
            "Exclude", self._toggle_excluded, "Leave the selected electrodes out of the next sort."
        )
        controls.once(self._exclude)
        self._exclude.visible = self.state.source is not None
        self._back = self._button("Plate", lambda: setattr(self, "well", None), "Show all wells.")
        known = _COLUMNS if self.state.source is not None else ("rate", "units")
        choices = {f"by {name}": name for name in known}
        colour_by = self._control("colour_by", width=94, title="", options=choices)
        self._draw_on(self, ["colour_by", "well"], self._draw_map, busy="Counting")
        self._draw_on(self.state, ["sorting", "excluded"], self._draw_map, now=False)
        self._draw_on(self.state, ["selected"], self._draw_selection, now=False)
        bar = controls.row(colour_by, self._exclude, self._back)
        if self._is_alone:
            self._box.update(sizing_mode=None, width=500, styles={"max-width": "65%"})
            return controls.row(
                self._box, controls.column(bar, self._caption, controls.Text(_HINT))
            )
        return controls.column(bar, self._box, self._caption)

    def _draw_map(self) -> None:
        table, column = self.table, _COLUMNS[self.colour_by]
        self._counts = table["spikes"]
        if self._shows_plate:
            table = _by_well(table, self._wells).reindex(self._well_names).fillna({"status": ""})
        elif self.well is not None:
            table = table[self._wells == self.well] if len(self._wells) else table
        label = f"{self.colour_by} ({self._voltage_unit})" if column != "units" else "units"
        if column == "rate_hz":
            has_rates = table[column].notna().any()
            column, label = (column, "spike rate (Hz)") if has_rates else ("spikes", "spikes")
        shown = table[[column, "status"]]
        self._back.visible = self.well is not None and len(self._well_names) > 1
        if not len(table):
            self._drawn, self._box.children = shown, []
            self._caption.text = f"Well {self.well} has no electrode in this data."
            return
        if not shown.equals(self._drawn):
            self._drawn = shown
            self._box.children = [self._new_map(table[column].where(table["status"] == ""), label)]
            self._add_marks(self._box.children[0], table["status"])
        self._set_tooltips(table)
        self._draw_selection()

    def _new_map(self, values: pd.Series, label: str) -> Any:
        names, positions = self.state.channel_names, self.state.array.positions
        if self._shows_plate:
            self._layout = plate_layout(self._well_names)
        else:
            channels = pd.Index(names).get_indexer(values.index)
            self._layout = electrode_layout(positions, names, channels, self.well)
        is_few = len(values) <= _FEW_ELECTRODES
        height = 420 - 85 * is_few if self._is_alone else 205 - 75 * is_few
        size: dict[str, Any] = {"height": height, "width": None, "name": "grid"}
        plot = electrode_map(self._layout, values, label, tools="", toolbar_location=None, **size)
        discs, *labels = plot.renderers
        self._discs, self._radius = discs.data_source, discs.glyph.radius
        self._hover = plot.select_one(models.HoverTool)
        plot.axis.visible = self._is_alone and positions is not None and not self._shows_plate
        plot.axis.ticker.desired_num_ticks = 4
        plot.x_range.range_padding = plot.y_range.range_padding = 0.04
        pixels = 12 if is_few else 10 if self._is_alone else 9 if len(values) <= 64 else 7
        for renderer in labels:
            renderer.glyph.text_font_size = f"{pixels}px"
        self._picked = models.ColumnDataSource({"x": [], "y": []})
        look = {"fill_color": None, "line_color": ACCENT, "line_width": 3}
        plot.circle("x", "y", 1.05 * self._radius, source=self._picked, **look)
        plot.add_tools(zoom := models.WheelZoomTool(modifiers={"ctrl": True}))
        plot.toolbar.active_scroll = zoom
        if not self._shows_plate:
            box = models.BoxSelectTool(renderers=[plot.scatter([], [])])  # only corners are sent
            plot.add_tools(box)
            plot.toolbar.active_drag = box
            plot.on_event(events.SelectionGeometry, self._guarded(self._boxed))
        self._on_tap(plot, self._clicked, busy="Reading the electrode")
        plot.html_attributes = {"aria-label": _PLATE_HINT if self._shows_plate else _HINT}
        return plot

    def _add_marks(self, plot: Any, status: pd.Series) -> None:
        for kind, marker in _MARKS.items():
            x, y = self._layout.positions[status == kind, :2].T
            if len(x):
                size = 24 if self._is_alone else 16
                plot.scatter(x, y, marker=marker, size=size, fill_color=None, line_color=INK)
        key = [f"well {self.well}"] * (self.well is not None)
        key += [text for kind, text in _KEY.items() if any(status == kind)]
        key += ["positions unknown"] * (
            self.state.array.positions is None and not self._shows_plate
        )
        plot.title.text = plain("   ".join(key))
        plot.title.update(text_font_size="11px", text_font_style="normal")
        plot.select_one(models.LinearColorMapper).nan_color = FAINT

    def _set_tooltips(self, table: pd.DataFrame) -> None:
        rows = {"spikes": "spikes", "rate_hz": "rate (Hz)", "units": "units"}
        if self._voltage_unit:
            rows |= {name: f"{name} ({self._voltage_unit})" for name in ("noise", "amplitude")}
        texts = {
            name: ["–" if np.isnan(value) else f"{round(value, 1):,.10g}" for value in table[name]]
            for name in rows
        }
        treatments = getattr(self.state.sorting, "treatments", {}) if self._shows_plate else {}
        texts["status"] = [treatments.get(name, its) for name, its in table["status"].items()]
        if any(self._discs.data.get(name) != its for name, its in texts.items()):
            self._discs.data = dict(self._discs.data) | texts
        heading = "well" if self._shows_plate else "electrode", "@name @status"
        self._hover.tooltips = [heading, *((label, f"@{name}") for name, label in rows.items())]

    def _draw_selection(self) -> None:
        if not len(self._drawn):
            return
        selected = marked = self.state.selected
        if self._shows_plate:
            marked = self._wells[self._counts.index.isin(selected)]
        x, y = self._layout.positions[self._drawn.index.isin(marked), :2].T
        self._picked.data = {"x": x.tolist(), "y": y.tolist()}
        is_out = bool(selected) and set(selected) <= set(self.state.excluded)
        self._exclude.label = "Include" if is_out else "Exclude"
        controls.dim(self._exclude, not selected)
        count = int(self._counts[selected].sum())
        spikes = counted(count, "spike") if count else "no spikes"
        if self._shows_plate:
            self._caption.text = _PLATE_HINT
        elif len(selected) == 1:
            self._caption.text = f"Electrode {selected[0]}: {spikes}"
        elif selected:
            self._caption.text = f"{len(selected)} selected: {spikes}"
        else:
            self._caption.text = "Click an electrode."

    def _clicked(self, tap: events.Tap) -> None:
        distances = np.hypot(*(self._layout.positions[:, :2] - (tap.x, tap.y)).T)
        if distances.min() > 1.15 * self._radius:
            return
        name = self._drawn.index[distances.argmin()]
        if self._shows_plate:
            self.well = name
        elif not any((tap.modifiers or {}).values()):
            self._select([name])
        elif name in self.selected:
            self._select([other for other in self.selected if other != name])
        else:
            self._select([*self.selected, name])

    def _boxed(self, event: events.SelectionGeometry) -> None:
        corners = [[event.geometry[f"{axis}{end}"] for axis in "xy"] for end in "01"]
        places = self._layout.positions[:, :2]
        within = np.all((places >= np.min(corners, 0)) & (places <= np.max(corners, 0)), axis=1)
        if event.final and within.any():
            self._select(self._drawn.index[within].tolist())

    def _select(self, names: list[str]) -> None:
        self.selected = names
        if self.state.sorting is not None:  # also where they were selected already
            self.state.units = self.state.readings.of_units.on(names)

    def _toggle_excluded(self) -> None:
        if not self.selected:
            raise ValueError("Click the electrode to exclude first.")
        if set(self.selected) <= set(self.excluded):
            self.excluded = [name for name in self.excluded if name not in self.selected]
        else:
            self.excluded = list(dict.fromkeys([*self.excluded, *self.selected]))


def _by_well(table: pd.DataFrame, wells: np.ndarray) -> pd.DataFrame:
    """Return the rows of electrodes as one a well: counts and rates add up, sizes are medians."""
    groups = table.groupby(wells)
    sums = groups[["spikes", "rate_hz", "units"]].sum(min_count=1)
    return sums.join(groups[["noise", "amplitude"]].median()).assign(status="")
