"""Signs in a unit's times that it is no neuron: it follows the mains, a stimulus or the array."""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Array, thinned
from ..core.curation import MIN_SPIKES
from ..core.sorting import Sorting
from ..preprocess.electrodes import lie_apart
from .isolation import median

_MAINS_HZ = (50, 60)
_ON_BEAT_S = 0.00075  # chance puts under a fifth of all intervals this near a half cycle
_LONGEST_INTERVAL_S = 1.0  # over longer ones the mains wander by more than that
_LOCKED_SHARE = 0.6
_NEARLY_ALL = 0.8
_SAME_INTERVAL_S = 0.00006  # a neuron's answers to a stimulus scatter by 0.1 ms or more
_ON_EVENT_S = 0.0008  # no neuron answers a stimulus so soon
_AT_ONCE_S = 0.0002  # neurons that answer one stimulus scatter more widely
_SPIKES_TRIED = 100
_MIN_COMPANIONS, _COMPANION_SHARE = 3, 0.25  # of the well's other electrodes that have a unit
_EVEN_SIZE = 0.7  # of its largest, which an artefact keeps across the array and a neuron does not


def mains_frequency(times: Array) -> int:
    """Return 50 or 60 if ascending times in seconds keep the beat of the mains, or else 0."""
    intervals = np.diff(times)
    intervals = thinned(intervals[intervals < _LONGEST_INTERVAL_S], 500)
    for hz in _MAINS_HZ if len(intervals) >= MIN_SPIKES else ():
        beats = np.round(intervals * 2 * hz)  # a rectifier or dimmer pulses twice a cycle
        on_beat = (np.abs(intervals - beats / (2 * hz)) < _ON_BEAT_S) & (beats > 0)
        if on_beat.mean() > _LOCKED_SHARE and not _follow_a_slower_clock(beats[on_beat], 2 * hz):
            return hz
    return 0


def _follow_a_slower_clock(beats: Array, beats_per_s: int) -> bool:
    """Tell the answers to a stimulus at, say, 5 Hz, or to paired pulses; both fall on beats."""
    periods = np.arange(3, beats_per_s + 1)[:, None]
    in_one_rhythm = np.mean(beats % periods == 0, axis=1).max()
    in_two_intervals = np.sort(np.sum(beats == periods, axis=1))[-2:].sum() / len(beats)
    return bool(max(in_one_rhythm, in_two_intervals) > _NEARLY_ALL)


def is_clockwork(times: Array) -> bool:
    """Return whether ascending times in seconds repeat their intervals as only a stimulator does.

    An interval may come again as the next one or, with paired pulses, as the one after that.
    """
    intervals = np.diff(times)
    if len(times) < MIN_SPIKES:
        return False
    misses = np.abs(intervals[:-2] - [intervals[1:-1], intervals[2:]]).min(axis=0)
    return bool(np.mean(misses < _SAME_INTERVAL_S) > _NEARLY_ALL)


def marked_as(times: Array, events: Mapping[str, Array]) -> str:
    """Return the kind of event at whose very times nearly all of a unit's spikes lie, or ""."""
    edges = thinned(times, _SPIKES_TRIED)[:, None] + np.array([-_ON_EVENT_S, _ON_EVENT_S])
    for kind, marks in events.items():
        before, after = np.searchsorted(marks, edges).T
        is_sparse = len(marks) > 1 and np.median(np.diff(marks)) > 10 * _ON_EVENT_S
        if is_sparse and np.mean(after > before) > _NEARLY_ALL:
            return kind
    return ""


def companions(sorting: Sorting, trains: list[Array], homes: Array) -> Array:
    """Return how many events in its well come with a typical spike of each train, or NaN.

    `trains` holds ascending times, and `homes` the channel of each, or -1 where unknown.
    """
    found, spikes, well_of = np.full(len(trains), np.nan), sorting.spikes, _wells(sorting)
    if not trains or not sorting.has_times or np.any(homes < 0):
        return found
    if spikes is None:
        wells = well_of[sorting.electrodes]
    else:
        wells = well_of[[group[0] for group in spikes.groups]][spikes.group_index]
    for well in np.unique(well_of[homes]):
        units = np.flatnonzero(well_of[homes] == well)
        times = np.sort(sorting.times[wells == well], kind="stable")
        found[units] = [_companions(trains[unit], times) for unit in units]
    return found


def array_wide(sorting: Sorting, n_companions: Array, homes: Array) -> Array:
    """Return which of all units fire, by their `companions`, just when much of their well does."""
    found = np.zeros(len(homes), bool)
    wells = () if np.any(homes < 0) else _wells(sorting)[homes]
    for well in np.unique(wells):
        channels = np.unique(homes[units := wells == well])
        if lie_apart(sorting.positions, channels):
            needed = max(_MIN_COMPANIONS, _COMPANION_SHARE * (len(channels) - 1))
            found[units] = n_companions[units] >= needed
    return found


def _wells(sorting: Sorting) -> Array:
    names = sorting.wells or [""] * len(sorting.channel_names)
    return np.unique(names, return_inverse=True)[1].astype(np.int16)


def _companions(train: Array, everything: Array) -> float:
    """Return how many events come with a typical spike, beyond those just before and after."""
    edges = thinned(train, _SPIKES_TRIED)[:, None] + _AT_ONCE_S * np.array([-3, -1, 1, 3])
    before, within, after = np.diff(np.searchsorted(everything, edges)).T
    return median(within - 1 - (before + after) / 2)


def is_even_across(sorting: Sorting, mean: Array, channels: tuple[int, ...]) -> bool:
    """Whether a mean waveform, (n_samples, len(channels)), is alike on most of a well."""
    at_peak = mean[np.abs(mean).max(axis=1).argmax()]
    alike = np.array(channels)[at_peak / (at_peak[np.abs(at_peak).argmax()] or 1) > _EVEN_SIZE]
    if len(alike) <= _MIN_COMPANIONS or sorting.positions is None:
        return False
    wells = sorting.wells
    in_well = wells.count(wells[channels[0]]) if wells else len(sorting.channel_names)
    return len(alike) > in_well / 2 and lie_apart(sorting.positions, alike)
