"""Finding from the data which electrodes see the same spikes.

One spike reaches two electrodes at a fixed lag. Two neurons that fire together, in a burst or after
a stimulus, never keep time as well.
"""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Array, thinned
from ....core.chunks import Span, sample_spans
from ....core.layout import same_well
from ....detect.alignment import refine_peaks
from ....detect.picker import Picker
from ....detect.preparation import Prepared
from ....match.pursuit.subtraction import pairs_in_ranges
from .. import tuning
from .everywhere import is_everywhere, squared_distances, witnesses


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
