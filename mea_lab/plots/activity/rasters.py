"""A whole recording at a glance: its spikes, its bursts and its population rate."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, FixedTicker, Range1d

from ...activity import well_bursts
from ...activity.trains import Network, Train, networks
from ...activity.unit_bursts import burst_table, detector
from ...core.arrays import Array
from ...core.checks import check_positive
from ...core.sorting import Sorting
from ...core.timeline import united
from ..drawings.sheet import name_ticks
from ..style import ACCENT, GREY, INK, PALETTE, Figure, figure, fit
from .choosing import one_network, titled

Span = tuple[float, float]

_MOST_TICKS = 30_000
_MOST_NAMED = 15
_FINEST = 2000  # parts of the width that can be seen
_MOST_BINS = 1_000_000
_TOOLS = "xbox_zoom,xpan,xwheel_zoom,reset,save"


def burst_raster(
    sorting: Sorting,
    bursts: pd.DataFrame | None = None,
    network_bursts: pd.DataFrame | None = None,
    *,
    well: str | None = None,
    session: int | str = 0,
    span_s: Span | None = None,
    title: str = "Bursts (blue) and network bursts (orange)",
    **options: Any,
) -> Figure:
    """Draw a raster with each unit's bursts in blue, network bursts in orange, bad time in grey.

    Parameters
    ----------
    sorting : Sorting
        Of very many spikes, those too close to be seen apart are drawn as one.
    bursts, network_bursts : DataFrame, optional
        From the functions of `mea_lab.activity`; by default with their default settings.
    well : str, optional
        By default the one with the most spikes.
    session : int or str
        Its number or name.
    span_s : (float, float), optional
        The times to draw; by default all.
    title : str
    **options
        Those of `figure`.
    """
    network = one_network(networks(sorting), well, session)
    bursts = burst_table([network], detector()) if bursts is None else bursts
    if network_bursts is None:
        network_bursts = pd.DataFrame(network.names | well_bursts.find(network))
    options.setdefault("height", int(np.clip(110 + 14 * len(network.trains), 170, 380)))
    raster = BurstRaster(titled(title, network), **options)
    span = span_s or whole_span(network)
    raster.show_spikes(network, span, _MOST_TICKS)
    raster.show_bursts(network, bursts, span)
    is_own = network_bursts["well"] == network.well
    raster.show_network_bursts(network, network_bursts[is_own], span)
    set_span(raster.plot, span)
    return raster.plot


def population_rate(
    sorting: Sorting,
    *,
    bin_ms: float = 100.0,
    well: str | None = None,
    session: int | str = 0,
    span_s: Span | None = None,
    title: str = "Population rate",
    **options: Any,
) -> Figure:
    """Draw how many spikes all units of a well fire a second, over time.

    Parameters
    ----------
    sorting : Sorting
    bin_ms : float
        A bin that is mostly bad time is left blank.
    well, session, span_s, title, **options
        As for `burst_raster`.
    """
    network = one_network(networks(sorting), well, session)
    span = span_s or whole_span(network)
    rate = PopulationRate(titled(title, network), **{"height": 180} | options)
    rate.show(network, span, check_positive("bin_ms", bin_ms, "ms") / 1000)
    set_span(rate.plot, span)
    return rate.plot


class BurstRaster:
    """The figure of `burst_raster`."""

    def __init__(self, title: str, x_label: str = "time (s)", **options: Any) -> None:
        ranges = {"x_range": Range1d(), "y_range": Range1d(), "tools": _TOOLS}
        self.plot = plot = figure(title, x_label, "unit", **ranges | options)
        plot.grid.visible, plot.yaxis.ticker = False, FixedTicker()
        self._ticks = ColumnDataSource({"t": [], "top": [], "bottom": []})
        self._bad, self._network, self._bursts = (ColumnDataSource(_boxes([])) for _ in range(3))
        box = {"left": "left", "right": "right", "top": "top", "bottom": "bottom"}
        plot.quad(**box, source=self._bad, color=GREY, alpha=0.4, line_color=None)
        plot.segment("t", "top", "t", "bottom", source=self._ticks, color=INK, alpha=0.55)
        plot.quad(**box, source=self._bursts, color=PALETTE[4], alpha=0.7, line_color=None)
        plot.quad(**box, source=self._network, color=ACCENT, line_color=None)

    def show_spikes(self, network: Network, span: Span, most: int) -> None:
        """Draw the spikes; of more than `most`, only the first in each narrow column of time."""
        trains = [Train(_within(train.times, span), train.spans) for train in network.trains]
        times = np.concatenate([[], *(train.times for train in trains)])
        rows = np.repeat(np.arange(len(trains), dtype="f4"), [len(train) for train in trains])
        n_columns = 2**20
        while len(times) > most and n_columns > 256:
            n_columns //= 2
            columns = np.floor((times - span[0]) / (span[1] - span[0]) * n_columns)
            is_first = np.r_[True, (np.diff(columns) != 0) | (np.diff(rows) != 0)]
            times, rows = times[is_first], rows[is_first]
        self._ticks.data = {"t": times, "top": rows - 0.35, "bottom": rows + 0.35}
        gaps = [np.r_[span[0], train.spans.ravel(), span[1]].reshape(-1, 2) for train in trains]
        # A blanked pulse is too short to see, and there may be thousands.
        seen = [own[np.diff(own)[:, 0] > (span[1] - span[0]) / _FINEST] for own in gaps]
        self._bad.data = _boxes([(own, k - 0.5, k + 0.5) for k, own in enumerate(seen)])
        self._name_rows(network)

    def show_bursts(self, network: Network, bursts: pd.DataFrame, span: Span) -> None:
        """Mark the bursts of the network's units."""
        units, times = bursts["unit"].to_numpy(), bursts[["start_s", "stop_s"]].to_numpy()
        rows = [_visible(times[units == train.unit], span) for train in network.trains]
        self._bursts.data = _boxes([(own, k - 0.5, k + 0.5) for k, own in enumerate(rows)])

    def show_network_bursts(self, network: Network, bursts: Any, span: Span) -> None:
        """Mark network bursts, from a table or its columns, above the rows."""
        times, top = _visible(np.c_[bursts["start_s"], bursts["stop_s"]], span), _top(network)
        self._network.data = _boxes([(times, top, 0.25 * top - 0.5)])

    def _name_rows(self, network: Network) -> None:
        fit(self.plot.y_range, max(len(network.trains), 1) - 0.5, _top(network), 0)
        step = 1 + len(network.trains) // _MOST_NAMED
        units = list(enumerate(train.unit for train in network.trains))
        name_ticks(self.plot.yaxis[0], dict(units[::step]))


