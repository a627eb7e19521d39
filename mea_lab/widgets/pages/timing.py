"""When the picked units fire. Its three figures get new data in place, to keep up with clicks."""

from itertools import product

import numpy as np
from bokeh import models

from ...metrics.evidence.clock import Clock
from ...metrics.trains import REFRACTORY_MS, intervals_ms
from ...plots.drawings.lags import Tile, Train, filled_window_ms, lag_tile, tiled
from ...plots.drawings.marks import DECADES, Drawing
from ...plots.drawings.sheet import Sheet
from ...plots.style import fit, unit_color
from ...plots.timing import Raster
from .. import controls
from ..figures.common import add_notice, small_figure
from ..linked import LinkedView

_MOST_TICKS = 8000
_MOST_COMPARED = 4
_TILES_PIXELS = 220
_LOG_EDGES = np.log10(REFRACTORY_MS) + np.arange(-6, 48) / 10  # from 0.5 ms to 100 s


class TimingPage(LinkedView):
    """A raster, interval histograms and correlograms."""

    def _build(self) -> models.LayoutDOM:
        zoom = {"tools": "xbox_zoom,xpan,reset", "toolbar_location": "above"}
        self._raster = small_figure("raster", "time (s)", "unit", height=220, **zoom)
        self._raster.add_tools(
            models.WheelZoomTool(dimensions="width", modifiers={"ctrl": True}, visible=False)
        )
        self._raster.toolbar.update(active_drag=self._raster.tools[0], autohide=False)
        self._ticks = Raster(self._raster)
        self._notice = add_notice(self._raster)
        self._intervals = Sheet(small_figure("intervals", "interval (ms)", height=290))
        self._correlograms = Sheet(small_figure("correlograms", "lag (ms)", height=290))
        self._intervals.plot.title.text = "Intervals"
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
        is_thinned = self._ticks.show(trains, clock := Clock(sorting), _MOST_TICKS)
        self._raster.title.text = "Raster" + ", thinned where ticks would touch" * is_thinned
        fit(self._raster.x_range, clock.edges[0], clock.edges[-1], 0)
        fit(self._raster.y_range, len(trains) - 0.5, -0.5, 0)
        compared = [Train(trains[u], str(u), unit_color(u)) for u in units[:_MOST_COMPARED]]
        title = "Correlograms" + f" of the first {len(compared)}" * (len(compared) < len(trains))
        self._correlograms.plot.title.text = title
        self._intervals.show(_intervals(compared) if compared else {})
        self._correlograms.show(_correlograms(compared, sorting._observed_s()) if compared else {})


def _intervals(trains: list[Train]) -> Drawing:
    """Draw intervals on a logarithmic axis, which has room for fast units and slow ones."""
    tiles = {}
    for row, (times, name, colour) in enumerate(trains):
        logs = np.log10(np.clip(intervals_ms(times), *(10 ** _LOG_EDGES[[0, -1]] * [1.01, 0.99])))
        tiles[row, 0] = Tile(*np.histogram(logs, _LOG_EDGES), name, colour)
    drawing = tiled(tiles, _TILES_PIXELS / len(trains), np.log10(REFRACTORY_MS))
    return drawing | {"xTicks": DECADES}


def _correlograms(trains: list[Train], observed_s: float) -> Drawing:
    window_ms = filled_window_ms([train.times for train in trains])
    tiles = {
        (row, column): lag_tile(first, second, window_ms, observed_s)
        for (row, first), (column, second) in product(enumerate(trains), repeat=2)
    }
    return tiled(tiles, _TILES_PIXELS / len(trains))
