"""Dose-response curves."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import FixedTicker

from ...activity.measures import MEASURES
from ...activity.study.hill import fitted, share
from ..style import PALETTE, Figure, add_legend, figure, plain


def dose_response(
    table: pd.DataFrame, measure: str, *, baseline: Any = None, title: str = "", **options: Any
) -> Figure:
    """Draw each treatment's wells and Hill curve, and a bar for the interval of its EC50.

    Plates, and wells that got several doses, are drawn at their common level.

    Parameters
    ----------
    table, measure, baseline
        As for `mea_lab.activity.dose_response`.
    title : str
    **options
        Those of `figure`.
    """
    baseline, curves = fitted(table, measure, baseline)
    units = {row["dose_unit"] for row, _ in curves}
    x_label = f"dose ({units.pop()})" if len(units) == 1 and all(units) else "dose"
    y_label = MEASURES.get(measure, measure) + f", % of {baseline}" * (baseline is not None)
    plot = figure(title, x_label, y_label, x_axis_type="log", **options)
    doses = np.concatenate([points["dose"][points["dose"] > 0] for _, points in curves] or [[1]])
    decades = np.arange(np.floor(np.log10(doses.min())), np.log10(doses.max()) + 1)
    zero, entries = 10 ** (decades[0] - 1), []  # a logarithmic axis has no place for 0
    for (row, points), color in zip(curves, cycle(PALETTE)):
        places = points["dose"].clip(lower=zero).to_numpy()
        drawn = [plot.scatter(places, points["value"].to_numpy(), color=color, size=6, alpha=0.5)]
        name, said = f"{row['treatment']} {row['session']}".strip(), "no EC50"
        if "ec50" in row:
            ends, along = (
                [row["zero_dose"], row["full_dose"]],
                np.geomspace(zero, places.max(), 100),
            )
            curve = np.interp(share(along, row["ec50"], row["hill"]), [0, 1], ends)
            reach = np.clip([row["ec50_low"], row["ec50_high"]], zero, 10 * doses.max())
            drawn.append(plot.line(along, curve, color=color, line_width=2))
            drawn.append(plot.line(reach, np.full(2, np.mean(ends)), color=color, line_width=5))
            said = f"EC50 {float(format(row['ec50'], '.3g')):g} {row['dose_unit']}"
        entries.append((plain(f"{name}: {said}".strip()), drawn))
    labels = {float(zero): "0"} | {float(10**at): f"{10**at:.10g}" for at in decades}
    plot.xaxis.ticker, plot.xaxis.major_label_overrides = FixedTicker(ticks=[*labels]), labels
    add_legend(plot, entries)
    return plot
