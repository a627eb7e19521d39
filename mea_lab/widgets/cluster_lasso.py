"""Curation by hand: lasso spikes, and make, split, join or discard units."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import param
from bokeh import events, models
from numpy.typing import ArrayLike

from ..core.arrays import Array, seal
from ..core.curation import UNASSIGNED, Edit
from ..core.display import counted
from ..core.spool import take
from ..plots.style import INK, plain, thinned, unit_color
from . import controls
from .figures.common import Curves, Scatter, Waveforms
from .prompts import SCRIPTS
from .scatter_view import PLACE, ScatterView
from .state.derived import NO_SPIKES
from .state.feature_space import inside, simplified
from .state.show_code import made_on

_MOST_CURVES = 150  # spikes times electrodes
_MOST_AVERAGED = 1000
_MOST_ELECTRODES = 4
_PIXELS = 400  # across the scatter, roughly
_STACKED_WHEN_NARROW = "@container (max-width: 700px) { :host { flex-direction: column; } }"


class ClusterLasso(ScatterView):
    """Two features of one electrode's spikes, to lasso and edit, beside their waveforms.

    Parameters
    ----------
    data : Recording, Spikes, Sorting or State
        Sorted with "auto", unless that has been done.
    truth : Sorting, or array_like of int with one label a cut-out, optional
    electrode : str, optional
        By default the one with the most units.
    extractor : str or scikit-learn transformer
        See `feature_table`.
    x, y : str, optional
        Names of features; by default the first two.
    colour_by : {"unit", "truth"}

    Attributes
    ----------
    sorting : Sorting
        The present result, with every edit in its log.
    selection : ndarray of int, shape (n,)
        The spikes in the lasso, as indices into the sorting.
    units : list of int
        The picked units. While there are any, a lasso takes only their spikes.
    """

    selection = param.Array(NO_SPIKES, instantiate=False, doc="Indices of the selected spikes.")
    units = param.List([], doc="The picked units.")

    def __init__(self, data: Any, truth: Any = None, **params: Any) -> None:
        super().__init__(data, truth, **params)
        self._lassoed: tuple[Array, dict[str, Any]] = NO_SPIKES, {}
        self._made: list[int] | None = None  # the very list, while it was picked as a side effect

    def lasso(self, polygon: ArrayLike) -> None:
        """Select the spikes inside a polygon, shape (n_corners, 2), in the features x and y.

        Where `units` were picked, it takes only theirs. Those that are picked only through the last
        edit, or by setting `electrode`, do not count, so one unit after another can be cut out.
        """
        self._lasso(polygon, [] if self.units is self._made else self.units)

    def _lasso(self, polygon: ArrayLike, units: list[int]) -> None:
        table, axes = self.state.readings.features, self.state.readings.axes
        corners = np.asarray(polygon, float).tolist()
        spikes = inside(table[axes], corners) if axes else NO_SPIKES
        origin = table.attrs | {"axes": axes, "polygon": corners}
        if units:
            spikes = spikes[np.isin(self._result.labels[spikes], units)]
            origin["within"] = [int(unit) for unit in units]
        self._lassoed = seal(spikes), origin
        self.selection = self._lassoed[0]

    def new_unit(self) -> None:
        """Make the selected spikes one new unit."""
        self._edit("new_unit")

    def split(self) -> None:
        """Take the selected spikes out of their units, for one new unit from each."""
        self._edit("split")

    def assign(self, unit: int) -> None:
        """Move the selected spikes to a unit."""
        self._edit("assign", unit)

    def mark_noise(self) -> None:
        """Take the selected spikes out of every unit."""
        self._edit("assign", UNASSIGNED)

    def merge(self, units: Iterable[int] | None = None) -> None:
        """Join units into a new one; by default the picked `units`, or else the electrode's."""
        if units is None:
            units = self.units or self.state.readings.of_units.on(self.state.selected)
        self._make(Edit("merge", units=tuple(units)))

    def _give_to_state(self, *events: Any) -> None:
        moves = [event.name for event in events] == ["electrode"]
        moves = moves and self.electrode != self.state.electrode
        super()._give_to_state(*events)
        if moves:
            self._made = self.units

    def _edit(self, action: str, *units: int) -> None:
        if not len(spikes := self._result._indices(self.selection)):
            raise ValueError("No spikes are selected. Draw a lasso around some first.")
        self._make(Edit(action, spikes, units, origin=self._origin | made_on(self._result)))

    def _make(self, edit: Edit) -> None:
        with self._turns.turn():
            before, was_made = list(self.units), self.units is self._made
            self.sorting = self._result.apply(edit)
            self._made = self.units if was_made or self.units != before else None

    @property
    def _origin(self) -> dict[str, Any]:
        """How the selection was made, if by the lasso."""
        return self._lassoed[1] if self._lassoed[0] is self.state.selection else {}

    def _build(self) -> models.LayoutDOM:
        size = {"sizing_mode": "stretch_both", "height": None}
        self._scatter = Scatter("scatter", toolbar_location="right", min_border_right=0, **size)
        self._waveforms = Waveforms("waveforms", **size)
        self._scatter.plot.styles = {"flex": "4"}
        self._waveforms.plot.styles = {"flex": "3"}
        self._add_tools(self._scatter.plot)
        figures = controls.row(self._scatter.plot, self._waveforms.plot, styles={}, height=380)
        if not self._is_alone:
            controls.styled(controls.growing(figures, 125), _STACKED_WHEN_NARROW)
        layout = controls.column(
            self._view_controls(), figures, self._unit_controls(), self._edit_controls()
        )
        self._draw_on(self.state, PLACE, self._draw)
        self._draw_on(self.state, [*PLACE, "selection", "units"], self._draw_selection)
        self._draw_on(self, ["colour_by"], self._draw_all, now=False)
        return layout

    def _add_tools(self, plot: Any) -> None:
        self._outline = plot.patch([], [], fill_alpha=0, line_color=INK, line_dash="dashed")
        self._outline.level = "annotation"
        # The tool gets nothing to test: only its outline is sent, and applies to every spike.
        lasso = models.LassoSelectTool(renderers=[plot.scatter([], [])], continuous=False)
        wheel = models.WheelZoomTool(modifiers={"ctrl": True}, visible=False)
        plot.add_tools(lasso, models.BoxZoomTool(), models.PanTool(), wheel, models.ResetTool())
        plot.toolbar.update(active_drag=lasso, active_scroll=wheel, autohide=False)
        plot.on_event(events.SelectionGeometry, self._guarded(self._drawn_by_hand))
        self._on_tap(plot, self._clicked)

    def _view_controls(self) -> models.Row:
        self._axis_selects = []
        for place, name in enumerate("xy"):
            help_text = f"The feature along the {name} axis."
            select = controls.control(models.Select, help_text, title=name, name=name, width=125)
            show = self._wire(
                select,
                "value",
                lambda place=place: (self.state.readings.axes or ["", ""])[place],  # type: ignore[misc]
                lambda feature, name=name: setattr(self, name, feature),  # type: ignore[misc]
            )
            self._axis_selects.append((select, show))
        return controls.row(
            *self._electrode_controls(),
            self._extractor_control(),
            *(select for select, _ in self._axis_selects),
            *self._colour_controls(),
        )

    def _unit_controls(self) -> models.Row:
        files = [SCRIPTS / "chips.js", SCRIPTS / "chips.css"]
        self._chips = self._part("chips", files, {"toggle": self._toggle}, height="auto")
        self._here: list[int] = []
        self._merge_button = self._button(
            "Merge", lambda: self._merge(self.units), "Join the picked units into one."
        )
        return controls.row(self._chips.box, self._merge_button)

    def _toggle(self, unit: int) -> None:
        self.state.check_units([unit])
        self.param.update(units=sorted({*self.units} ^ {unit}), selection=NO_SPIKES)

    def _edit_controls(self) -> models.Row:
        self._target = controls.control(
            models.Select, "The unit that the lassoed spikes move to.", name="Target", width=82
        )
        self._accept(self._target, "value")
        self._needing_spikes = [
            self._button("New unit", self.new_unit, "Make the lassoed spikes one new unit."),
            self._button("Split", self.split, "Cut each unit in two along the lasso."),
            self._button(
                "Mark noise", self.mark_noise, "Take the lassoed spikes out of every unit."
            ),
            self._button(
                "Move to",
                self._move_to_target,
                "Move the lassoed spikes to the unit chosen on the right.",
            ),
        ]
        self._count = controls.Text(name="selected", colour=controls.INK, margin=(8, 5), width=125)
        history = self._undo_buttons() if self._is_alone else []
        return controls.row(*self._needing_spikes, self._target, self._count, *history)

    def _move_to_target(self) -> None:
        if not self._target.value:
            raise ValueError("There is no unit here to move spikes to. Make a new unit of them.")
        self.assign(int(self._target.value))

    def _drawn_by_hand(self, event: events.SelectionGeometry) -> None:
        polygon = np.column_stack([event.geometry[axis] for axis in "xy"])
        if event.final and len(polygon) >= 3:
            self._lasso(simplified(polygon, self._scatter.extent / _PIXELS), self.units)
            if self.units and not len(self.selection):
                self._say("A lasso takes only the picked units. Click an empty place to pick none.")

    def _clicked(self, tap: events.Tap) -> None:
        row, units = self._scatter.nearest(tap.x, tap.y), []
        if (
            row is not None
            and (unit := self._result.labels[self.state.readings.features.index[row]]) >= 0
        ):
            others = self.units if any((tap.modifiers or {}).values()) else []
            units = sorted({*others} ^ {int(unit)})
        self.param.update(units=units, selection=NO_SPIKES)

    def _draw_all(self) -> None:
        self._draw()
        self._draw_selection()

    def _draw(self) -> None:
        table = self.state.readings.features
        n_drawn = self._draw_scatter(self._scatter)
        count = counted(len(table), "spike") if len(table) else "no spikes"
        thinning = f", {n_drawn:,} drawn" if n_drawn < len(table) else ""
        self._scatter.plot.title.text = plain(f"{self._electrode_name}: {count}{thinning}")
        for select, show in self._axis_selects:
            select.options = list(table.columns)
            show()
        counts = np.bincount(self._result.labels[table.index] + 1)[1:]
        self._here = np.flatnonzero(counts).tolist()
        chips = [(unit, f"{unit} ({counts[unit]:,})", unit_color(unit)) for unit in self._here]
        self._chips.show(units=chips)
        targets = [(str(unit), f"unit {unit}") for unit in self._here]
        kept = self._target.value if self._target.value in dict(targets) else None
        self._target.update(options=targets, value=kept or next(iter(dict(targets)), ""))

    def _draw_selection(self) -> None:
        state, spikes = self.state, self.state.readings.features.index.to_numpy()
        is_selected = np.isin(spikes, state.selection, kind="table" if len(spikes) else None)
        self._scatter.mark(np.flatnonzero(is_selected))
        origin = self._origin
        corners = origin["polygon"] if origin.get("axes") == state.readings.axes else []
        self._outline.data_source.data = {
            "x": [x for x, _ in corners],
            "y": [y for _, y in corners],
        }
        n_selected = len(state.selection)
        is_lasso = n_selected or origin
        self._count.text = f"{n_selected:,} selected" if is_lasso else "Drag to draw a lasso."
        for button in self._needing_spikes:
            controls.dim(button, not n_selected)
        controls.dim(self._merge_button, len(state.units) < 2)
        self._chips.show(picked=state.units)
        shown = is_selected
        if not n_selected:
            shown = np.isin(self._result.labels[spikes], state.units or [UNASSIGNED, *self._here])
        units = "The picked units" if state.units else "All units here"
        self._waveforms.plot.title.text = "The selection" if n_selected else units
        self._draw_waveforms(spikes, spikes[shown] if shown.any() else spikes)

    def _draw_waveforms(self, here: Array, shown: Array) -> None:
        """Draw examples of the spikes `shown`, and for comparison the means of the units `here`."""
        cut, labels = self._cutouts, self._labels
        channels = np.array(cut.groups[self.state.readings.group or 0])
        some = take(cut.waveforms, here[thinned(len(here), _MOST_AVERAGED)])[:, cut.peak_index]
        sizes = np.abs(some[:, : len(channels)]).sum(axis=0)
        columns = np.sort(np.argsort(-sizes)[:_MOST_ELECTRODES])
        axis = cut.time_axis_ms
        samples = (np.abs(axis - 0.3) < 0.9) | (len(columns) == 1)  # several need the room

        def waveforms(rows: Array, limit: int) -> Array:
            return take(cut.waveforms, rows[thinned(len(rows), limit)])[:, samples][:, :, columns]

        units = (np.flatnonzero(np.bincount(labels[shown] + 1)) - 1).tolist()
        share = max(3, _MOST_CURVES // len(columns) // max(2, len(units)))
        curves = [
            Curves(waveforms(shown[labels[shown] == unit], share), unit_color(unit))
            for unit in units
        ]
        for unit in np.flatnonzero(np.bincount(labels[here] + 1)[1:]).tolist():
            mean = waveforms(here[labels[here] == unit], _MOST_AVERAGED).mean(axis=0, keepdims=True)
            curves.append(Curves(mean, unit_color(unit), 2.5 if unit in units else 1.5, 1.0))
        names = [cut.channel_names[channel] for channel in channels[columns]]
        self._waveforms.show(curves, axis[samples], names, cut.voltage_unit)
