"""Two methods side by side on the same spikes."""

from typing import Any

import numpy as np
import param
from bokeh import models

from ...core.arrays import Array
from ...core.display import counted
from ...core.sorting import Sorting
from ...methods.dispatch import METHODS, sort
from ...metrics.comparison import compare
from ...metrics.scores import label_accuracy
from ...plots.confusion import confusion_matrix
from .. import controls
from ..figures.common import Scatter
from ..scatter_view import PLACE, ScatterView

PRESENT = "present result"
_CHOICES = [PRESENT, *(method for method in METHODS if method != "eigenmatrix")]


class ComparePage(ScatterView):
    """One electrode's cut-outs as two methods sort them; the present result stays as it is."""

    left: Any = param.Selector(objects=_CHOICES, doc="What labels the spikes on the left.")
    right: Any = param.Selector(
        objects=_CHOICES, default="pca", doc="What labels them on the right."
    )
    n_units = param.Integer(
        None, bounds=(1, 50), label="Units", doc="Given to both methods. Empty: each decides."
    )

    def __init__(self, data: Any, **params: Any) -> None:
        super().__init__(data, **params)
        self._sorted: tuple[Any, dict[tuple[str, int | None], Array]] = None, {}

    def labels(self, method: str) -> Array:
        """Return a method's label for each spike of this electrode, shape (n,)."""
        spikes, group = self._cutouts, self.state._group
        if method == PRESENT or group is None or not len(self.state._features):
            return self._result.labels[self.state._features.index]
        if self._sorted[0] != (spikes, group):
            self._sorted = (spikes, group), {}
        if (key := (method, self.n_units)) not in (known := self._sorted[1]):
            result = sort(spikes.in_group(group), method, n_units=self.n_units, progress=False)
            known[key] = result.labels
        return known[key]

    def _build(self) -> models.LayoutDOM:
        self._scatters = [Scatter(side, height=420) for side in ("left", "right")]
        self._matrix = controls.column(width=270)
        self._agreement = controls.Text(name="agreement", colour=controls.INK)
        bar = controls.row(
            *self._electrode_controls(needed=True),
            self._control("left", width=135),
            self._control("right", width=135),
            self._control("n_units", width=66),
            self._extractor_control(),
        )
        self._draw_on(self.state, PLACE, self._draw, busy="Sorting")
        self._draw_on(self, ["left", "right", "n_units"], self._draw, busy="Sorting", now=False)
        figures = controls.row(*(scatter.plot for scatter in self._scatters), self._matrix)
        return controls.column(bar, figures, self._agreement)

    def _draw(self) -> None:
        left = self.labels(self.left)
        right = _numbered_like(left, self.labels(self.right))
        comparison = self.state._of_units.comparison
        true = comparison.true_labels[self.state._features.index] if comparison else np.empty(0)
        for scatter, name, labels in zip(
            self._scatters, (self.left, self.right), (left, right), strict=True
        ):
            self._draw_scatter(scatter, labels)
            score = f", {label_accuracy(true, labels):.1%} right" if np.any(true >= 0) else ""
            count = counted(len(np.unique(labels[labels >= 0])), "unit")
            scatter.plot.title.text = f"{name}: {count}{score}"
        self._matrix.children, self._agreement.text = [], ""
        if np.any(left >= 0):
            counts = compare(right, left, min_agreement=0).confusion.drop(columns="not detected")
            counts = counts.rename(index={"no spike": "none"}, columns={"unassigned": "none"})
            plot = confusion_matrix(
                counts, title="Spikes in common", height=300, toolbar_location=None
            )
            plot.xaxis.axis_label, plot.yaxis.axis_label = "unit on the right", "unit on the left"
            plot.select_one(models.HoverTool).tooltips = [("spikes", "@text")]
            plot.select_one(models.ColorBar).visible = False
            self._matrix.children = [plot]
            self._agreement.text = (
                f"They agree on {np.mean(left == right):.1%} of {counted(len(left), 'spike')}. "
                "A unit on the right has the number and colour of its match on the left."
            )


def _numbered_like(model: Array, labels: Array) -> Array:
    """Give each unit the number of its match in `model`, and the others unused numbers."""
    if not np.any(model >= 0):
        return labels
    matches = compare(Sorting(None, labels), Sorting(None, model), min_agreement=0).matches
    numbers = {-1: -1} | {found: unit for unit, found in matches.items()}
    for unit in np.unique(labels).tolist():
        numbers.setdefault(unit, max(model.max(), *numbers.values()) + 1)
    return np.array([numbers[unit] for unit in labels.tolist()])
