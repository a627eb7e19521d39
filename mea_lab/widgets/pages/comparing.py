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
_JOB = "Sorting this electrode"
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

    _wants_whole_width = True

    def __init__(self, data: Any, **params: Any) -> None:
        super().__init__(data, **params)
        self._sorted: tuple[Any, dict[tuple[str, int | None], Array]] = None, {}

    def _sort_and_draw(self) -> None:
        """Sort beside the view with those of the two methods whose labels are not known yet."""
        spikes, group, n_units = self._cutouts, self.state.readings.group, self.n_units
        if self._sorted[0] != (spikes, group):
            self._sorted = (spikes, group), {}
        known = self._sorted[1]
        missing = {m for m in (self.left, self.right) if m != PRESENT and (m, n_units) not in known}
        self._cancel(_JOB)
        if group is None or not missing or not len(self.state.readings.features):
            self._draw()
            return

        def work() -> dict[tuple[str, int | None], Array]:
            own = spikes.in_group(group)
            return {
                (method, n_units): sort(own, method, n_units=n_units, progress=False).labels
                for method in missing
            }

        def then(found: dict[tuple[str, int | None], Array]) -> None:
            known.update(found)
            self._draw()

        self._draw()
        self._beside(_JOB, work, then)

    def _labels_by(self, method: str) -> Array:
        """Return a method's label for each spike of this electrode; -1 until it has sorted."""
        present = self._result.labels[self.state.readings.features.index]
        unsorted = np.full(len(present), -1)
        return (
            present if method == PRESENT else self._sorted[1].get((method, self.n_units), unsorted)
        )

    def _build(self) -> models.LayoutDOM:
        self._scatters = [Scatter(side, height=420) for side in ("left", "right")]
        self._matrix = controls.column(width=270)
        self._agreement = controls.Text(name="agreement", colour=controls.INK)
        bar = controls.row(
            *self._electrode_controls(),
            self._control("left", width=135),
            self._control("right", width=135),
            self._control("n_units", width=66),
            self._extractor_control(),
        )
        self._draw_on(self.state, PLACE, self._sort_and_draw)
        self._draw_on(self, ["left", "right", "n_units"], self._sort_and_draw, now=False)
        figures = controls.figures(*(scatter.plot for scatter in self._scatters), self._matrix)
        return controls.column(bar, figures, self._agreement)

    def _draw(self) -> None:
        left = self._labels_by(self.left)
        right = _numbered_like(left, self._labels_by(self.right))
        comparison = self.state.readings.of_units.comparison
        true = (
            comparison.true_labels[self.state.readings.features.index]
            if comparison
            else np.empty(0)
        )
        for scatter, name, labels in zip(
            self._scatters, (self.left, self.right), (left, right), strict=True
        ):
            self._draw_scatter(scatter, labels)
            score = f", {label_accuracy(true, labels):.1%} right" if np.any(true >= 0) else ""
            count = counted(len(np.unique(labels[labels >= 0])), "unit")
            is_known = name == PRESENT or (name, self.n_units) in self._sorted[1]
            scatter.plot.title.text = f"{name}: {count}{score}" if is_known else f"{name}: not run"
        self._matrix.children, self._agreement.text = [], ""
        if np.any(left >= 0) and np.any(right >= 0):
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
