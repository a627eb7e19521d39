"""Which electrodes see the same neurons, and which are learnt from together.

One spike reaches two electrodes at a fixed lag. Two neurons that fire together, in a burst or after
a stimulus, never keep time as well. A large array is cut into overlapping tiles, so that memory
does not grow with the electrodes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...core.arrays import Array, thinned
from ...core.chunks import Span, sample_spans
from ...core.layout import same_well
from ...detect.alignment import refine_peaks
from ...detect.grouping import neighbourhoods, padded_table
from ...detect.picker import Picker
from ...detect.preparation import Prepared
from ...match.pursuit.subtraction import pairs_in_ranges
from . import tuning


def squared_distances(positions: Array) -> Array:
    """Return the squared distances between electrodes in µm², (n_channels, n_channels)."""
    return cdist(positions, positions, "sqeuclidean")


def witnesses(prepared: Prepared) -> Array:
    """Return electrodes all over each one's well, (n_channels, k); -1 where too few are distant.

    Without positions, all that are not linked to it count as distant.
    """
    recording, n = prepared.filtered, prepared.filtered.n_channels
    in_well = same_well(recording.wells, n) & (prepared.noise > 0)
    is_far = in_well & ~prepared.linked
    if recording.positions is not None:
        is_far &= squared_distances(recording.positions) > tuning.FAR_UM**2
    table = np.full((n, tuning.N_WITNESSES), -1)
    for channel in np.flatnonzero(is_far.sum(axis=1) >= tuning.MIN_FAR):
        well = np.flatnonzero(in_well[channel])
        table[channel] = well[np.linspace(0, len(well) - 1, table.shape[1]).round().astype(int)]
    return table


def is_everywhere(traces: Array, samples: Array, channels: Array, table: Array) -> Array:
    """Return which peaks of (n_samples, n_channels) are about as large on most `witnesses`."""
    own = traces[samples, channels][:, None]
    shown = traces[samples[:, None], table[channels]] * np.sign(own)
    largest = np.maximum(shown.max(axis=1, keepdims=True), np.abs(own))
    is_even = 2 * np.sum(shown > tuning.EVEN_SHARE * largest, axis=1) > table.shape[1]
    return is_even & (table[channels, 0] >= 0)


def sharing_electrodes(prepared: Prepared) -> Array:
    """Return a boolean matrix of the electrodes whose peaks keep a fixed lag."""
    recording, n = prepared.filtered, prepared.filtered.n_channels
    may_share = same_well(recording.wells, n) & ~prepared.linked
    may_share &= squared_distances(np.asarray(recording.positions)) <= tuning.LINK_REACH_UM**2
    is_sparse = prepared.linked.sum(axis=1) < tuning.DENSE_NEIGHBOURS
    may_share &= np.outer(is_sparse, is_sparse)
    shares = np.zeros((n, n), bool)
    if not may_share.any():
        return shares
    finder = _PeakFinder(prepared)
    spans = sample_spans(recording, tuning.LINK_SAMPLE_S, 1.0)
    pieces = prepared.settings._run(finder.peaks_in, spans, "Grouping")
    times, channels = map(np.concatenate, zip(*pieces, strict=True))
    for channel, n_probes, others, lags in lags_around(times, channels, 2 * tuning.LINK_LAG_MS):
        wanted = may_share[channel, others] & (np.abs(lags) <= tuning.LINK_LAG_MS)
        locked, lag = most_within(others[wanted], lags[wanted], tuning.LOCKED_MS, n)
        # Around that lag and not around 0, or the flank of a wide peak of lags would look sharp.
        close = np.bincount(others[np.abs(lags - lag[others]) <= tuning.LINK_LAG_MS], minlength=n)
        by_chance = np.sqrt(close) / 2  # the standard deviation of such a count, at most
        shares[channel] = (
            (locked >= tuning.LINK_MIN_PEAKS)
            & (locked > tuning.LINK_MIN_SHARE * n_probes)
            & (locked > tuning.LINK_SHARPNESS * close + by_chance)
        )
    return shares | shares.T


def lags_around(
    times: Array, sources: Array, reach_ms: float
) -> Iterator[tuple[int, int, Array, Array]]:
    """Look around some events of each source, which is an electrode or a unit.

    `times` are in ms, ascending. Yields the source, the number of its events that were looked at,
    and the source and lag of every event of another within `reach_ms` of those.
    """
    order = np.argsort(sources, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(sources[order])) + 1) if len(order) else ():
        probes = times[thinned(own, tuning.N_PROBES)]
        probe, near = pairs_in_ranges(*times.searchsorted([probes - reach_ms, probes + reach_ms]))
        is_other = sources[near] != sources[own[0]]
        lags = times[near] - probes[probe]
        yield int(sources[own[0]]), len(probes), sources[near][is_other], lags[is_other]


def most_within(sources: Array, lags: Array, width: float, n_sources: int) -> tuple[Array, Array]:
    """Return for each source the most of its lags that fit within `width`, and their middle."""
    most, middles = np.zeros(n_sources, int), np.zeros(n_sources)
    order = np.lexsort((lags, sources))
    sources, lags = sources[order], lags[order]
    keys = lags + sources * 2 * (np.abs(lags).max(initial=0) + width)
    counts = keys.searchsorted(keys + width, "right") - np.arange(len(keys))
    np.maximum.at(most, sources, counts)
    best = np.flatnonzero(counts == most[sources])
    middles[sources[best]] = lags[best + counts[best] // 2]
    return most, middles


class _PeakFinder:
    def __init__(self, prepared: Prepared) -> None:
        self.picker = Picker.unsigned(prepared, np.eye(len(prepared.noise), dtype=bool))
        self.witnesses = witnesses(prepared)

    def peaks_in(self, span: Span) -> tuple[Array, Array]:
        """Return the times in ms and channels of each electrode's peaks, artefacts left out."""
        first, traces = self.picker.read(span)
        samples, channels, _ = self.picker.peaks(traces, first, span)
        local = ~is_everywhere(traces, samples, channels, self.witnesses)
        fine = first + refine_peaks(traces, samples[local], channels[local])
        order = np.argsort(fine, kind="stable")
        rate = self.picker.prepared.filtered.sampling_rate
        return fine[order] * 1000 / rate, channels[local][order]


