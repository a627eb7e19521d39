"""What the views with a scatter of features share."""

from typing import Any

import numpy as np
import param

from ..core.arrays import Array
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
