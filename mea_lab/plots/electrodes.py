"""One value for each electrode, at its place on the array."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool
from bokeh.transform import transform
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.layout import Layout
from .style import GREY, INK, Figure, add_color_bar, color_mapper, figure

_MOST_NAMED = 130


def electrode_map(
    layout: Layout,
    values: ArrayLike | None = None,
    label: str = "",
    *,
    diverging: bool = False,
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw the electrodes at their places, with their names; y runs downwards.

    Parameters
    ----------
    layout : Layout
        Such as ``recording.layout``.
    values : array_like, shape (n_channels,), optional
        Shown as colours; NaN is pale grey.
    label : str
        The quantity and its unit, for the colour bar.
    diverging : bool
        For signed values: blue below 0 and red above.
    title : str
    **options
        Those of `figure`.
    """
    if layout is None:
        raise ValueError("The electrodes have no positions. Give them with recording.with_layout.")
    shown = np.full(len(layout), np.nan) if values is None else np.asarray(values, float)
    if shown.shape != (len(layout),):
        raise ValueError(f"Got values of shape {shown.shape} for {len(layout)} electrodes.")
    mapper = color_mapper(shown, diverging=diverging)
    share = (shown - mapper.low) / (mapper.high - mapper.low)
    is_dark = np.abs(share - 0.5) > 0.35 if diverging else share < 0.55
    inks = np.where(is_dark, "white", np.where(diverging | np.isnan(share), INK, "black"))
    x, y = layout.positions[:, :2].T
    columns = {"x": x, "y": y, "name": list(layout.names), "value": shown}
    source = ColumnDataSource(columns | {"ink": inks.tolist()})
    size = {"height": 380, "width": 380 if values is None else 440}
    defaults = size | {"match_aspect": True, "y_range": DataRange1d(flipped=True)}
    plot = figure(title, "x (µm)", "y (µm)", **defaults | options)
    plot.grid.visible = False
    fill = transform("value", mapper)
    radius = 0.45 * _pitch(layout.positions[:, :2])
    discs = plot.circle("x", "y", radius, source=source, fill_color=fill, line_color=GREY)
    if len(layout) <= _MOST_NAMED:
        middle = {"text_align": "center", "text_baseline": "middle", "text_font_size": "10px"}
        plot.text("x", "y", "name", source=source, text_color="ink", **middle)
    else:
        discs.glyph.line_width = 0.3  # or the outlines would hide the colours
    tooltips = [("electrode", "@name")]
    if values is not None:
        tooltips.append((label or "value", "@value"))
        add_color_bar(plot, mapper, label)
    plot.add_tools(HoverTool(renderers=[discs], tooltips=tooltips, visible=False))
    return plot


def _pitch(positions: Array) -> float:
    """Return the usual distance from an electrode to the nearest other one."""
    from scipy.spatial import KDTree

    places = np.unique(positions, axis=0)
    return float(np.median(KDTree(places).query(places, 2)[0][:, 1])) if len(places) > 1 else 100.0