class PopulationRate:
    """The figure of `population_rate`."""

    def __init__(self, title: str, **options: Any) -> None:
        ranges = {"x_range": Range1d(), "y_range": Range1d(), "tools": _TOOLS}
        self.plot = figure(title, "time (s)", "rate (Hz)", **ranges | options)
        self.plot.yaxis.ticker.desired_num_ticks = 3
        self._source = ColumnDataSource({"t": [], "rate": []})
        self.plot.line("t", "rate", source=self._source, color=INK)

    def show(self, network: Network, span: Span, bin_s: float) -> None:
        """Draw the rate in bins of `bin_s`."""
        n_bins = int(np.ceil((span[1] - span[0]) / bin_s))
        if n_bins > _MOST_BINS:
            raise ValueError(f"That makes {n_bins:,} bins. Give a longer bin_ms, or a span_s.")
        edges, train = span[0] + bin_s * np.arange(n_bins + 1), network.pooled[0]
        seen_s = np.diff(train.observed_until(edges))
        counts = np.diff(np.searchsorted(train.times, edges))
        rates = counts / np.where(seen_s > bin_s / 2, seen_s, np.nan)
        self._source.data = {"t": edges[:-1] + bin_s / 2, "rate": rates.astype("f4")}
        fit(self.plot.y_range, 0, 1.05 * np.nanmax(rates, initial=1), 0)


def whole_span(network: Network) -> Span:
    """Return the times of a network's session, or a second if it has no length."""
    start, stop = network.session.start_s, network.session.stop_s
    return start, stop if stop > start else start + 1


def set_span(plot: Figure, span: Span) -> None:
    """Make a figure show these times, also after a reset."""
    if not span[0] < span[1]:
        raise ValueError(f"span_s must be a time in seconds and a later one, not {span!r}.")
    fit(plot.x_range, *span, 0)


def _top(network: Network) -> float:
    """Return where the raster ends above its rows, which leaves room for the network bursts."""
    return -0.5 - 0.06 * max(len(network.trains), 4)


def _visible(bursts: Array, span: Span) -> Array:
    """Return the (n, 2) times that reach into a span, each wide enough to be seen."""
    starts, stops = bursts[(bursts[:, 1] >= span[0]) & (bursts[:, 0] <= span[1])].T
    return united(np.c_[starts, np.maximum(stops, starts + (span[1] - span[0]) / _FINEST)])


def _within(times: Array, span: Span) -> Array:
    return times[np.searchsorted(times, span[0]) : np.searchsorted(times, span[1], "right")]


def _boxes(rows: list[tuple[Array, float, float]]) -> dict[str, Array]:
    """Return the columns of boxes from rows of (n, 2) times, a top and a bottom."""
    left, right = np.concatenate([np.empty((0, 2)), *(spans for spans, _, _ in rows)]).T.copy()
    heights = np.array([row[1:] for row in rows], "f4").reshape(-1, 2)
    top, bottom = np.repeat(heights, [len(row[0]) for row in rows], axis=0).T.copy()
    return {"left": left, "right": right, "top": top, "bottom": bottom}
