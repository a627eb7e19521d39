"""The voltage around one spike, with the sorted spikes in it."""

from typing import Any

import numpy as np

from ....core.arrays import Array, thinned
from ....core.curation import UNASSIGNED
from ....core.recording import Recording
from ....metrics.evidence.shapes import on_channels
from ....plots.voltage import min_max
from ..focus import CUT, Focus

SPANS_MS = (20, 50, 200, 1000)
_MOST_MARKED = 400


def picture(
    focus: Focus, filtered: Recording | None, channels: list[int], time_s: float, span_ms: float
) -> dict[str, Any]:
    """Return the channels' voltage around a time, in ms from it; or only the cut-outs there."""
    sorting, reach_s = focus.sorting, span_ms / 2000
    spikes, source = sorting.spikes, filtered or sorting
    rows = np.flatnonzero((sorting.times >= time_s - reach_s) & (sorting.times <= time_s + reach_s))
    rows = thinned(rows[_are_near(focus, rows, channels)], _MOST_MARKED)
    is_cut, labels = np.isin(rows, focus.cut), sorting.labels[rows].tolist()
    shown: dict[str, Any] = {
        "span": span_ms,
        "names": [source.channel_names[channel] for channel in channels],
        "marks": [
            {
                "at": 1000 * (sorting.times[row] - time_s),
                "name": CUT if cut else "" if unit == UNASSIGNED else str(unit),
                "colour": focus.colours[None] if cut else focus.colour(unit),
            }
            for row, unit, cut in zip(rows, labels, is_cut, strict=True)
        ],
    }
    if spikes is not None:
        shown["axis"] = spikes.time_axis_ms
        shown["cutouts"] = on_channels(spikes, rows, channels).transpose(0, 2, 1)
        shown["size"] = max(max(s.group.shape.sizes.values()) for s in focus.whole if s.group.shape)
    if filtered is not None:
        edges = (
            time_s + np.array([-reach_s, reach_s]) - filtered.start_time
        ) * filtered.sampling_rate
        start, stop = np.clip(edges.round(), 0, filtered.n_samples).astype(int).tolist()
        times, values = min_max(filtered.select_channels(channels), start, stop, n_bins=1000)
        shown |= {"times": (1000 * (times.T - time_s)).astype(np.float32), "values": values.T}
        shown.setdefault("size", float(np.abs(values).max(initial=0)))
    return shown


def _are_near(focus: Focus, rows: Array, channels: list[int]) -> Array:
    """Return which spikes are of the units on the desk, or largest on one of the channels."""
    electrodes = focus.sorting.electrodes
    if electrodes is None:
        return np.ones(len(rows), bool)
    return np.isin(electrodes[rows], channels) | np.isin(focus.sorting.labels[rows], focus.units)
