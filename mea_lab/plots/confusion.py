"""Which true units went into which found units."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, FactorRange, HoverTool, LinearColorMapper
from bokeh.transform import transform

from .style import INK, PALETTE, Figure, add_color_bar, fading, figure, say_empty

_MOST_NUMBERED = 14
_MOST_NAMED = 25


def confusion_matrix(confusion: pd.DataFrame, *, title: str = "", **options: Any) -> Figure:
    """Draw counts of spikes, a row for each true unit and a column for each found one.

    Parameters
    ----------
    confusion : DataFrame
        Such as ``ml.compare(sorting, truth).confusion``.
    title : str
    **options
        Those of `figure`.
    """
    counts = confusion.to_numpy(int)
    if not counts.any():
        return say_empty(figure(title, **options))
    true, found = ([str(name) for name in axis] for axis in confusion.axes)
    ranges = {"x_range": FactorRange(*found), "y_range": FactorRange(*true[::-1])}
    plot = figure(title, "found unit", "true unit", **ranges | {"height": 320} | options)
    rows, columns = np.nonzero(counts)
    shown = counts[rows, columns]
    source = ColumnDataSource(
        {
            "true": [true[row] for row in rows],
            "found": [found[column] for column in columns],
            "count": shown,
            "text": [f"{count:,}" for count in shown],
            "ink": np.where(shown > 0.7 * shown.max(), "white", INK).tolist(),
        }
    )
    mapper = LinearColorMapper(palette=fading(PALETTE[0], 30), low=0, high=int(shown.max()))
    fill = {"fill_color": transform("count", mapper), "line_color": None}
    cells = plot.rect("found", "true", 0.96, 0.96, source=source, **fill)
    if max(counts.shape) <= _MOST_NUMBERED:
        middle = {"text_align": "center", "text_baseline": "middle", "text_font_size": "11px"}
        plot.text("found", "true", "text", source=source, text_color="ink", **middle)
    if max(counts.shape) > _MOST_NAMED:
        plot.axis.major_label_text_font_size = "0px"  # they would overlap; hovering names a cell
        plot.axis.major_tick_line_color = None
    else:  # slanted, so that "unassigned" fits in a narrow figure
        plot.xaxis.major_label_orientation = 0.6
    tooltips = [("true unit", "@true"), ("found unit", "@found"), ("spikes", "@text")]
    plot.add_tools(HoverTool(renderers=[cells], tooltips=tooltips, visible=False))
    plot.grid.visible = False
    add_color_bar(plot, mapper, "spikes")
    return plot
