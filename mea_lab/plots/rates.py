"""How often units fire."""

from typing import Any

import numpy as np

from ..core.checks import check_choice, check_positive
from ..core.sorting import Sorting
from .style import Figure, figure, say_empty, unit_color, unit_colors, unit_name


def rate_histogram(
    sorting: Sorting,
    unit: int | None = None,
    *,
    bin_s: float | None = None,
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw the mean firing rate of each unit, or one unit's rate over time.

    Parameters
    ----------
    sorting : Sorting
    unit : int, optional
    bin_s : float, optional
        For one unit; by default a twentieth of the recording.
    title : str
    **options
        Those of `figure`.
    """
    if not (sorting.has_times and len(sorting.unit_ids) and sorting.duration):
        return say_empty(figure(title, **options), "No units with spike times")
    if unit is None:
        names = sorting.unit_ids.astype(str).tolist()
        rates = np.bincount(sorting.labels + 1)[sorting.unit_ids + 1] / sorting.duration
        plot = figure(title, "unit", "rate (Hz)", x_range=names, **options)
        plot.vbar(names, 0.8, rates, color=unit_colors(sorting.unit_ids))
        plot.xgrid.visible = False
    else:
        check_choice("unit", unit, sorting.unit_ids.tolist())
        n_bins = 20 if bin_s is None else sorting.duration / check_positive("bin_s", bin_s, "s")
        span = (sorting.start_time, sorting.start_time + sorting.duration)
        counts, edges = np.histogram(sorting.train(unit), max(1, round(n_bins)), span)
        plot = figure(title or unit_name(unit), "time (s)", "rate (Hz)", **options)
        look: dict[str, Any] = {"fill_color": unit_color(unit), "line_color": "white"}
        plot.quad(edges[:-1], edges[1:], counts / np.diff(edges), 0, **look)
    plot.y_range.update(start=0)
    return plot
