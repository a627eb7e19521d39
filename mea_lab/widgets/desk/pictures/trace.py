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
    at, is_cut = 1000 * (sorting.times[rows] - time_s), np.isin(rows, focus.cut)
    marks = [
        (CUT, focus.colours[None])
        if cut
        else (str(unit) * (unit != UNASSIGNED), focus.colour(unit))
        for unit, cut in zip(sorting.labels[rows].tolist(), is_cut, strict=True)
    ]
    colours = np.array([colour for _, colour in marks])
    n, levels = max(1, len(channels)), -np.arange(len(channels))[:, None]
    bottom, top = 0.45 - n, 0.45 + 0.2 * n
    sizes = [max(s.group.shape.sizes.values()) for s in focus.whole if s.group.shape]
    reach, own = 0.95 if n > 1 else 0.5, {colour: colours == colour for _, colour in marks}
    if filtered is not None:
        edges = (
            time_s + np.array([-reach_s, reach_s]) - filtered.start_time
        ) * filtered.sampling_rate
        start, stop = np.clip(edges.round(), 0, filtered.n_samples).astype(int).tolist()
        times, values = min_max(filtered.select_channels(channels), start, stop, n_bins=1000)
        gain = reach / (max(sizes, default=np.abs(values).max(initial=0)) or 1)
        x, y = (
            joined(1000 * (times.T - time_s)).astype(np.float32),
            joined(levels + gain * values.T),
        )
        layers = [lines(x, y, MUTED, 0.8)]
        layers += [lines(*_around(x, y, at[own[colour]]), colour, 1.8) for colour in own]
    else:
        layers = [rules([(-span_ms / 2, span_ms / 2, -c, -c) for c in range(len(channels))], LINE)]
        for colour, is_own in own.items():
            if spikes is None:
                ticks = rules([(t, t, bottom, 0.45) for t in at[is_own]], colour)
                layers.append(ticks | {"width": 2})
                continue
            cut = on_channels(spikes, rows[is_own], channels).transpose(0, 2, 1)
            x = np.broadcast_to(at[is_own, None, None] + spikes.time_axis_ms, cut.shape)
            y = levels + reach / (max(sizes) or 1) * cut
            layers.append(lines(joined(x).ravel(), joined(y).ravel(), colour, 1.5))
    window = (-1, 2) if spikes is None else spikes.time_axis_ms[[0, -1]]
    return {
        "x": (-span_ms / 2, span_ms / 2),
        "y": (bottom, top),
        "xLabel": "ms",
        "yTicks": [(-c, source.channel_names[channel]) for c, channel in enumerate(channels)],
        "boxes": [boxes([*window, bottom, top], TINT)],
        "lines": layers,
        "texts": [
            text(marks[k][0], at[k], top, "top center", marks[k][1]) for k in np.abs(at).argsort()
        ],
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
