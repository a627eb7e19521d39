"""Figures that several views hold. They get new data in place, which is quicker than redrawing."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    FixedTicker,
    InlineStyleSheet,
    Label,
    Range1d,
)
from bokeh.transform import linear_cmap

from ...core.arrays import Array
from ...core.curation import UNASSIGNED
from ...plots import style
from ...plots.style import GREY, INK, PALETTE, Figure, plain, thinned
from ..controls import PAPER

MOST_POINTS = 10_000  # a canvas draws more only slowly; a lasso still takes every spike
_MOST_RINGED = 2000
_MOST_NAMED = 24


def small_figure(name: str, x_label: str = "", y_label: str = "", **options: Any) -> Figure:
    """Return a figure for a view; its ranges are set by `fit`, and its title can be changed."""
    ranges = {"x_range": Range1d(), "y_range": Range1d()}
    defaults: dict[str, Any] = ranges | {
        "tools": "",
        "toolbar_location": None,
        "min_border_right": 10,
    }
    plot = style.figure(" ", x_label, y_label, name=name, **defaults | options)
    plot.max_width = plot.lod_threshold = None
    plot.stylesheets = [InlineStyleSheet(css=":host { outline: none !important; }")]
    plot.title.text_font_size = "12px"
    plot.axis.ticker.desired_num_ticks = 5
    return plot


def fit(span: Range1d, low: float, high: float, margin: float = 0.05) -> None:
    """Make a range show from `low` to `high`, now and after a reset."""
    room = margin * (high - low) if high != low else 1.0
    start, end = float(low - room), float(high + room)
    span.update(start=start, end=end, reset_start=start, reset_end=end)


def add_notice(plot: Figure) -> Label:
    """Return a label in the top left of a figure, for saying why it is empty."""
    look = {"text_font": style.FONT, "text_font_size": "13px", "text_color": INK}
    notice = Label(x=12, y=12, x_units="screen", y_units="screen", text="", **look)
    plot.add_layout(notice)
    return notice


def by_unit(column: str) -> Any:
    """Return the colours for a column that `colour_numbers` has made."""
    return linear_cmap(column, [GREY, *PALETTE], -0.5, len(PALETTE) + 0.5)


def colour_numbers(labels: Array) -> Array:
    """Return `unit_color` as one byte a spike, which is far less to send than names."""
    return np.where(labels == UNASSIGNED, 0, 1 + labels % len(PALETTE)).astype(np.uint8)


def joined(x: Array, rows: Array) -> tuple[Array, Array]:
    """Return curves over the same x, (n_curves, n_points), as one line with gaps between."""
    xs = np.tile(np.append(x, np.nan), len(rows))
    ys = np.pad(rows.astype(np.float32), [(0, 0), (0, 1)], constant_values=np.nan)
    return xs.astype(np.float32), ys.ravel()


class Scatter:
    """Spikes as points in the colours of their units, with each unit's number above its cloud."""

    def __init__(self, name: str, **options: Any) -> None:
        self.plot = plot = small_figure(name, tags=[0], **options)
        self._dots = ColumnDataSource({"x": [], "y": [], "colour": []})
        self._ringed = ColumnDataSource({"x": [], "y": []})
        self._names = ColumnDataSource({"x": [], "y": [], "text": []})
        look = {"fill_color": by_unit("colour"), "line_color": None, "fill_alpha": 0.7}
        self._cloud = plot.scatter("x", "y", source=self._dots, **look)
        self._rings = plot.scatter("x", "y", source=self._ringed, color=INK, line_color=None)
        plot.text(
            "x", "y", "text", source=self._names, anchor="bottom", y_offset=-7,
            text_font_size="11px", text_font_style="bold", text_color=INK,
            background_fill_color=PAPER,
            background_fill_alpha=0.8, padding=(3, 1), border_radius=3,
        )  # fmt: skip
        self._notice = add_notice(plot)
        self._shown: tuple[pd.DataFrame, list[str]] | None = None
        self._points = np.empty((0, 2), np.float32)

    def show(
        self, table: pd.DataFrame, axes: list[str], labels: Array, axis_labels: Sequence[str]
    ) -> int:
        """Draw two columns of a table, with one label a row; return how many rows are drawn."""
        points = self._points = table[axes].to_numpy(np.float32).reshape(len(table), 2)
        members = {unit: np.flatnonzero(labels == unit) for unit in np.unique(labels)}
        rows = _fair_share(members.values(), MOST_POINTS)
        x, y = points[rows].T.copy()
        self._dots.data = {"x": x, "y": y, "colour": colour_numbers(labels[rows])}
        size = 5 if len(rows) < 1000 else 4 if len(rows) < 4000 else 3
        # At three pixels a square looks round, and is drawn several times as fast.
        self._cloud.glyph.update(size=size, marker="square" if size == 3 else "circle")
        self._rings.glyph.update(size=size - 1.5, marker=self._cloud.glyph.marker)
        units = [unit for unit in members if unit != UNASSIGNED][:_MOST_NAMED]
        clouds = [points[members[unit][:2000]].T for unit in units]
        names = {
            "x": [float(np.median(x)) for x, _ in clouds],
            "y": [float(np.quantile(y, 0.9)) for _, y in clouds],
        }
        self._names.data = names | {"text": [str(unit) for unit in units]}
        self._notice.text = "" if len(points) else "No spikes here"
        self.plot.xaxis.axis_label, self.plot.yaxis.axis_label = map(plain, axis_labels)
        is_new = self._shown is None or self._shown[0] is not table or self._shown[1] != axes
        if is_new:  # the link then refuses a lasso that was drawn on the old points
            self.plot.tags = [self.plot.tags[0] + 1]
        if is_new and len(points):  # an edit keeps the zoom
            fit(self.plot.x_range, np.nanmin(points[:, 0]), np.nanmax(points[:, 0]), 0.08)
            fit(self.plot.y_range, np.nanmin(points[:, 1]), np.nanmax(points[:, 1]), 0.08)
        self._shown = table, axes
        return len(rows)

    def mark(self, rows: Array) -> None:
        """Put a dark dot on these rows of the table."""
        x, y = self._points[rows[thinned(len(rows), _MOST_RINGED)]].T.copy()
        self._ringed.data = {"x": x, "y": y}

    def nearest(self, x: float, y: float, reach: float = 0.03) -> int | None:
        """Return the row nearest to a place, if within this share of the figure's size."""
        distances = np.hypot(*((self._points - (x, y)) / self.extent).T)
        return int(distances.argmin()) if np.any(distances < reach) else None

    @property
    def extent(self) -> Array:
        """The width and height of what is in sight, in the features' units."""
        return np.array([span.end - span.start for span in (self.plot.x_range, self.plot.y_range)])


