"""When units fire: rasters, interval histograms, correlograms and amplitudes over time."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, LayoutDOM, Range1d
from bokeh.transform import dodge, linear_cmap
from numpy.typing import ArrayLike

from ..core.arrays import Array, thinned
from ..core.checks import check_choice
from ..core.sorting import Sorting
from ..metrics.evidence.axes import limits
from ..metrics.evidence.clock import Clock
from ..metrics.evidence.shapes import Shape, amplitudes
from ..metrics.trains import REFRACTORY_MS, intervals_ms, refractory_violations
from .charts import side_by_side
from .drawings.lags import Tile, Train, filled_window_ms, histogram, lag_tile
from .drawings.sheet import drawn, name_ticks
from .drawings.spikes import Points, cloud
from .style import PALETTE, Figure, figure, fit, say_empty, unit_color, unit_name
from .time_axis import label_time

_MOST_TICKS = 60_000
_ROW_PIXELS = 13  # that a unit's name needs
_MOST_CORRELATED = 5
_MOST_AMPLITUDES = 2000  # of a unit
_NO_TIMES = "These spikes have no times"


def raster(
    sorting: Sorting, *, units: ArrayLike | None = None, title: str = "", **options: Any
) -> Figure:
    """Draw a tick for each spike, in one row for each unit.

    Parameters
    ----------
    sorting : Sorting
        Of very many spikes, those too close to be seen apart are drawn as one. Long pauses are
        left out of the axis, unless an `x_range` is given.
    units : array_like of int, optional
        From the top row down; all by default.
    title : str
    **options
        Those of `figure`.
    """
    chosen = _chosen(sorting, units)
    options.setdefault("height", int(np.clip(100 + 22 * len(chosen), 160, 480)))
    if not chosen or not sorting.has_times:
        return say_empty(figure(title, **options), _why_empty(sorting))
    shown = Raster(figure(title, y_label="unit", **{"y_range": Range1d(), **options}))
    clock = Clock(sorting, skips_pauses="x_range" not in options)
    shown.show({unit: sorting.train(unit) for unit in chosen}, clock, _MOST_TICKS)
    if "y_range" not in options:
        fit(shown.plot.y_range, len(chosen) - 0.5, -0.5, 0)
    return shown.plot


class Raster:
    """The figure of `raster`, which a view fills again and again."""

    def __init__(self, plot: Figure) -> None:
        self.plot, self._spans = plot, np.empty(0)
        self._ticks = ColumnDataSource({"t": [], "row": [], "color": []})
        colors = linear_cmap("color", PALETTE, -0.5, len(PALETTE) - 0.5)  # far less to send
        plot.segment(
            "t", dodge("row", -0.4), "t", dodge("row", 0.4), source=self._ticks, color=colors
        )
        plot.ygrid.visible = False

    def show(self, trains: dict[int, Array], clock: Clock, most: int) -> bool:
        """Draw about `most` spikes of the units, and return whether some were left out."""
        if not np.array_equal(clock.spans, self._spans):
            self._spans = clock.spans
            label_time(self.plot, clock)
        shown = [
            _distinguishable(clock.places(t), most // len(trains) + 1) for t in trains.values()
        ]
        rows = np.repeat(np.arange(len(shown), dtype=np.int32), list(map(len, shown)))
        colors = (np.array(list(trains), int) % len(PALETTE)).astype(np.uint8)[rows]
        self._ticks.data = {"t": np.concatenate([[], *shown]), "row": rows, "color": colors}
        step = 1 + len(trains) * _ROW_PIXELS // max(_ROW_PIXELS, self.plot.height - 70)
        name_ticks(self.plot.yaxis[0], dict(list(enumerate(trains))[::step]))
        return len(rows) < sum(map(len, trains.values()))


def interval_histogram(
    sorting: Sorting, unit: int, *, max_ms: float = 50.0, title: str | None = None, **options: Any
) -> Figure:
    """Draw the intervals between a unit's spikes; the refractory period is shaded.

    Parameters
    ----------
    sorting : Sorting
    unit : int
    max_ms : float
        The longest interval shown.
    title : str, optional
        By default the unit and its share of intervals that are too short.
    **options
        Those of `figure`.
    """
    train = sorting.train(unit)
    name = unit_name(unit) if title is None else title
    if not sorting.has_times or len(train) < 2:
        return say_empty(
            figure(name, **options), "Too few spikes" if sorting.has_times else _NO_TIMES
        )
    if title is None:
        name += f": {100 * refractory_violations(train):.1f} % < {REFRACTORY_MS:g} ms"
    tile = Tile(*np.histogram(intervals_ms(train), 50, (0, max_ms)), name, unit_color(unit))
    return _counts_figure(tile, name, x_label="interval (ms)", y_label="count", **options)


def correlograms(
    sorting: Sorting,
    units: ArrayLike | None = None,
    *,
    window_ms: float | None = 25.0,
    height: int = 480,
) -> LayoutDOM:
    """Draw a grid: each unit's autocorrelogram in its colour, and cross-correlograms in grey.

    The panel "0 → 1" counts the spikes of unit 1 at each lag after a spike of unit 0. The
    refractory period is shaded, and a dashed line marks the count that chance would give.

    Parameters
    ----------
    sorting : Sorting
    units : array_like of int, optional
        At most the first five are drawn.
    window_ms : float or None
        Lags reach this far to both sides. None suits it to the units' rates.
    height : int
        The most that the grid may take, in pixels.
    """
    trains = _chosen(sorting, units)[:_MOST_CORRELATED]
    if not trains or not sorting.has_times:
        return side_by_side(say_empty(figure(height=min(height, 200)), _why_empty(sorting)))
    if window_ms is None:
        window_ms = filled_window_ms([sorting.train(unit) for unit in trains])
    panels, last = [], trains[-1]
    for first in trains:
        for column, second in enumerate(trains):
            is_bottom = first == last
            plot = correlogram_panel(
                sorting,
                first,
                second,
                window_ms,
                x_label="lag (ms)" if is_bottom else "",
                y_label="" if column else "count",
                height=min(200, (height - 20) // len(trains)) + 20 * is_bottom,
                tools="",
                toolbar_location=None,
                min_border_left=55 if not column else 35,
            )
            plot.title.text_font_size = "11px"
            plot.axis.ticker.desired_num_ticks = 3
            panels.append(plot)
    return side_by_side(*panels, columns=len(trains))


def correlogram_panel(
    sorting: Sorting, first: int, second: int, window_ms: float, **options: Any
) -> Figure:
    """Draw the spikes of unit `second` at each lag after those of `first`, which may be itself."""
    trains = {u: Train(sorting.train(u), str(u), unit_color(u)) for u in (first, second)}
    tile = lag_tile(trains[first], trains[second], window_ms, sorting._observed_s())
    return _counts_figure(tile, unit_name(first) if first == second else tile.name, **options)


def amplitude_history(
    sorting: Sorting, units: ArrayLike | None = None, *, title: str = "", **options: Any
) -> Figure:
    """Draw the height of each spike against its time, which shows drift and units that fall silent.

    Parameters
    ----------
    sorting : Sorting
    units : array_like of int, optional
        All by default. Each is measured on its own largest electrode, and thinned to 2,000 spikes.
    title : str
    **options
        Those of `figure`.
    """
    chosen, spikes = _chosen(sorting, units), sorting.spikes
    if spikes is None or not chosen or not sorting.has_times:
        why = "This sorting holds no waveforms" if spikes is None else _why_empty(sorting)
        return say_empty(figure(title, **options), why)
    clock, groups = Clock(sorting), []
    for unit in chosen:
        rows = thinned(np.flatnonzero(sorting.labels == unit), _MOST_AMPLITUDES)
        heights = amplitudes(spikes, rows, Shape.of(spikes, rows))
        places = np.column_stack([clock.places(sorting.times[rows]), heights])
        groups.append(Points(places, unit_color(unit), entry=unit_name(unit) * (len(chosen) > 1)))
    low, high = limits(*(each.places[:, 1] for each in groups))
    frame = {"x": clock.edges[[0, -1]], "y": (min(0, low), 1.1 * high)}
    label = {"yLabel": f"amplitude ({spikes.voltage_unit})"}
    plot = drawn(cloud(groups) | frame | label, title, **options)
    label_time(plot, clock)
    return plot


def _chosen(sorting: Sorting, units: ArrayLike | None) -> list[int]:
    known = sorting.unit_ids.tolist()
    chosen = known if units is None else np.atleast_1d(units).tolist()
    for unit in chosen:
        check_choice("unit", unit, known)
    return chosen


def _why_empty(sorting: Sorting) -> str:
    return "No units" if sorting.has_times else _NO_TIMES


def _distinguishable(train: Array, limit: int) -> Array:
    """Keep the first spike in each of `limit` stretches, so that bursts and pauses remain."""
    if len(train) <= limit:
        return train
    return train[np.unique(np.searchsorted(train, np.linspace(train[0], train[-1], limit)))]


def _counts_figure(tile: Tile, title: str, **options: Any) -> Figure:
    plot = drawn(histogram(tile), title, **options)
    plot.yaxis.ticker.min_interval = 1
    return plot
