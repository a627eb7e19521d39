"""Synchrony on the array, and one measure on the plate."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, DataRange1d, FixedTicker, HoverTool, Range1d
from bokeh.transform import transform

from ...activity.summaries import MEASURES, only_active
from ...activity.synchrony import pairs
from ...activity.trains import ACTIVE_HZ, Network, networks
from ...core.arrays import Array
from ...core.checks import check_choice
from ...core.sorting import Sorting
from ..drawings.marks import distance_bar
from ..drawings.sheet import Sheet
from ..style import ACCENT, GREY, INK, Figure, add_color_bar, color_mapper, figure, plain
from .choosing import one_network, titled

_MOST_LINKS = 60
_WEAKEST_LINK = 0.1
_WELL = re.compile(r"([A-Za-z])0*([1-9]\d?)")


def synchrony_map(
    sorting: Sorting,
    window_ms: float = 50.0,
    *,
    well: str | None = None,
    session: int | str = 0,
    title: str = "Synchrony",
    **options: Any,
) -> Figure:
    """Draw each active unit at its electrode, coloured by its mean STTC with the others.

    Lines join the 60 most synchronous pairs, if their STTC is above 0.1, and orange ones those
    that may be one neuron. Units without positions are drawn on a ring.

    Parameters
    ----------
    sorting : Sorting
    window_ms : float
        As for `mea_lab.activity.sttc`.
    well, session, title, **options
        As for `burst_raster`.
    """
    network = only_active(one_network(networks(sorting), well, session), ACTIVE_HZ)
    drawn = SynchronyMap(titled(title, network), **{"height": 320, "width": 400} | options)
    drawn.show(network, pairs(network, window_ms), sorting)
    return drawn.plot


def plate_heatmap(
    table: pd.DataFrame, measure: str = "mean_rate_hz", *, title: str = "", **options: Any
) -> Figure:
    """Draw one figure of each well as a colour, at the well's place on the plate.

    Parameters
    ----------
    table : DataFrame
        From `mea_lab.activity.summary`, with one row for each well.
    measure : str
        A column. Wells where it is missing are pale grey.
    title : str
    **options
        Those of `figure`.
    """
    check_choice("column", "well", table.columns)
    check_choice("measure", measure, table.select_dtypes("number").columns)
    if table["well"].duplicated().any():
        raise ValueError(
            "The table has several rows for a well. Choose one session, as with "
            'table[table.session == "before"].'
        )
    drawn = PlateHeatmap(title, **{"height": 300, "width": 440} | options)
    drawn.show(table["well"].tolist(), table[measure].to_numpy(float), measure)
    return drawn.plot


class SynchronyMap:
    """The figure of `synchrony_map`."""

    def __init__(self, title: str, **options: Any) -> None:
        look = {"match_aspect": True, "y_range": DataRange1d(flipped=True)}
        self.plot = plot = figure(title, **look | options)
        plot.axis.visible = plot.grid.visible = False
        self._units = ColumnDataSource({key: [] for key in ("x", "y", "unit", "electrode", "sttc")})
        self._links, self._copies = (ColumnDataSource(_lines(np.empty((0, 4)))) for _ in range(2))
        plot.segment(source=self._links, color=GREY, alpha=0.7)
        plot.segment(source=self._copies, color=ACCENT, line_width=3)
        mapper = color_mapper([0, 1])
        fill = {"fill_color": transform("sttc", mapper), "line_color": GREY}
        discs = plot.scatter("x", "y", size=13, source=self._units, **fill)
        tips = [("unit", "@unit"), ("electrode", "@electrode"), ("mean STTC", "@sttc{0.00}")]
        plot.add_tools(HoverTool(renderers=[discs], tooltips=tips, visible=False))
        add_color_bar(plot, mapper, "mean STTC")
        self._array = ColumnDataSource({"x": [], "y": []})
        plot.scatter("x", "y", size=3, source=self._array, color=GREY, level="underlay")
        self._scale = Sheet(plot)

    def show(self, network: Network, found: Mapping[str, Any], sorting: Sorting) -> None:
        """Draw the result of `pairs` for one of a sorting's networks."""
        array = np.empty((0, 2))
        if sorting.positions is not None and sorting.electrodes is not None:
            is_own = [well == network.well for well in sorting.wells or ()] or slice(None)
            array = sorting.positions[is_own, :2]
        size = np.ptp(array, axis=0).max() if len(array) else 0.0
        self._array.data = dict(zip("xy", (array if size else array[:0]).T.copy(), strict=True))
        self._scale.show(distance_bar(array) if size else {})
        places, values = _places(network, sorting.positions if size else None, size), found["sttc"]
        a, b = np.triu_indices(len(places), 1)
        means = pd.Series(np.r_[values, values]).groupby(np.r_[a, b]).mean()
        self._units.data = {
            "x": places[:, 0].copy(),
            "y": places[:, 1].copy(),
            "unit": [train.unit for train in network.trains],
            "electrode": [train.electrode for train in network.trains],
            "sttc": means.reindex(range(len(places))).to_numpy(),
        }
        ends, strongest = np.c_[places[a], places[b]], np.argsort(-values)[:_MOST_LINKS]
        self._links.data = _lines(ends[strongest[values[strongest] > _WEAKEST_LINK]])
        self._copies.data = _lines(ends[found["duplicate"]])


