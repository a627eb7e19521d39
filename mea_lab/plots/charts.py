"""Labelled lines, bars and histograms, and several figures side by side."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from bokeh import layouts
from bokeh.models import FactorRange, LayoutDOM, Span
from bokeh.transform import dodge
from numpy.typing import ArrayLike

from ..core.arrays import Array
from .style import ACCENT, MAX_WIDTH, PALETTE, Figure, add_legend, figure, say_empty

Series: TypeAlias = ArrayLike | Mapping[Any, ArrayLike] | pd.DataFrame
_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex", "star")
_MOST_MARKED_POINTS = 25


def lines(
    x: ArrayLike, y: Series, x_label: str, y_label: str, *, title: str = "", **options: Any
) -> Figure:
    """Draw one or several curves over the same x; the points of short ones are marked.

    Parameters
    ----------
    x : array_like, shape (n,)
    y : array_like of shape (n,), or a mapping or DataFrame of those
        The names go into the legend.
    x_label, y_label, title : str
        The labels name the quantity and its unit.
    **options
        Those of `figure`, such as ``height=200`` or ``y_axis_type="log"``.
    """
    plot, x = figure(title, x_label, y_label, **options), np.asarray(x, float)
    curves, entries = _named(y), []
    if not len(x) or not curves:
        return say_empty(plot, "No values")
    for (name, values), color, marker in zip(curves.items(), cycle(PALETTE), cycle(_MARKERS)):
        if values.shape != x.shape:
            raise ValueError(f"Got y values of shape {values.shape} for {len(x)} x values.")
        drawn = [plot.line(x, values, color=color, line_width=2 if len(x) < 500 else 1.3)]
        if len(x) <= _MOST_MARKED_POINTS:
            drawn.append(plot.scatter(x, values, color=color, marker=marker, size=7))
        entries.append((name, drawn))
    return _with_legend(plot, entries)


def bars(
    names: ArrayLike, heights: Series, y_label: str, *, title: str = "", **options: Any
) -> Figure:
    """Draw one bar for each name, or a group of bars.

    Parameters
    ----------
    names : array_like, shape (n,)
        Distinct.
    heights : array_like of shape (n,), or a mapping or DataFrame of those
        The keys go into the legend.
    y_label, title : str
    **options
        Those of `figure`.
    """
    factors, groups = [str(name) for name in np.asarray(names, object)], _named(heights)
    if not factors or not groups:
        return say_empty(figure(title, **options), "No values")
    plot = figure(title, y_label=y_label, x_range=FactorRange(*factors), **options)
    width, entries = 0.8 / len(groups), []
    for index, ((name, values), color) in enumerate(zip(groups.items(), cycle(PALETTE))):
        if values.shape != (len(factors),):
            raise ValueError(f"Got heights of shape {values.shape} for {len(factors)} names.")
        x = dodge("name", (index + 0.5) * width - 0.4, range=plot.x_range)
        source = {"name": factors, "height": values}
        entries.append((name, [plot.vbar(x, 0.9 * width, "height", source=source, color=color)]))
    plot.xgrid.visible = False
    if len(factors) * max(map(len, factors)) > 70:
        plot.xaxis.major_label_orientation = 0.7
    return _with_legend(plot, entries)


def histogram(
    values: Series,
    x_label: str,
    *,
    bins: int | ArrayLike = 60,
    marks: ArrayLike = (),
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw the histogram of one or several sets of values, on the same bins.

    Parameters
    ----------
    values : array_like, or a mapping of names to those
        NaN and infinity are left out.
    x_label, title : str
    bins : int or array_like
        Their number, or their edges.
    marks : array_like
        Values of x at which to draw a dashed line.
    **options
        Those of `figure`. With ``y_axis_type="log"`` the tails can be seen.
    """
    plot = figure(title, x_label, "count", **options)
    sets = {name: array[np.isfinite(array)] for name, array in _named(values).items()}
    if not any(map(len, sets.values())):
        return say_empty(plot, "No values")
    edges = np.histogram_bin_edges(np.concatenate(list(sets.values())), bins)
    floor, entries = 0.5 if options.get("y_axis_type") == "log" else 0, []
    for (name, array), color in zip(sets.items(), cycle(PALETTE)):
        counts = np.maximum(np.histogram(array, edges)[0], floor)
        look = {"color": color, "line_color": None, "alpha": 0.9 if len(sets) == 1 else 0.6}
        entries.append((name, [plot.quad(edges[:-1], edges[1:], counts, floor, **look)]))
    plot.y_range.start = floor
    add_marks(plot, marks, "height")
    return _with_legend(plot, entries)


def side_by_side(*figures: LayoutDOM, columns: int | None = None) -> LayoutDOM:
    """Lay figures out in rows of `columns`; by default all are in one row."""
    step = columns or max(1, len(figures))
    rows = [list(figures[first : first + step]) for first in range(0, len(figures), step)]
    for row in rows[1:]:
        row += [layouts.Spacer(sizing_mode="stretch_width") for _ in range(step - len(row))]
    fill: dict[str, Any] = {"sizing_mode": "stretch_width"}
    return layouts.column([layouts.row(row, **fill) for row in rows], max_width=MAX_WIDTH, **fill)


def add_marks(plot: Figure, places: ArrayLike, across: Any) -> None:
    """Draw a dashed line across the "height" or "width" of a figure at each place."""
    for place in np.atleast_1d(places):
        look = {"line_color": ACCENT, "line_dash": "dashed", "line_width": 1.5}
        plot.add_layout(Span(location=float(place), dimension=across, **look))


def _named(series: Series) -> dict[str, Array]:
    items = series.items() if isinstance(series, Mapping | pd.DataFrame) else [("", series)]
    return {str(name): np.asarray(values, float) for name, values in items}


def _with_legend(plot: Figure, entries: list[Any]) -> Figure:
    if any(name for name, _ in entries):
        add_legend(plot, entries)
    return plot
