"""When the picked units fire. Its three figures get new data in place, to keep up with clicks."""

from itertools import product
from typing import Any

import numpy as np
from bokeh import models
from bokeh.transform import dodge

from ...core.arrays import Array
from ...metrics.evidence.clock import Clock
from ...metrics.trains import REFRACTORY_MS, correlogram, intervals_ms
from ...plots.charts import add_marks
from ...plots.style import GREY, unit_color
from ...plots.time_axis import label_time
from ...plots.timing import _distinguishable
from .. import controls
from ..figures.common import add_notice, by_unit, colour_numbers, fit, small_figure
from ..linked import LinkedView

_MOST_TICKS = 8000
_MOST_COMPARED = 4
_INTERVAL_EDGES_MS = np.arange(51.0)
_LAGS_MS = 25.0  # fixed, as new ticks would lay the page out again at each click


class TimingPage(LinkedView):
    """A raster, interval histograms and correlograms."""

    def _build(self) -> models.LayoutDOM:
        zoom = {"tools": "xbox_zoom,xpan,reset", "toolbar_location": "above"}
        self._raster = small_figure("raster", "time (s)", "unit", height=220, **zoom)
        self._raster.add_tools(
            models.WheelZoomTool(dimensions="width", modifiers={"ctrl": True}, visible=False)
        )
        self._raster.toolbar.update(active_drag=self._raster.tools[0], autohide=False)
        self._ticks = models.ColumnDataSource({"t": [], "row": [], "colour": []})
        ends = dodge("row", -0.4), dodge("row", 0.4)
        self._raster.segment(
            "t", ends[0], "t", ends[1], source=self._ticks, color=by_unit("colour")
        )
        self._clock = Clock(self._result)
        label_time(self._raster, self._clock)
        self._notice = add_notice(self._raster)
        self._intervals = _Tiles("intervals", "interval (ms)", "unit", height=290)
        add_marks(self._intervals.plot, REFRACTORY_MS, "height")
        self._correlograms = _Tiles(
            "correlograms", "lag of each unit (ms)", "after unit", height=290
        )
        self._intervals.plot.styles, self._correlograms.plot.styles = {"flex": "2"}, {"flex": "3"}
        self._draw_on(self.state, ["sorting", "units"], self._draw)
        return controls.column(
            self._raster, controls.row(self._intervals.plot, self._correlograms.plot)
        )

    def _draw(self) -> None:
        sorting = self._result
        units = (self.state.units or sorting.unit_ids.tolist()) if sorting.has_times else []
        trains = {unit: sorting.train(unit) for unit in units}
        why_empty = "No units" if sorting.has_times else "These spikes have no times"
        self._notice.text = "" if trains else why_empty
        if not np.array_equal((clock := Clock(sorting)).spans, self._clock.spans):
            self._clock = clock
            label_time(self._raster, clock)
        self._draw_raster(trains)
        compared = dict(list(trains.items())[:_MOST_COMPARED])
        self._draw_intervals(compared)
        self._draw_correlograms(compared)
        if len(compared) < len(trains):
            self._correlograms.plot.title.text += f" of the first {len(compared)}"

    def _draw_raster(self, trains: dict[int, Array]) -> None:
        plot = self._raster
        shown = [
            _distinguishable(self._clock.places(train), _MOST_TICKS // len(trains) + 1)
            for train in trains.values()
        ]
        rows = np.repeat(np.arange(len(shown), dtype=np.int32), [len(times) for times in shown])
        colours = colour_numbers(np.array(list(trains), int))[rows]
        self._ticks.data = {"t": np.concatenate([[], *shown]), "row": rows, "colour": colours}
        is_thinned = len(rows) < sum(map(len, trains.values()))
        plot.title.text = "Raster" + ", thinned where ticks would touch" * is_thinned
        fit(plot.x_range, self._clock.edges[0], self._clock.edges[-1], 0)
        fit(plot.y_range, len(trains) - 0.5, -0.5, 0)
        _name_ticks(plot.yaxis, dict(list(enumerate(trains))[:: 1 + len(trains) // 12]))

    def _draw_intervals(self, trains: dict[int, Array]) -> None:
        tiles = [
            (row, 0, *np.histogram(intervals_ms(train), _INTERVAL_EDGES_MS), unit_color(unit), "")
            for row, (unit, train) in enumerate(trains.items())
        ]
        self._intervals.show(tiles, list(trains), "Intervals")
        fit(self._intervals.plot.x_range, 0, _INTERVAL_EDGES_MS[-1], 0)

    def _draw_correlograms(self, trains: dict[int, Array]) -> None:
        pitch, tiles = 2.3 * _LAGS_MS, []
        for (row, first), (column, second) in product(enumerate(trains), repeat=2):
            others, colour = (None, unit_color(first)) if row == column else (trains[second], GREY)
            counts, edges = correlogram(trains[first], others, window_ms=_LAGS_MS)
            tiles.append((row, column * pitch, counts, edges, colour, f"{second}: "))
        plot = self._correlograms.plot
        self._correlograms.show(tiles, list(trains), "Correlograms")
        fit(plot.x_range, -_LAGS_MS, pitch * max(0, len(trains) - 1) + _LAGS_MS, 0.01)
        lags = {c * pitch + lag: lag for c in range(len(trains)) for lag in (-15, 0, 15)}
        _name_ticks(plot.xaxis, lags)


class _Tiles:
    """Histograms in rows, each as high as its largest count, which is written beside it."""

    def __init__(self, name: str, x_label: str, y_label: str, **options: Any) -> None:
        self.plot = small_figure(name, x_label, y_label, **options)
        self.plot.grid.visible = False
        self._source = models.ColumnDataSource(self._columns([]))
        self.plot.patches("xs", "ys", source=self._source, fill_color="colour", line_color=None)
        look = {"anchor": "top_right", "text_font_size": "9px", "text_color": controls.FAINT}
        self.plot.text("right", "top", "most", source=self._source, **look)

    def show(self, tiles: list[Any], units: list[int], title: str) -> None:
        """Draw tiles of (row, shift along x, counts, edges, colour, name), in rows of units."""
        self._source.data = self._columns(tiles)
        self.plot.title.text = title
        fit(self.plot.y_range, len(units), 0, 0)
        _name_ticks(self.plot.yaxis, {row + 0.6: unit for row, unit in enumerate(units)})

    @staticmethod
    def _columns(tiles: list[Any]) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            key: [] for key in ("xs", "ys", "colour", "right", "top", "most")
        }
        for row, shift, counts, edges, colour, name in tiles:
            heights = np.pad(np.repeat(counts, 2), 1) / max(1, counts.max())
            xs, ys = np.repeat(shift + edges, 2), row + 1 - 0.75 * heights
            values = xs.astype("f4"), ys.astype("f4"), colour, xs[-1], row + 0.05
            for column, value in zip(
                columns.values(), [*values, f"{name}max {counts.max()}"], strict=True
            ):
                column.append(value)
        return columns


def _name_ticks(axis: Any, names: dict[Any, Any]) -> None:
    if not isinstance(axis[0].ticker, models.FixedTicker):
        axis.ticker = models.FixedTicker()
    axis.ticker.ticks = list(names)
    axis.major_label_overrides = {tick: str(name) for tick, name in names.items()}