class Neighbourhood(NamedTuple):
    """Where the spikes that peak on the `owners` are cut out.

    `channels` are in order of distance, and the first `n_clustered` tell the neurons apart.
    """

    owners: Array
    channels: Array
    n_clustered: int


@dataclass(frozen=True)
class Tile:
    """Neighbourhoods that are learnt from together, with the electrodes around them.

    Attributes
    ----------
    neighbourhoods : list of Neighbourhood
    channels : ndarray of int
        All that are read, ascending. The others here are indexed like this one.
    linked : ndarray of bool, shape (n_channels, n_channels)
    neighbourhood_of : ndarray of int, shape (n_channels,)
        -1 on the rim, which belongs to other tiles.
    columns : ndarray of int, shape (n_neighbourhoods, width)
        Where each neighbourhood's channels are in `channels`, filled up with -1.
    """

    neighbourhoods: list[Neighbourhood]
    channels: Array
    linked: Array
    neighbourhood_of: Array
    columns: Array


def make_tiles(prepared: Prepared) -> list[Tile]:
    """Return tiles in which each electrode in use is owned once."""
    linked, positions = prepared.linked, prepared.filtered.positions
    groups, group_of = neighbourhoods(linked)
    places = np.arange(len(linked))[:, None] if positions is None else positions
    all_of_them = [
        _neighbourhood(np.flatnonzero(group_of == index), np.array(group), linked, places)
        for index, group in enumerate(groups)
    ]
    centres = places[[each.owners[0] for each in all_of_them]]
    parts = _halved(np.arange(len(groups)), centres) if groups else []
    return [_tile([all_of_them[index] for index in part], linked) for part in parts]


def _neighbourhood(owners: Array, group: Array, linked: Array, places: Array) -> Neighbourhood:
    wide = np.flatnonzero(linked[linked[group].any(axis=0)].any(axis=0))  # as a large spike shows
    distances = np.square(places[wide, None] - places[owners]).sum(axis=2).min(axis=1)
    nearest = wide[np.lexsort((distances, ~np.isin(wide, group)))]
    n_clustered = max(len(owners), min(len(group), tuning.CLUSTERED_ELECTRODES))
    return Neighbourhood(owners, nearest[: max(n_clustered, tuning.CUT_ELECTRODES)], n_clustered)


def _halved(indices: Array, places: Array) -> list[Array]:
    """Cut across the longest side until the parts are small enough."""
    if len(indices) <= tuning.TILE_ELECTRODES:
        return [np.sort(indices)]
    along = places[indices, np.ptp(places[indices], axis=0).argmax()]
    halves = np.array_split(indices[np.argsort(along, kind="stable")], 2)
    return [part for half in halves for part in _halved(half, places)]


def _tile(own: list[Neighbourhood], linked: Array) -> Tile:
    channels = np.unique(np.concatenate([each.channels for each in own]))
    neighbourhood_of = np.full(len(channels), -1)
    for index, each in enumerate(own):
        neighbourhood_of[channels.searchsorted(each.owners)] = index
    columns = padded_table([channels.searchsorted(each.channels).tolist() for each in own])
    return Tile(own, channels, linked[np.ix_(channels, channels)], neighbourhood_of, columns)
