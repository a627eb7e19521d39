"""The waveforms on the desk: large on the main electrodes, and as a map of all nearby ones."""

from typing import Any

import numpy as np

from ....core.arrays import Array, thinned
from ....core.recording import Recording
from ....core.spikes import Spikes
from ....metrics.evidence.shapes import on_channels
from ..focus import Focus, Shown

_BUNDLE = 4  # so many electrodes are all drawn large
_MOST_MAPPED = 36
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


def picture(focus: Focus, spikes: Spikes, filtered: Recording | None) -> dict[str, Any]:
    """Return each unit's mean on the nearby electrodes, and single spikes on the main ones.

    Where an electrode is not in the cut-outs, a few spikes are read from the trace.
    """
    main = main_channels(focus, filtered)
    channels = main + _nearby(focus, spikes, main, can_read=filtered is not None)
    n_single = max(8, _MOST_CURVES // len(main) // max(2, len(focus.shown)))
    units = []
    for each in focus.shown:
        mean, single = _curves(each, spikes, filtered, channels, len(main), n_single)
        about = {"name": each.name, "count": len(each.group), "colour": each.colour}
        units.append(about | {"mean": mean, "single": single})
    means = np.nan_to_num([unit["mean"] for unit in units])
    margin = 0.22 * np.ptp(means) or 1.0
    return {
        "units": units,
        "axis": spikes.time_axis_ms,
        "y": (min(0, means.min()) - margin, max(0, means.max()) + margin),
        "yLabel": spikes.voltage_unit,
        "names": [spikes.channel_names[channel] for channel in channels],
        "nMain": len(main),
        "places": _places(spikes, channels) if len(channels) > len(main) else None,
    }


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
    """Return the mean, (n_channels, n_samples), and single spikes, (n, n_main, n_samples)."""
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
    return mean, single.transpose(0, 2, 1)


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