class Curves(NamedTuple):
    """Waveforms of one colour, shape (n, n_samples, n_electrodes), and how they are drawn."""

    waveforms: Array
    colour: str
    width: float = 1.0
    alpha: float = 0.3


class Waveforms:
    """Overlaid cut-outs, with the electrodes of a group side by side."""

    def __init__(self, name: str, **options: Any) -> None:
        self.plot = small_figure(name, **options)
        self._lines = ColumnDataSource({key: [] for key in ("xs", "ys", *Curves._fields[1:])})
        look = {"line_color": "colour", "line_width": "width", "line_alpha": "alpha"}
        self.plot.multi_line("xs", "ys", source=self._lines, line_join="bevel", **look)
        self._notice = add_notice(self.plot)
        self._tickers = BasicTicker(desired_num_ticks=4), FixedTicker()

    def show(
        self,
        curves: Iterable[Curves],
        axis_ms: Array,
        names: Sequence[str],
        voltage_unit: str,
        extent: tuple[float, float] | None = None,
    ) -> None:
        """Draw the curves, later ones on top; `names` are of electrodes, `extent` of voltages."""
        drawn = [each for each in curves if len(each.waveforms)]
        pitch = 1.15 * np.ptp(axis_ms)
        x = (np.append(axis_ms, np.nan) + pitch * np.arange(len(names))[:, None]).ravel()
        gap = [(0, 0), (0, 1), (0, 0)]
        rows = [np.pad(each.waveforms, gap, constant_values=np.nan) for each in drawn]
        lines = [joined(x, each.transpose(0, 2, 1).reshape(len(each), -1)) for each in rows]
        looks = {key: [getattr(each, key) for each in drawn] for key in Curves._fields[1:]}
        self._lines.data = {"xs": [xs for xs, _ in lines], "ys": [ys for _, ys in lines]} | looks
        self._notice.text = "" if drawn else "No spikes here"
        fit(self.plot.x_range, axis_ms[0], np.nanmax(x), 0.02)
        if extent:
            fit(self.plot.y_range, *extent)
        elif drawn:
            values = np.concatenate([ys for _, ys in lines])
            fit(self.plot.y_range, np.nanmin(values), np.nanmax(values))
        self.plot.yaxis.axis_label = plain(f"voltage ({voltage_unit})")
        self._label_x(axis_ms, names, pitch)

    def _label_x(self, axis_ms: Array, names: Sequence[str], pitch: float) -> None:
        times, electrodes = self._tickers
        if len(names) == 1:
            look = {"ticker": times, "axis_label": "time from the peak (ms)"}
            self.plot.xaxis.update(major_label_overrides={}, **look)
            return
        electrodes.ticks = [round(float(pitch * column), 3) for column in range(len(names))]
        self.plot.xaxis.update(
            ticker=electrodes,
            axis_label=f"electrode ({np.ptp(axis_ms):.1f} ms each)",
            major_label_overrides=dict(zip(electrodes.ticks, map(plain, names), strict=True)),
        )


def _fair_share(groups: Iterable[Array], limit: int) -> Array:
    """Return at most `limit` of the rows; large groups are thinned, and small ones stay whole."""
    kept, by_size = [np.empty(0, int)], sorted(groups, key=len)
    for place, rows in enumerate(by_size):
        kept.append(rows[thinned(len(rows), limit // (len(by_size) - place))])
        limit -= len(kept[-1])
    return np.concatenate(kept[::-1])  # the small ones on top
