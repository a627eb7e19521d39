"""Voltage against time, for recordings of any length."""

from typing import Any

import numpy as np
from bokeh.models import FixedTicker, Range1d
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from .charts import add_marks
from .drawings.marks import round_step, scale_bar
from .drawings.sheet import Sheet
from .style import ACCENT, INK, Figure, add_legend, figure, number, plain, unit_color, unit_name

_VALUES_READ_AT_ONCE = 2_000_000
_MOST_POINTS = 60_000
_MOST_MARKS = 20_000


def trace(
    recording: Recording,
    *,
    thresholds: ArrayLike = (),
    marks: Sorting | Spikes | ArrayLike | None = None,
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw a recording, its channels one below the other.

    A long one is reduced to the lowest and highest sample of each short stretch, so that no spike
    vanishes. For full detail pass a part: ``recording.between(1.0, 1.2).select_channels("23")``.

    Parameters
    ----------
    recording : Recording
    thresholds : array_like
        Signed voltages at which to draw a dashed line through each channel.
    marks : Sorting, Spikes, or array_like of times in seconds, optional
        Drawn above the traces; those of a Sorting in the colours of its units.
    title : str
    **options
        Those of `figure`.
    """
    n_channels, unit = recording.n_channels, recording.voltage_unit
    times, values = min_max(recording, n_bins=min(4000, _MOST_POINTS // (2 * n_channels)))
    levels = np.atleast_1d(np.asarray(thresholds, float))
    offsets, y_label = np.zeros(1), f"voltage ({unit})"
    if n_channels > 1:
        spacing = _spacing(values)
        offsets = -spacing * np.arange(n_channels) - _middles(values)
        y_label = f"channel ({spacing:g} {unit} apart)"
    span = Range1d(recording.start_time, recording.start_time + recording.duration)
    defaults = {"height": min(600, 190 + 40 * n_channels), "x_range": span}
    plot = figure(title, "time (s)", y_label, **defaults | options)
    stacked = (values + offsets).astype(np.float32)
    plot.multi_line(list(times.T.copy()), list(stacked.T.copy()), color=INK, line_width=0.8)
    heights = (offsets[:, None] + levels).ravel()
    add_marks(plot, heights, "width")
    plot.scatter(np.full(len(heights), span.start), heights, alpha=0)  # keeps them in view
    if n_channels > 1:
        ticks = [-spacing * row for row in range(n_channels)]
        names = dict(zip(ticks, map(plain, recording.channel_names), strict=True))
        ticker = FixedTicker(ticks=ticks[:: 1 + n_channels // 40])
        plot.yaxis.update(ticker=ticker, major_label_overrides=names)
        size = round_step(spacing * n_channels, 12)
        corner = (
            span.end - 0.005 * recording.duration,
            ticks[-1] - 0.6 * spacing - size,
        )
        Sheet(plot).show(scale_bar(f"{number(size)} {unit}", *corner, 0, size))
    if marks is not None:
        extent = np.concatenate([stacked[np.isfinite(stacked)], heights, [0]])
        _draw_marks(plot, marks, span, extent.max() + 0.06 * np.ptp(extent))
    return plot


def min_max(
    recording: Recording, start: int = 0, stop: int | None = None, *, n_bins: int = 2000
) -> tuple[Array, Array]:
    """Reduce a recording to the lowest and highest sample of each of `n_bins` stretches.

    Parameters
    ----------
    recording : Recording
        Read a piece at a time.
    start, stop : int
        Sample numbers, as in a slice.
    n_bins : int
        Up to twice as many samples are returned unchanged.

    Returns
    -------
    times, values : ndarray, shape (n_points, n_channels)
        Real samples, in order of time, with times in seconds.
    """
    start, stop, _ = slice(start, stop).indices(recording.n_samples)
    if stop - start <= 2 * n_bins:
        values = recording.traces(start, stop)
        samples = np.broadcast_to(start + np.arange(len(values))[:, None], values.shape)
    else:
        size = -(-(stop - start) // n_bins)
        step = size * max(1, _VALUES_READ_AT_ONCE // (size * recording.n_channels))
        pieces = [
            _extremes(recording.traces(first, min(first + step, stop)), first, size)
            for first in range(start, stop, step)
        ]
        samples, values = (np.concatenate(part) for part in zip(*pieces, strict=True))
    return recording.start_time + samples / recording.sampling_rate, values


def _extremes(traces: Array, first: int, size: int) -> tuple[Array, Array]:
    n_samples, n_channels = traces.shape
    whole = np.pad(traces, [(0, -n_samples % size), (0, 0)], "edge").reshape(-1, size, n_channels)
    within = np.sort(np.stack([whole.argmin(axis=1), whole.argmax(axis=1)], axis=1), axis=1)
    rows = (within + size * np.arange(len(whole))[:, None, None]).reshape(-1, n_channels)
    return first + rows, np.take_along_axis(traces, rows, axis=0)


def _middles(values: Array) -> Array:
    return np.ma.median(np.ma.masked_invalid(values), axis=0).filled(0)


def _spacing(values: Array) -> float:
    """Return a round distance that keeps all but the very largest channels apart."""
    extents = np.ptp(np.nan_to_num(values - _middles(values)), axis=0)
    return float(f"{np.quantile(extents, 0.9):.2g}") or 1.0


def _draw_marks(
    plot: Figure, marks: Sorting | Spikes | ArrayLike, span: Range1d, height: float
) -> None:
    times = np.atleast_1d(marks.times if isinstance(marks, Sorting | Spikes) else marks)
    shown = np.flatnonzero((times >= span.start) & (times <= span.end))
    shown = shown[:: 1 + len(shown) // _MOST_MARKS]

    def draw(rows: Array, color: str) -> list[Any]:
        return [plot.scatter(times[rows], height, marker="inverted_triangle", size=8, color=color)]

    if not isinstance(marks, Sorting):
        draw(shown, ACCENT)
    elif len(shown):
        labels = marks.labels[shown]
        units = np.unique(labels)
        add_legend(plot, [(unit_name(u), draw(shown[labels == u], unit_color(u))) for u in units])
