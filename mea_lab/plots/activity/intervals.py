"""The histograms of intervals from which the limits of bursts are read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, NumeralTickFormatter, Range1d
from numpy.typing import ArrayLike

from ...activity.isi_n import EDGES_MS, time_for
from ...activity.trains import Train, checked_number, networks, pooled
from ...core.checks import check_choice
from ...core.sorting import Sorting
from ..style import ACCENT, GREY, Figure, figure
from .choosing import one_network, titled


def log_intervals(
    sorting: Sorting,
    unit: int | None = None,
    *,
    n: int | None = None,
    marks_ms: ArrayLike = (),
    well: str | None = None,
    session: int | str = 0,
    title: str = "Intervals",
    **options: Any,
) -> Figure:
    """Draw intervals on logarithmic axes, where bursts and the pauses between them make two peaks.

    Parameters
    ----------
    sorting : Sorting
    unit : int, optional
        By default the intervals of each unit in the well are added up.
    n : int, optional
        Pool the units, and draw the time that `n` spikes take, as `network_bursts` sees it.
    marks_ms : array_like
        Where to draw dashed lines.
    well, session, title, **options
        As for `burst_raster`.
    """
    everyone = networks(sorting)
    if unit is not None:
        wells = {train.unit: network.well for network in everyone for train in network.trains}
        check_choice("unit", unit, wells)
        well = wells[unit]
    network = one_network(everyone, well, session)
    trains = [train for train in network.trains if unit in (None, train.unit)]
    if n is not None:
        n, trains = checked_number("n", n, 2, whole=True), [pooled(trains, network.spans)[0]]
    x_label = "interval (ms)" if n is None else f"time for {n} spikes (ms)"
    histogram = LogIntervals(titled(title, network), x_label, **options)
    histogram.show(trains, n or 2)
    histogram.mark(marks_ms)
    return histogram.plot


class LogIntervals:
    """The figure of `log_intervals`."""

    def __init__(self, title: str, x_label: str, **options: Any) -> None:
        axes: dict[str, Any] = {"x_axis_type": "log", "y_axis_type": "log"}
        ranges = {"x_range": Range1d(0.1, 1e5), "y_range": Range1d(0.5, 10)}
        self.plot = figure(title, x_label, "count", **axes | ranges | options)
        self.plot.xaxis.formatter = NumeralTickFormatter(format="0.[000]a")
        self._bars = ColumnDataSource({"left": [], "right": [], "count": []})
        self._marks = ColumnDataSource({"x": []})
        self.plot.quad("left", "right", "count", 0.5, source=self._bars, color=GREY)
        look = {"line_color": ACCENT, "line_dash": "dashed", "line_width": 1.5}
        self.plot.vspan("x", source=self._marks, **look)

    def show(self, trains: Sequence[Train], n: int) -> None:
        """Draw the time that `n` spikes of one train take, for all trains together."""
        taken_ms = 1000 * np.concatenate([[], *(time_for(train, n) for train in trains)])
        counts = np.histogram(taken_ms, EDGES_MS)[0]
        used = np.flatnonzero(counts)
        self._bars.data = {
            "left": EDGES_MS[used],
            "right": EDGES_MS[used + 1],
            "count": counts[used].astype(float),
        }
        self.plot.y_range.end = 2.0 * counts.max(initial=5)

    def mark(self, marks_ms: ArrayLike) -> None:
        """Draw dashed lines at these intervals."""
        marks = np.atleast_1d(np.asarray(marks_ms, float))
        self._marks.data = {"x": marks[marks > 0]}
