"""How often units fire."""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import check_choice, check_positive
from ..core.sorting import Sorting
from ..core.timeline import are_within, good_spans
from ..metrics.evidence.clock import Clock
from ..metrics.quality import unit_table
from .style import Figure, figure, say_empty, unit_color, unit_colors, unit_name
from .time_axis import label_time

_LEAST_SEEN = 0.1  # of a bin; the rate in a smaller remnant would be mostly chance


def rate_histogram(
    sorting: Sorting,
    unit: int | None = None,
    *,
    bin_s: float | None = None,
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw the mean firing rate of each unit, or one unit's rate over time.

    Bad stretches do not count as time, and a bin that they nearly fill stays empty.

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
    table = unit_table(sorting)
    if unit is None:
        names = sorting.unit_ids.astype(str).tolist()
        plot = figure(title, "unit", "rate (Hz)", x_range=names, **options)
        plot.vbar(names, 0.8, table["rate_hz"].to_numpy(), color=unit_colors(sorting.unit_ids))
        plot.xgrid.visible = False
    else:
        check_choice("unit", unit, sorting.unit_ids.tolist())
        clock, names = Clock(sorting), list(sorting.channel_names)
        width = np.ptp(clock.edges) / 20 if bin_s is None else check_positive("bin_s", bin_s, "s")
        home = [names.index(name) for name in [table["electrode"][unit]] if name in names]
        plot = figure(title or unit_name(unit), y_label="rate (Hz)", **options)
        bars = [_rates(sorting, unit, home, span, width) for span in clock.spans]
        starts, stops, rates = np.concatenate(bars, axis=1)
        left = clock.places(starts)
        look: dict[str, Any] = {"fill_color": unit_color(unit), "line_color": "white"}
        plot.quad(left, left + stops - starts, rates, 0, **look)
        label_time(plot, clock)
    plot.y_range.update(start=0)
    return plot


def _rates(sorting: Sorting, unit: int, home: list[int], span: Array, width: float) -> Array:
    """Return the start, stop and rate of each bin in a span, shape (3, n); NaN if hardly seen."""
    start, stop = span
    n_bins = max(1, round((stop - start) / width))
    times, table = sorting.train(unit), sorting.bad_stretches
    times = times[are_within(times, good_spans(-np.inf, np.inf, table, home))]
    counts, edges = np.histogram(times, n_bins, (start, stop))
    good = good_spans(start, stop, table, home)
    so_far = np.repeat(np.cumsum([0, *np.diff(good).ravel()]), 2)
    seen = np.diff(np.interp(edges, np.r_[start, good.ravel(), stop], so_far))
    rates = counts / np.where(seen > _LEAST_SEEN * np.diff(edges), seen, np.nan)
    return np.array([edges[:-1], edges[1:], rates])
