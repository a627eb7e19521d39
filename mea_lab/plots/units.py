"""The spikes of each unit, as waveforms and as points among their features."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.curation import UNASSIGNED
from ..core.display import counted
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..metrics.evidence.shapes import on_channels
from .drawings.sheet import drawn
from .drawings.spikes import Curves, Points, by_unit, cloud, overlaid
from .style import INK, Figure, figure, say_empty, thinned, unit_color, unit_name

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
    if not members:
        return say_empty(figure(title, **options))
    samples = {unit: rows[thinned(len(rows), _MOST_AVERAGED)] for unit, rows in members.items()}
    channels, curves = _largest_channels(spikes, np.concatenate(list(samples.values()))), []
    for unit, rows in samples.items():
        cut, entry = on_channels(spikes, rows, channels), _entry(unit, len(members[unit]))
        color, is_noise = INK if unit is None else unit_color(unit), unit == UNASSIGNED
        single = cut[thinned(len(cut), n_shown)]
        curves.append(Curves(single, color, 1, 0.5 if is_noise else 0.2, entry))
        if not (is_noise and n_shown):
            mean = np.ma.masked_invalid(cut).mean(axis=0, keepdims=True).filled(np.nan)
            curves.append(Curves(mean, color, 2.2, 1, entry))
    names = [spikes.channel_names[c] * (len(spikes.channel_names) > 1) for c in channels]
    extent = options["y_range"] if isinstance(options.get("y_range"), tuple) else None
    drawing = overlaid(curves, spikes.time_axis_ms, names, spikes.voltage_unit, extent, "ch. ")
    return drawn(drawing, title, **options)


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
    options = {"height": 320, "x_label": x_label, "y_label": y_label, **options}
    if not points.size:
        return say_empty(figure(title, **options))
    if points.ndim != 2 or points.shape[1] < 2:
        raise ValueError(
            f"points has shape {points.shape}; give one row a spike and two columns or more. "
            "For a single feature use plots.histogram."
        )
    if labels is None:
        groups = [Points(points[thinned(len(points), _MOST_POINTS), :2], INK)]
    else:
        members = _members(labels, len(points))
        groups = by_unit(points[:, :2], np.asarray(labels, int), _MOST_POINTS)
        groups = [
            each._replace(entry=_entry(each.unit, len(members[each.unit]))) for each in groups
        ]
    return drawn(cloud(groups), title, **options)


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


def _entry(unit: int | None, count: int) -> str:
    return "" if unit is None else f"{unit_name(unit)} ({count:,})"


def _largest_channels(spikes: Spikes, rows: Array) -> list[int]:
    sizes = np.full(len(spikes.channel_names), -1.0)
    for group in np.unique(spikes.group_index[rows]):
        channels = list(spikes.groups[group])
        mean = np.abs(spikes.waveforms[rows[spikes.group_index[rows] == group]]).mean(axis=0)
        sizes[channels] = np.maximum(sizes[channels], mean.max(axis=0)[: len(channels)])
    return sorted(int(c) for c in np.argsort(-sizes)[:_MOST_ELECTRODES] if sizes[c] >= 0)
