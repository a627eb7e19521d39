"""The answer to a stimulus, and the comparison of groups."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import FixedTicker, HoverTool, Range1d

from ...activity.measures import MEASURES
from ...activity.study.groups import by_replicate, grouped
from ...activity.study.layout import Groups
from ...core.display import counted
from ..charts import add_marks
from ..style import GREY, INK, PALETTE, Figure, figure, plain, say_empty


def response_histogram(
    rates: pd.DataFrame | pd.Series, *, title: str = "", **options: Any
) -> Figure:
    """Draw a peri-stimulus time histogram; a dashed line marks the stimulus.

    Parameters
    ----------
    rates : DataFrame or Series
        From `mea_lab.activity.psth`: the mean of its rows is drawn. Or one of its rows.
    title : str
    **options
        Those of `figure`.
    """
    mean = rates.mean() if isinstance(rates, pd.DataFrame) else rates
    plot = figure(title, "time after the stimulus (ms)", "rate of a unit (Hz)", **options)
    if len(mean) < 2 or mean.isna().all():
        return say_empty(plot, "No trials" if len(mean) > 1 else "Too few bins")
    left = mean.index.to_numpy(float)
    plot.quad(left, left + left[1] - left[0], mean.to_numpy(float), 0, color=PALETTE[0])
    plot.y_range.start = 0
    add_marks(plot, 0, "height")
    return plot


def group_comparison(
    table: pd.DataFrame,
    measure: str,
    groups: Groups = "treatment",
    *,
    control: Any = None,
    replicate: str | Sequence[str] | None = None,
    baseline: Any = None,
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw every replicate as a point, and each group's mean as a bar. Lines join pairs.

    Parameters
    ----------
    table, measure, groups, control, replicate, baseline
        As for `mea_lab.activity.compare_groups`. The control comes first.
    title : str
    **options
        Those of `figure`.
    """
    rows, control, _ = grouped(table, measure, groups, control, replicate, baseline)
    colors = dict(zip(dict.fromkeys([control, *rows["group"]]), cycle(PALETTE)))
    y_label = MEASURES.get(measure, measure) + f", % of {baseline}" * (baseline is not None)
    plot = figure(title, y_label=y_label, **options)
    labels: dict[int, str] = {}
    for where, wells in rows.groupby(["treatment", "session"], sort=False):
        part = by_replicate(wells)
        level = part["level"].iloc[0]
        names = [name for name in colors if name in set(part["group"])]
        # A replicate keeps its offset in every group, so that the lines of pairs do not cross.
        order = part["replicate"].factorize()[0]
        x = len(labels) + part["group"].map(names.index) + 0.36 * (order * 0.618 % 1 - 0.5)
        part = part.assign(x=x.astype(float), color=part["group"].map(colors)).sort_values("x")
        paths = [own for _, own in part.groupby("replicate") if len(own) > 1]
        xs, ys = ([path[name].to_numpy() for path in paths] for name in ("x", "value"))
        plot.multi_line(xs, ys, color=GREY, alpha=0.6)
        source = part[["x", "value", "color", "replicate"]].to_dict("list")
        points = plot.scatter("x", "value", source=source, color="color", size=7, alpha=0.8)
        tips = [("replicate", "@replicate"), ("value", "@value")]
        plot.add_tools(HoverTool(renderers=[points], tooltips=tips, visible=False))
        for name in names:
            own, at = part.loc[part["group"] == name, "value"], len(labels)
            plot.line([at - 0.3, at + 0.3], np.full(2, own.mean()), color=INK, line_width=2.5)
            count = f"{own.count()} of " * bool(own.isna().any()) + counted(len(own), level)
            labels[at] = plain("\n".join(filter(None, map(str, (name, *where, count)))))
    plot.x_range = Range1d(-0.6, len(labels) - 0.4)
    plot.xaxis.ticker, plot.xaxis.major_label_overrides = FixedTicker(ticks=list(labels)), labels
    plot.xgrid.visible = False
    return plot
