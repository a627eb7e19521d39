"""What the views with a scatter of features share."""

from typing import Any

import numpy as np
import param

from ..core.arrays import Array
from ..core.checks import check_choice
from ..core.sorting import Sorting
from .figures.common import Scatter
from .linked import LinkedView
from .state.feature_space import axis_label

_NO_TRUTH = "There is no truth to colour by. Give it as the second argument."
PLACE = ["sorting", "electrode", "extractor", "x", "y"]  # what a scatter depends on


class ScatterView(LinkedView):
    """A view of one electrode's sorted spikes among their features."""

    sorting = param.ClassSelector(class_=Sorting, doc="The present result.")
    electrode = param.String(None, doc="The electrode whose spikes are shown.")
    extractor = param.Parameter("pca", doc="What turns cut-outs into features.")
    x = param.String(None, doc="The feature along x; by default the first.")
    y = param.String(None, doc="The feature along y; by default the second.")
    colour_by: Any = param.Selector(
        objects=["unit", "truth"],
        label="Colour by",
        doc="The unit that a spike was sorted into, or the true unit that fired it.",
    )

    def __init__(self, data: Any, truth: Any = None, **params: Any) -> None:
        super().__init__(data, truth, **params)
        self.state.get_ready()
        _ = self._cutouts  # raises if there are none
        if self.colour_by == "truth" and self.state.truth is None:
            raise ValueError(_NO_TRUTH)
        self._check_features(params.get("x"), params.get("y"))
        self._follow(["extractor"], self._name_axes)
        self._follow(["sorting", "electrode"], self._name_axes_if_seen)

    def _give_to_state(self, *events: Any) -> None:
        """Give the axes last, as they must be among the features that the rest leads to."""
        given = {event.name: event.new for event in events if event.name in ("x", "y")}
        axes = {name: new for name, new in given.items() if new != getattr(self.state, name)}
        super()._give_to_state(*(event for event in events if event.name not in given))
        self._check_features(*axes.values())
        self.state.param.update(axes)

    def _check_features(self, *names: str | None) -> None:
        for name in filter(None, names):
            check_choice("feature", name, self.state.readings.features.columns)

    def _name_axes(self) -> None:
        """Where `x` or `y` names a feature that is gone, let it name the one that is drawn."""
        if named := [name for name in "xy" if getattr(self.state, name)]:
            drawn = dict(zip("xy", self.state.readings.axes, strict=False))
            self.state.param.update({name: drawn[name] for name in named if drawn})

    def _name_axes_if_seen(self) -> None:
        if self._is_alone or self._card:  # a closed page must not slow every pick of a unit
            self._name_axes()

    @property
    def code(self) -> str:
        """The Python that reproduces `sorting`."""
        return self.state.code

    def undo(self) -> None:
        """Take back the last edit or sort."""
        self.state.undo()

    def redo(self) -> None:
        """Do again what `undo` took back."""
        self.state.redo()

    @property
    def _labels(self) -> Array:
        """What colours each spike of the whole sorting."""
        if self.colour_by == "unit":
            return self._result.labels
        if (comparison := self.state.readings.of_units.comparison) is None:
            raise ValueError(_NO_TRUTH)
        return comparison.true_labels

    def _colour_controls(self) -> list[Any]:
        return [] if self.state.truth is None else [self._control("colour_by", width=76)]

    def _draw_scatter(self, scatter: Scatter, labels: Array | None = None) -> int:
        """Draw this electrode's spikes, and return how many of them are drawn."""
        table, axes = self.state.readings.features, self.state.readings.axes
        labels = self._labels[table.index] if labels is None else labels
        unit = self._cutouts.voltage_unit
        names = [axis_label(axis, self.state.extractor, unit) for axis in axes] or ["", ""]
        return scatter.show(table, axes, np.asarray(labels), names)
