"""Small pictures of an array: a coloured tile, or a waveform, at each electrode."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, HoverTool, LinearColorMapper
from bokeh.transform import transform

from ..core.arrays import Array
from ..core.layout import Layout
from .drawings.marks import Drawing, distance_bar, round_step, scale_bar
from .drawings.sheet import Sheet
from .electrodes import _pitch
from .style import Figure, figure, number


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


def add_distance_bar(plot: Figure, layout: Layout | None) -> None:
    """Put a scale bar below the tiles, if their places are real ones."""
    if layout is not None:
        places = layout.positions[:, :2]
        Sheet(plot).show(distance_bar(places, _pitch(places) / 2))


def waveform_lines(layout: Layout, waveforms: Array) -> dict[str, Any]:
    """Return the "xs" and "ys" that draw (n_samples, n_channels) at the electrodes."""
    (x, y), (step, gain) = layout.positions[:, :2].T, _gains(layout, waveforms)
    across = step * (np.arange(len(waveforms)) - (len(waveforms) - 1) / 2)
    return {"xs": list(x[:, None] + across), "ys": list(y[:, None] - gain * waveforms.T)}


def waveform_bar(layout: Layout, waveforms: Array, rate: float | None, unit: str) -> Drawing:
    """Return the scale bars of `waveform_lines`; without a sampling rate, time is in samples."""
    (step, gain), places = _gains(layout, waveforms), layout.positions[:, :2]
    a_sample, name = (1000 / rate, "ms") if rate else (1, "samples")
    time, size = round_step(len(waveforms) * a_sample, 2), round_step(np.abs(waveforms).max(), 2)
    right, bottom = places.max(axis=0) + _pitch(places) * np.array([0.55, 0.8])
    words = f"{number(time)} {name}, {number(size)} {unit}"
    return scale_bar(words, right, bottom, step * time / a_sample, -gain * size)


def _gains(layout: Layout, waveforms: Array) -> tuple[float, float]:
    """Return how long a sample is drawn, and how high a unit of voltage."""
    pitch = _pitch(layout.positions[:, :2])
    return 0.9 * pitch / max(1, len(waveforms) - 1), 0.7 * pitch / (np.abs(waveforms).max() or 1)