class PlateHeatmap:
    """The figure of `plate_heatmap`."""

    def __init__(self, title: str, **options: Any) -> None:
        look = {"x_range": Range1d(), "y_range": Range1d(), "x_axis_location": "above"}
        options.setdefault("tools", "save")
        self.plot = plot = figure(title, **look | options)
        plot.grid.visible = False
        plot.axis.axis_line_color = plot.axis.major_tick_line_color = None
        plot.xaxis.ticker, plot.yaxis.ticker = FixedTicker(), FixedTicker()
        self._wells = ColumnDataSource({"x": [], "y": [], "well": [], "value": []})
        self._ringed = ColumnDataSource({"x": [], "y": []})
        self._mapper = color_mapper([])
        fill = {"fill_color": transform("value", self._mapper), "line_color": None}
        boxes = plot.rect("x", "y", 0.88, 0.88, source=self._wells, border_radius=4, **fill)
        ring = {"fill_color": None, "line_color": INK, "line_width": 2, "border_radius": 4}
        plot.rect("x", "y", 1, 1, source=self._ringed, **ring)
        tips = [("well", "@well"), ("value", "@value")]
        plot.add_tools(HoverTool(renderers=[boxes], tooltips=tips, visible=False))
        self._bar = add_color_bar(plot, self._mapper, "")
        self._places: dict[str, tuple[int, int]] = {}

    def show(self, wells: Sequence[str], values: Array, measure: str) -> None:
        """Draw a value for each well."""
        matches = [match for well in wells if (match := _WELL.fullmatch(str(well)))]
        is_plate = len(matches) == len(wells)
        if is_plate:
            places = [(int(match[2]), ord(match[1].upper()) - ord("A")) for match in matches]
        else:  # names that tell no place, as numbered wells have
            width = int(np.ceil(np.sqrt(1.5 * len(wells))))
            places = [(k % width + 1, k // width) for k in range(len(wells))]
        self._places = dict(zip(wells, places, strict=True))
        x, y = np.array(places, int).reshape(-1, 2).T.tolist()
        self._wells.data = {"x": x, "y": y, "well": list(wells), "value": values}
        scale = color_mapper(np.append(values, 0))
        self._mapper.update(low=scale.low, high=scale.high)
        self._bar.title = plain(MEASURES.get(measure, measure))
        columns, rows = range(1, max(x, default=1) + 1), range(max(y, default=0) + 1)
        self.plot.x_range.update(start=0.4, end=columns[-1] + 0.6)
        self.plot.y_range.update(start=rows[-1] + 0.6, end=-0.6)
        self.plot.xaxis.ticker.ticks, self.plot.yaxis.ticker.ticks = list(columns), list(rows)
        self.plot.yaxis.major_label_overrides = {row: chr(ord("A") + row) for row in rows}
        self.plot.axis.visible = is_plate

    def ring(self, well: str) -> None:
        """Draw a frame around one well."""
        x, y = self._places[well]
        self._ringed.data = {"x": [x], "y": [y]}

    def well_at(self, x: float, y: float) -> str | None:
        """Return the well that is drawn at a point, if any."""
        return {place: well for well, place in self._places.items()}.get((round(x), round(y)))


def _places(network: Network, positions: Array | None, size_um: float) -> Array:
    """Return where to draw each unit, shape (n, 2); those of one electrode lie around it."""
    channels = np.array([train.channel for train in network.trains], int)
    if positions is None:
        channels, centres, radius = np.zeros_like(channels), np.zeros((len(channels), 2)), 1.0
    else:
        centres, radius = positions[channels, :2], 0.03 * size_um
    sharing = pd.Series(channels).groupby(channels)
    counts = sharing.transform("size").to_numpy()
    angles = 2 * np.pi * sharing.cumcount().to_numpy() / counts
    return centres + radius * (counts > 1)[:, None] * np.c_[np.cos(angles), np.sin(angles)]


def _lines(ends: Array) -> dict[str, Array]:
    return dict(zip(("x0", "y0", "x1", "y1"), ends.T.copy(), strict=True))
