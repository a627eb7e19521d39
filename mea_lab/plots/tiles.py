"""Small pictures of an array: a coloured tile, or a waveform, at each electrode."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, LinearColorMapper
from bokeh.transform import transform

from ..core.arrays import Array
from ..core.layout import Layout
from .electrodes import _pitch
from .style import Figure, figure


def places_of(data: Any) -> Layout:
    """Return the layout of templates or a recording; without one, its channels on a square."""
    if data.layout is not None:
        return data.layout
    rows, columns = np.divmod(np.arange(n := len(data.channel_names)), int(np.ceil(np.sqrt(n))))
    return Layout(np.column_stack([columns, rows]), data.channel_names)


def array_figure(title: str, **options: Any) -> Figure:
    """Return a figure without axes, in which y runs downwards."""
    defaults: dict[str, Any] = {
        "x_range": DataRange1d(range_padding=0.02),
        "y_range": DataRange1d(range_padding=0.02, flipped=True),
        "min_border": 2,
        "toolbar_location": None,
    }
    plot = figure(title, **defaults | options)
    plot.axis.visible = plot.grid.visible = False
    return plot


def add_tiles(
    plot: Figure, layout: Layout, values: Array, mapper: LinearColorMapper, label: str
) -> ColumnDataSource:
    """Draw a tile for each electrode, and return their source; its "value" may be replaced."""
    x, y = layout.positions[:, :2].T
    source = ColumnDataSource({"x": x, "y": y, "name": list(layout.names), "value": values})
    side = 0.94 * _pitch(layout.positions[:, :2])
    fill = transform("value", mapper)
    tiles = plot.rect("x", "y", side, side, source=source, fill_color=fill, line_color=None)
    tooltips = [("electrode", "@name"), (label, "@value")]
    plot.add_tools(HoverTool(renderers=[tiles], tooltips=tooltips, visible=False))
    plot.match_aspect = True
    return source


def waveform_lines(layout: Layout, waveforms: Array) -> dict[str, Any]:
    """Return the "xs" and "ys" that draw (n_samples, n_channels) at the electrodes."""
    pitch = _pitch(layout.positions[:, :2])
    across = np.linspace(-0.45, 0.45, len(waveforms)) * pitch
    heights = waveforms * 0.7 * pitch / (np.abs(waveforms).max() or 1)
    x, y = layout.positions[:, :2].T
    return {"xs": list(x[:, None] + across), "ys": list(y[:, None] - heights.T)}
