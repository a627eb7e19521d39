"""The waveforms on the desk: large on the main electrodes, and as a map of all nearby ones."""

import numpy as np

from ....core.arrays import Array, thinned
from ....core.recording import Recording
from ....core.spikes import Spikes
from ....metrics.evidence.shapes import on_channels
from ....plots.drawings.marks import Drawing, boxes, joined, lines, text
from ....plots.drawings.spikes import Curves, overlaid
from ....plots.style import TINT, WASH
from ..focus import Focus, Shown

_BUNDLE = 4  # so many electrodes are all drawn large
_MOST_MAPPED = 36
_MOST_NAMED = 6  # rows of the map
_NEIGHBOURS = 1.5  # times the distance to the nearest electrode: on a grid, the eight around
_MOST_CURVES = 160  # spikes times electrodes
_READ_FROM_TRACE = 10  # spikes a unit


def main_channels(focus: Focus, recording: Recording | None) -> list[int]:
    """Return the few channels on which the units on the desk are largest."""
    homes = [each.group.home for each in focus.whole if each.group.home is not None]
    if (shape := focus.lead.shape) is None:
        first_few = range(min(_BUNDLE, recording.n_channels) if recording else 0)
        return sorted(set(homes or first_few))
    ranked = list(dict.fromkeys([*homes, *shape.sizes]))
    return sorted(ranked if len(ranked) <= _BUNDLE else ranked[: max(2, len(set(homes)))])


def picture(focus: Focus, spikes: Spikes, filtered: Recording | None) -> Drawing:
    """Return each unit's mean on the nearby electrodes, and single spikes on the main ones.

    Where an electrode is not in the cut-outs, a few spikes are read from the trace.
    """
    main = main_channels(focus, filtered)
    channels = main + _nearby(focus, spikes, main, can_read=filtered is not None)
    n_single = max(8, _MOST_CURVES // len(main) // max(2, len(focus.shown)))
    curves, means = [], []
    for each in reversed(focus.shown):
        mean, single = _curves(each, spikes, filtered, channels, len(main), n_single)
        curves += [
            Curves(single, each.colour, 1, 0.16),
            Curves(mean[None, :, : len(main)], each.colour, 2, 1),
        ]
        means.append((mean, each.colour))
    known = np.nan_to_num([mean for mean, _ in means])
    margin = 0.22 * np.ptp(known) or 1.0
    extent = min(0, known.min()) - margin, max(0, known.max()) + margin
    names = [spikes.channel_names[channel] for channel in channels]
    drawing = overlaid(curves, spikes.time_axis_ms, names[: len(main)], "", extent)
    if len(channels) > len(main):
        _add_map(drawing, means, names, _places(spikes, channels), len(main))
    units = [{"name": s.name, "count": len(s.group), "colour": s.colour} for s in focus.shown]
    return drawing | {"xLabel": "ms", "yLabel": spikes.voltage_unit, "units": units}


def _add_map(
    drawing: Drawing, means: list[tuple[Array, str]], names: list[str], places: Array, n_main: int
) -> None:
    """Draw the means to the right of the axes, at the places of their electrodes, to one scale."""
    (start, end), (low, high) = drawing["x"], drawing["y"]
    n_columns, n_rows = places.max(axis=0) + 1
    wide, tall = 0.68 * (end - start) / n_columns, (high - low) / max(n_rows, 0.7 * n_columns)
    left = end + 0.03 * (end - start) + wide * places[:, 0]
    bottom = (low + high) / 2 + tall * (n_rows / 2 - 1 - places[:, 1])
    cells = np.column_stack([left, left + 0.96 * wide, bottom, bottom + 0.97 * tall])
    drawing["boxes"] = [boxes(cells[:n_main], TINT), boxes(cells[n_main:], WASH)]
    x = joined(left[:, None] + wide * np.linspace(0.03, 0.93, len(means[0][0])))
    for mean, colour in means:
        y = joined(bottom[:, None] + tall * (mean.T - low) / (high - low))
        drawing["lines"].append(lines(x, y, colour, 1.2))
    if n_rows <= _MOST_NAMED and n_columns * max(map(len, names)) <= 3 * _MOST_NAMED:
        corners = zip(names, cells[:, 1], bottom, strict=True)
        drawing["texts"] += [text(*corner, "bottom right") for corner in corners]
    drawing |= {"x": (start, left.max() + wide), "xEnd": end}


def _nearby(focus: Focus, spikes: Spikes, main: list[int], *, can_read: bool) -> list[int]:
    """Return the further channels that the lead was cut from, or that lie next to its own."""
    assert focus.lead.shape is not None
    home, nearby = focus.lead.shape.home, list(focus.lead.shape.sizes)
    if can_read and spikes.positions is not None:
        distances = np.linalg.norm(spikes.positions - spikes.positions[home], axis=1)
        if spikes.wells:
            distances[np.array(spikes.wells) != spikes.wells[home]] = np.nan
        nearest = distances[distances > 0].min(initial=np.inf)
        nearby += np.flatnonzero(distances <= _NEIGHBOURS * nearest).tolist()
    return [c for c in dict.fromkeys(nearby) if c not in main][: _MOST_MAPPED - len(main)]


def _curves(
    shown: Shown,
    spikes: Spikes,
    filtered: Recording | None,
    channels: list[int],
    n_main: int,
    n_single: int,
) -> tuple[Array, Array]:
    """Return the mean, (n_samples, n_channels), and single spikes, (n, n_samples, n_main)."""
    group = shown.group
    assert group.shape is not None
    wanted = np.array(channels)
    is_cut = np.isin(wanted, group.shape.channels)
    mean = np.full((len(channels), spikes.n_samples), np.nan, np.float32)
    mean[is_cut] = group.shape.on(wanted[is_cut]).T
    if filtered is not None and spikes.has_times and not is_cut.all():
        times = thinned(group.train, _READ_FROM_TRACE)
        mean[~is_cut] = _mean_in_trace(filtered.select_channels(wanted[~is_cut]), spikes, times)
    single = on_channels(spikes, thinned(group.rows, n_single), wanted[:n_main])
    return mean.T, single


def _mean_in_trace(filtered: Recording, spikes: Spikes, times: Array) -> Array | float:
    samples = np.round((times - filtered.start_time) * filtered.sampling_rate).astype(int)
    starts = samples - spikes.peak_index
    starts = starts[(starts >= 0) & (starts + spikes.n_samples <= filtered.n_samples)]
    windows = [filtered.traces(start, start + spikes.n_samples) for start in starts.tolist()]
    return np.mean(windows, axis=0).T if windows else np.nan


def _places(spikes: Spikes, channels: list[int]) -> Array:
    """Return each channel's place on the map, in cells that do not overlap, shape (n, 2)."""
    if spikes.positions is not None:
        places = spikes.positions[channels, :2]
        steps = np.abs(places[:, None] - places).max(axis=2)[np.triu_indices(len(places), 1)]
        if steps.min() > np.ptp(places, axis=0).max() / _MOST_MAPPED:
            return (places - places.min(axis=0)) / steps.min()
    rows, columns = np.divmod(np.argsort(np.argsort(channels)), np.ceil(len(channels) ** 0.5))
    return np.column_stack([columns, rows])
