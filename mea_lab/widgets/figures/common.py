"""Figures that several views hold. They get new data in place, which is quicker than redrawing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import InlineStyleSheet, Label, Range1d

from ...core.arrays import Array
from ...plots import style
from ...plots.drawings.sheet import Sheet
from ...plots.drawings.spikes import Curves, by_unit, cloud, overlaid
from ...plots.style import INK, Figure, fit, thinned

MOST_POINTS = 10_000  # a canvas draws more only slowly; a lasso still takes every spike
_MOST_MARKED = 2000


def small_figure(name: str, x_label: str = "", y_label: str = "", **options: Any) -> Figure:
    """Return a figure for a view; its ranges are set by `fit`, and its title can be changed."""
    ranges = {"x_range": Range1d(), "y_range": Range1d()}
    defaults: dict[str, Any] = ranges | {
        "tools": "",
        "toolbar_location": None,
        "min_border_right": 10,
    }
    plot = style.figure(" ", x_label, y_label, name=name, **defaults | options)
    plot.max_width = plot.lod_threshold = None
    plot.stylesheets = [InlineStyleSheet(css=":host { outline: none !important; }")]
    plot.title.text_font_size = "12px"
    plot.axis.ticker.desired_num_ticks = 5
    return plot


def add_notice(plot: Figure) -> Label:
    """Return a label in the top left of a figure, for saying why it is empty."""
    look = {"text_font": style.FONT, "text_font_size": "13px", "text_color": INK}
    notice = Label(x=12, y=12, x_units="screen", y_units="screen", text="", **look)
    plot.add_layout(notice)
    return notice


class Scatter:
    """Spikes as points in the colours of their units, with each unit's number above its cloud."""

    def __init__(self, name: str, **options: Any) -> None:
        self.plot = plot = small_figure(name, tags=[0], **options)
        self._sheet = Sheet(plot)
        look = {"marker": "square", "color": INK, "line_color": None, "level": "annotation"}
        self._marked = plot.scatter([], [], size=2.5, **look)
        self._notice = add_notice(plot)
        self._shown: tuple[pd.DataFrame, list[str]] | None = None
        self._points = np.empty((0, 2), np.float32)

    def show(
        self, table: pd.DataFrame, axes: list[str], labels: Array, axis_labels: Sequence[str]
    ) -> int:
        """Draw two columns of a table, with one label a row; return how many rows are drawn."""
        points = self._points = table[axes].to_numpy(np.float32).reshape(len(table), 2)
        groups = sorted(by_unit(points, labels, MOST_POINTS), key=lambda each: -len(each.places))
        self._sheet.show(cloud(groups) | dict(zip(("xLabel", "yLabel"), axis_labels, strict=True)))
        self._notice.text = "" if len(points) else "No spikes here"
        is_new = self._shown is None or self._shown[0] is not table or self._shown[1] != axes
        if is_new:  # the link then refuses a lasso that was drawn on the old points
            self.plot.tags = [self.plot.tags[0] + 1]
        if is_new and len(points):  # an edit keeps the zoom
            fit(self.plot.x_range, np.nanmin(points[:, 0]), np.nanmax(points[:, 0]), 0.08)
            fit(self.plot.y_range, np.nanmin(points[:, 1]), np.nanmax(points[:, 1]), 0.08)
        self._shown = table, axes
        return sum(len(each.places) for each in groups)

    def mark(self, rows: Array) -> None:
        """Put a dark dot on these rows of the table."""
        x, y = self._points[rows[thinned(len(rows), _MOST_MARKED)]].T.copy()
        self._marked.data_source.data = {"x": x, "y": y}

    def nearest(self, x: float, y: float, reach: float = 0.03) -> int | None:
        """Return the row nearest to a place, if within this share of the figure's size."""
        distances = np.hypot(*((self._points - (x, y)) / self.extent).T)
        return int(distances.argmin()) if np.any(distances < reach) else None

    @property
    def extent(self) -> Array:
        """The width and height of what is in sight, in the features' units."""
        return np.array([span.end - span.start for span in (self.plot.x_range, self.plot.y_range)])


class Waveforms:
    """Overlaid cut-outs, with the electrodes of a group side by side."""

    def __init__(self, name: str, **options: Any) -> None:
        self.plot = small_figure(name, **options)
        self._sheet, self._notice = Sheet(self.plot), add_notice(self.plot)

    def show(
        self,
        curves: Sequence[Curves],
        axis_ms: Array,
        names: Sequence[str],
        voltage_unit: str,
        extent: tuple[float, float] | None = None,
    ) -> None:
        """Draw the curves; `names` are of electrodes, and `extent` is the voltages in sight."""
        drawing = overlaid(curves, axis_ms, names if len(names) > 1 else [""], voltage_unit, extent)
        self._sheet.show(drawing)
        self._notice.text = "" if drawing["lines"] else "No spikes here"
