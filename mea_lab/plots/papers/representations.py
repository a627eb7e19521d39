"""A spike as waveform, difference and window slope: the four views that Dai and Luo compare."""

from functools import partial
from typing import Any

import numpy as np
from bokeh.models import LayoutDOM
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...methods.window_slope import WINDOW_MS, slope_features
from ..charts import side_by_side
from ..style import Figure, add_legend, figure, say_empty, thinned, unit_color, unit_name

_MOST_AVERAGED = 5000


def slope_representations(
    data: Sorting | Spikes,
    labels: ArrayLike | None = None,
    *,
    group: int = 0,
    order: int = 2,
    slope_window_ms: float = WINDOW_MS,
    **options: Any,
) -> LayoutDOM:
    """Draw each unit's waveform, its difference, and the window slopes of both.

    Lines are means, and bands reach one standard deviation to either side.

    Parameters
    ----------
    data : Sorting or Spikes
    labels : array_like of int, shape (n_spikes,), optional
        By default those of the Sorting. Unassigned spikes are left out.
    group : int
        The group of electrodes; its largest electrode is drawn.
    order, slope_window_ms
        As for the method "window_slope".
    **options
        Those of `figure`, for each of the four.
    """
    spikes = data.spikes if isinstance(data, Sorting) else data
    if spikes is None:
        return say_empty(figure(**options), "This sorting holds no waveforms")
    if labels is None:
        labels = data.labels if isinstance(data, Sorting) else np.zeros(len(spikes))
    units = np.asarray(labels, int)
    if units.shape != (len(spikes),):
        raise ValueError(f"labels has shape {units.shape}; give one for each of {len(spikes)}.")
    waveforms, units = spikes.in_group(group).waveforms, units[spikes.group_index == group]
    shown = np.flatnonzero(units >= 0)[thinned(np.sum(units >= 0), _MOST_AVERAGED)]
    if not len(shown):
        return say_empty(figure(**options))
    rows = waveforms[shown, :, np.abs(waveforms[shown]).mean(axis=0).max(axis=0).argmax()]
    alone = Spikes(rows, spikes.sampling_rate, peak_index=spikes.peak_index)

    draw, voltage = partial(_bands, units[shown], options), spikes.voltage_unit
    plain, sloped = [], []
    for n, name in ((0, "waveform"), (order, f"difference of order {order}")):
        steps = slope_features(alone, n, slope_window_ms).fit(rows)
        values = steps["difference"].transform(rows)
        times = alone.time_axis_ms[: values.shape[1]] + n * 500 / spikes.sampling_rate
        middles = times[np.array(steps["slope"].windows_)].mean(axis=1)
        plain.append(draw(name.capitalize(), voltage, times, values))
        title, slopes = f"Window slope of the {name}", steps.transform(rows)
        sloped.append(draw(title, f"{voltage} a sample", middles, slopes))
    return side_by_side(*plain, *sloped, columns=2)


def _bands(
    units: Array, options: dict[str, Any], title: str, y_label: str, times: Array, values: Array
) -> Figure:
    plot = figure(title, "time from the peak (ms)", y_label, **{"height": 230} | options)
    entries = []
    for unit in np.unique(units):
        mean, spread = values[units == unit].mean(axis=0), values[units == unit].std(axis=0)
        band = plot.varea(times, mean - spread, mean + spread, color=unit_color(unit), alpha=0.2)
        line = plot.line(times, mean, color=unit_color(unit), line_width=2)
        entries.append((unit_name(unit), [band, line]))
    add_legend(plot, entries)
    return plot
