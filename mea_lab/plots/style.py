"""The look that all figures share: one factory, one palette, one colour for each unit."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from bokeh import palettes, plotting
from bokeh.models import ColorBar, GlyphRenderer, Label, Legend, LinearColorMapper, Plot, Range1d
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.curation import UNASSIGNED

Figure: TypeAlias = plotting.figure

# Okabe and Ito's six, then six of Paul Tol's: both sets were chosen for colour-blind readers.
PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00",
    "#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#663333",
)  # fmt: skip
GREY = "#A8ADB3"
INK = "#30363D"
ACCENT = "#D55E00"
FAINT = "#ECEEF0"
PAPER, MUTED, LINE, WASH, TINT = "#ffffff", "#616e7c", "#d9dee4", "#f5f7fa", "#dcebf7"
ALARM = "#b3261e"
FONT = "helvetica, arial, sans-serif"
MAX_WIDTH = 900  # of a notebook's output beside the file browser, in a window 1366 pixels wide
_RED = "#D7301F"
_LEGEND_ROW_PIXELS = 20
_TEX_DELIMITER = re.compile(r"\$(?=\$)|\\(?=[(\[])")


def figure(
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    *,
    height: int = 280,
    width: int | None = None,
    **options: Any,
) -> Figure:
    """Return an empty Bokeh figure in the look of the package.

    Parameters
    ----------
    title, x_label, y_label : str
        Shown as they are, never as TeX.
    height, width : int
        In pixels. Without a width the figure fills the space that it is given.
    **options
        Those of `bokeh.plotting.figure`.
    """
    size = {"width": width} if width else {"sizing_mode": "stretch_width", "max_width": MAX_WIDTH}
    defaults = {"tools": "pan,box_zoom,wheel_zoom,reset,save", "toolbar_location": "right"}
    plot = plotting.figure(
        title=plain(title),
        x_axis_label=plain(x_label),
        y_axis_label=plain(y_label),
        height=height,
        outline_line_color=None,
        **size | defaults | options,
    )
    plot.toolbar.update(logo=None, autohide=True)
    plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    plot.grid.grid_line_color = FAINT
    for axis in plot.axis:
        axis.update(axis_line_color=GREY, major_tick_line_color=GREY, minor_tick_line_color=None)
        axis.update(**_text_style("axis_label_"), **_text_style("major_label_", 11))
    return plot


def plain(text: object) -> str:
    """Return text that Bokeh will not take for TeX: an invisible joiner breaks its delimiters."""
    return _TEX_DELIMITER.sub("\\g<0>\u2060", str(text))


def number(value: float) -> str:
    """Return a value as the label of a tick."""
    return f"{value + 0:.12g}".replace("-", "−")


def fit(span: Range1d, low: float, high: float, margin: float = 0.05) -> None:
    """Make a range show from `low` to `high`, now and after a reset."""
    room = margin * (high - low) if high != low else 1.0
    start, end = float(low - room), float(high + room)
    span.update(start=start, end=end, reset_start=start, reset_end=end)


def unit_color(unit: int) -> str:
    """Return the colour that a unit has in every figure; unassigned spikes are grey."""
    return GREY if unit == UNASSIGNED else PALETTE[int(unit) % len(PALETTE)]


def unit_colors(labels: ArrayLike) -> Array:
    """Return the colour of each label, shape (n,)."""
    units, index = np.unique(np.asarray(labels, int), return_inverse=True)
    return np.array([unit_color(unit) for unit in units], str)[index]


def unit_name(unit: int) -> str:
    """Return what a unit is called in a legend."""
    return "unassigned" if unit == UNASSIGNED else f"unit {unit}"


def color_mapper(values: ArrayLike, *, diverging: bool = False) -> LinearColorMapper:
    """Return a colour scale that spans the finite values; a diverging one is clear at 0."""
    array = np.asarray(values, float)
    finite = array[np.isfinite(array)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if diverging:
        reach = max(-low, high) or 1.0
        colors = (*fading(PALETTE[0])[:0:-1], *fading(_RED))
        return LinearColorMapper(palette=colors, low=-reach, high=reach, nan_color=FAINT)
    high = high if high > low else low + 1
    return LinearColorMapper(palette=palettes.Viridis256, low=low, high=high, nan_color=FAINT)


def fading(color: str, least: int = 0) -> list[str]:
    """Return a colour from clear to opaque, so that little looks like the page in any theme."""
    return [f"{color}{alpha:02X}" for alpha in range(least | 1, 256, 2)]


def add_color_bar(plot: Plot, mapper: LinearColorMapper, title: str) -> ColorBar:
    """Put a colour bar on the right of a figure; `title` names the quantity and its unit."""
    bar = ColorBar(color_mapper=mapper, title=plain(title), width=10, padding=6)
    bar.update(**_text_style("title_"), **_text_style("major_label_", 11))
    plot.add_layout(bar, "right")
    return bar


def add_legend(plot: Plot, entries: Iterable[tuple[str, Sequence[GlyphRenderer]]]) -> Legend:
    """Put as many entries as fit on the right of a figure; a click on one hides what it names."""
    items = [(str(name), list(renderers)) for name, renderers in entries]
    room = max(1, (plot.height - 70) // _LEGEND_ROW_PIXELS)
    if len(items) > 2 * room:
        items[2 * room - 1 :] = [(f"and {len(items) - 2 * room + 1} more", [])]
    legend = Legend(items=items, ncols=1 + (len(items) > room), click_policy="hide")
    legend.update(location="top", border_line_color=None, padding=2, margin=4, spacing=0)
    legend.update(label_height=16, glyph_width=16, **_text_style("label_", 11))
    plot.add_layout(legend, "right")
    return legend


def say_empty(plot: Figure, text: str = "No spikes") -> Figure:
    """Write in the middle of a figure why it shows nothing, and return it."""
    plot.scatter([0, 1], [0, 1], alpha=0)  # Bokeh warns of a figure that draws nothing
    middle = {"text_align": "center", "text_baseline": "middle"}
    plot.add_layout(Label(x=0.5, y=0.5, text=plain(text), **middle, **_text_style("", 13)))
    plot.axis.visible = plot.grid.visible = False
    return plot


def thinned(n_items: int, limit: int) -> Array:
    """Return the indices of at most `limit` of `n_items`, evenly spread, shape (n,)."""
    return np.linspace(0, n_items - 1, min(n_items, limit)).round().astype(int)


def _text_style(prefix: str, pixels: int = 12) -> dict[str, str]:
    style = {"font": FONT, "font_size": f"{pixels}px", "font_style": "normal", "color": INK}
    return {f"{prefix}text_{name}": value for name, value in style.items()}
