"""The voltage around one spike, with the sorted spikes in it."""

import numpy as np

from ....core.arrays import Array, thinned
from ....core.curation import UNASSIGNED
from ....core.recording import Recording
from ....metrics.evidence.shapes import on_channels
from ....plots.drawings.marks import Drawing, boxes, joined, lines, rules, text
from ....plots.style import LINE, MUTED, TINT
from ....plots.voltage import min_max
from ..focus import CUT, Focus

SPANS_MS = (20, 50, 200, 1000)
_MOST_MARKED = 400


def picture(
    focus: Focus, filtered: Recording | None, channels: list[int], time_s: float, span_ms: float
) -> Drawing:
    """Return the channels' voltage around a time, in ms from it; or only the cut-outs there."""
    sorting, reach_s = focus.sorting, span_ms / 2000
    spikes, source = sorting.spikes, filtered or sorting
    rows = np.flatnonzero((sorting.times >= time_s - reach_s) & (sorting.times <= time_s + reach_s))
    rows = thinned(rows[_are_near(focus, rows, channels)], _MOST_MARKED)
    at, labels = 1000 * (sorting.times[rows] - time_s), sorting.labels[rows]
    is_cut = np.isin(rows, focus.cut)
    names = np.where(is_cut, CUT, np.where(labels == UNASSIGNED, "", labels.astype(str))).tolist()
    colours = np.where(is_cut, focus.colours[None], list(map(focus.colour, labels.tolist())))
    members = {colour: colours == colour for colour in colours.tolist()}
    n, levels = max(1, len(channels)), -np.arange(len(channels))[:, None]
    bottom, top, reach = 0.45 - n, 0.45 + 0.2 * n, 0.95 if n > 1 else 0.5
    sizes = [max(s.group.shape.sizes.values()) for s in focus.whole if s.group.shape]
    layers = [rules([(-span_ms / 2, span_ms / 2, -c, -c) for c in range(len(channels))], LINE)]
    if filtered is not None:
        edges_s = time_s + np.array([-reach_s, reach_s]) - filtered.start_time
        start, stop = np.clip((edges_s * filtered.sampling_rate).round(), 0, filtered.n_samples)
        times, values = min_max(
            filtered.select_channels(channels), int(start), int(stop), n_bins=1000
        )
        gain = reach / (max(sizes, default=np.abs(values).max(initial=0)) or 1)
        x, y = joined(1000 * (times.T - time_s)).astype("f4"), joined(levels + gain * values.T)
        layers = [lines(x, y, MUTED, 0.8)]
        layers += [lines(*_around(x, y, at[own]), colour, 1.8) for colour, own in members.items()]
    elif spikes is not None:
        y = levels + reach / (max(sizes) or 1) * on_channels(spikes, rows, channels).swapaxes(1, 2)
        x, y = joined(np.broadcast_to(at[:, None, None] + spikes.time_axis_ms, y.shape)), joined(y)
        layers += [lines(x[own].ravel(), y[own].ravel(), c, 1.5) for c, own in members.items()]
    else:
        for colour, own in members.items():
            layers.append(rules([(t, t, bottom, 0.45) for t in at[own]], colour) | {"width": 2})
    window = (-1, 2) if spikes is None else spikes.time_axis_ms[[0, -1]]
    return {
        "x": (-span_ms / 2, span_ms / 2),
        "y": (bottom, top),
        "xLabel": "ms",
        "yTicks": [(-c, source.channel_names[channel]) for c, channel in enumerate(channels)],
        "boxes": [boxes([*window, bottom, top], TINT)],
        "lines": layers,
        "texts": [text(names[k], at[k], top, "top center", colours[k]) for k in abs(at).argsort()],
        "title": "Spikes" if filtered is None else "Trace",
    }


def _around(x: Array, y: Array, spikes_ms: Array) -> tuple[Array, Array]:
    """Return the parts of a curve in which these spikes lie, with gaps between them."""
    latest = np.append(-np.inf, np.sort(spikes_ms))
    is_in = x <= latest[np.searchsorted(latest, x + 0.6, "right") - 1] + 1.2
    is_kept = is_in | np.roll(is_in, 1)
    return x[is_kept], np.where(is_in, y, np.nan)[is_kept]


def _are_near(focus: Focus, rows: Array, channels: list[int]) -> Array:
    """Return which spikes are of the units on the desk, or largest on one of the channels."""
    electrodes = focus.sorting.electrodes
    if electrodes is None:
        return np.ones(len(rows), bool)
    return np.isin(electrodes[rows], channels) | np.isin(focus.sorting.labels[rows], focus.units)
