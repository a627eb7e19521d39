"""The spikes of each unit, as waveforms and as points among their features."""

from typing import Any

import numpy as np
from bokeh.models import FixedTicker
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.curation import UNASSIGNED
from ..core.display import counted
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..metrics.evidence.shapes import on_channels
from .style import INK, Figure, add_legend, figure, plain, say_empty, thinned, unit_color, unit_name

_MOST_ELECTRODES = 8
_MOST_POINTS = 20_000
_MOST_AVERAGED = 2000


def waveforms(
    data: Sorting | Spikes,
    labels: ArrayLike | None = None,
    *,
    units: ArrayLike | None = None,
    n_shown: int = 40,
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw some waveforms of each unit and their mean; electrodes stand side by side.

    Parameters
    ----------
    data : Sorting or Spikes
    labels : array_like of int, shape (n_spikes,), optional
        The unit of each spike; by default those of the Sorting.
    units : array_like of int, optional
        Those to draw; all by default. Of more than 8 electrodes, the 8 largest are drawn.
    n_shown : int
        Single waveforms of each unit; 0 leaves only the means.
    title : str
    **options
        Those of `figure`.
    """
    spikes = data.spikes if isinstance(data, Sorting) else data
    if spikes is None:
        return say_empty(figure(title, **options), "This sorting holds no waveforms")
    labels = data.labels if labels is None and isinstance(data, Sorting) else labels
    members = _members(labels, len(spikes), units)
    plot = figure(title, "time from the peak (ms)", f"voltage ({spikes.voltage_unit})", **options)
    if not members:
        return say_empty(plot)
    samples = {unit: rows[thinned(len(rows), _MOST_AVERAGED)] for unit, rows in members.items()}
    channels = _largest_channels(spikes, np.concatenate(list(samples.values())))
    axis = spikes.time_axis_ms
    pitch = 1.15 * spikes.n_samples * 1000 / spikes.sampling_rate
    x = np.float32(np.append(axis, np.nan) + pitch * np.arange(len(channels))[:, None]).ravel()
    curves = {unit: _on_channels(spikes, rows, channels) for unit, rows in samples.items()}
    drawn: dict[int | None, list[Any]] = {}
    for unit, rows in curves.items():
        single = list(rows[thinned(len(rows), n_shown)])
        look = {"color": _color(unit), "alpha": 0.5 if unit == UNASSIGNED else 0.15}
        drawn[unit] = [plot.multi_line([x] * len(single), single, **look)]
    for unit, rows in curves.items():  # afterwards, so that the means lie on top
        if unit != UNASSIGNED or not n_shown:
            mean = np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan)
            drawn[unit].append(plot.line(x, mean, color=_color(unit), line_width=2.5))
    if len(channels) > 1:
        ticks = [float(axis.mean() + pitch * column) for column in range(len(channels))]
        names = {t: plain(spikes.channel_names[c]) for t, c in zip(ticks, channels, strict=True)}
        plot.xaxis.update(ticker=FixedTicker(ticks=ticks), major_label_overrides=names)
        plot.xaxis.axis_label = f"electrode (each {axis[0]:.1f} to {axis[-1]:.1f} ms from the peak)"
        plot.xgrid.visible = False
    if labels is not None:
        add_legend(plot, [(_entry(unit, len(members[unit])), drawn[unit]) for unit in members])
    return plot


def scatter(
    points: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    x_label: str = "feature 1",
    y_label: str = "feature 2",
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw each spike as a point at its first two features, in the colour of its unit.

    Parameters
    ----------
    points : array_like, shape (n_spikes, n_features)
        Large units are thinned out, to about 20,000 points in all; small ones stay whole.
    labels : array_like of int, shape (n_spikes,), optional
    x_label, y_label, title : str
    **options
        Those of `figure`.
    """
    points = np.asarray(points, np.float32)
    plot = figure(title, x_label, y_label, **{"height": 320} | options)
    if not points.size:
        return say_empty(plot)
    if points.ndim != 2 or points.shape[1] < 2:
        raise ValueError(
            f"points has shape {points.shape}; give one row a spike and two columns or more. "
            "For a single feature use plots.histogram."
        )
    members, entries = _members(labels, len(points)), []
    size = 5 if len(points) < 2000 else 3
    for unit, rows in members.items():
        x, y = points[rows[thinned(len(rows), _MOST_POINTS // len(members) + 1)], :2].T
        dots = plot.scatter(x, y, size=size, color=_color(unit), line_color=None, alpha=0.6)
        entries.append((_entry(unit, len(rows)), [dots]))
    if labels is not None:
        add_legend(plot, entries)
    return plot


def _members(
    labels: ArrayLike | None, n_spikes: int, units: ArrayLike | None = None
) -> dict[int | None, Array]:
    """Return the rows of each unit that has some; without labels, all rows under None."""
    if labels is None:
        return {None: np.arange(n_spikes)} if n_spikes else {}
    labels = np.asarray(labels, int)
    if labels.shape != (n_spikes,):
        raise ValueError(
            f"labels has shape {labels.shape} for {counted(n_spikes, 'spike')}; give one for each."
        )
    chosen = np.unique(labels) if units is None else np.intersect1d(labels, units)
    return {int(unit): np.flatnonzero(labels == unit) for unit in chosen}


def _color(unit: int | None) -> str:
    return INK if unit is None else unit_color(unit)


def _entry(unit: int | None, count: int) -> str:
    return "" if unit is None else f"{unit_name(unit)} ({count:,})"


def _largest_channels(spikes: Spikes, rows: Array) -> list[int]:
    sizes = np.full(len(spikes.channel_names), -1.0)
    for group in np.unique(spikes.group_index[rows]):
        channels = list(spikes.groups[group])
        mean = np.abs(spikes.waveforms[rows[spikes.group_index[rows] == group]]).mean(axis=0)
        sizes[channels] = np.maximum(sizes[channels], mean.max(axis=0)[: len(channels)])
    return sorted(int(c) for c in np.argsort(-sizes)[:_MOST_ELECTRODES] if sizes[c] >= 0)


def _on_channels(spikes: Spikes, rows: Array, channels: list[int]) -> Array:
    """Return one row a spike, channel after channel, with NaN between them and where not cut."""
    curves = on_channels(spikes, rows, channels).transpose(0, 2, 1)
    return np.pad(curves, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan).reshape(len(rows), -1)
