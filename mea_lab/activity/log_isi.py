"""logISI (Pasquale et al. 2010): each unit's limit is a valley in its histogram of intervals.

The details are those of the program that Cotterill et al. (2016) published. It smooths the
histogram over 5 % of the bins, which is too few to change any, so there is no smoothing here.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array
from .max_interval import joined
from .trains import Train, runs

DEFAULTS = {"cutoff_ms": 100.0, "void": 0.7, "min_spikes": 3}
_BINS_A_DECADE = 10
_LONGEST_MS = 1000.0  # a later valley parts pauses from longer pauses
_FEWEST_SPIKES = 4
_SLACK_S = 1e-10


def find(train: Train, cutoff_ms: float, void: float, min_spikes: int) -> tuple[Array, Array]:
    """Return the indices of each burst's first and last spike."""
    limit_ms = threshold_ms(train, cutoff_ms, void)
    first, last = runs(train.intervals <= limit_ms / 1000 + _SLACK_S)
    if limit_ms > cutoff_ms:  # a burst then needs a core of intervals within the cutoff
        cores = runs(train.intervals <= cutoff_ms / 1000 + _SLACK_S)
        core_first, core_last = joined(train, *cores, limit_ms / 1000)
        core_first = core_first[core_last - core_first + 1 >= min_spikes]
        with_core = np.unique(np.searchsorted(first, core_first, "right") - 1)
        first, last = first[with_core], last[with_core]
    is_kept = last - first + 1 >= min_spikes
    return first[is_kept], last[is_kept]


def threshold_ms(train: Train, cutoff_ms: float, void: float) -> float:
    """Return the longest interval within a burst; NaN where no peak lies below the cutoff."""
    intervals = train.intervals[np.isfinite(train.intervals)] * 1000
    if len(train) < _FEWEST_SPIKES or intervals.max(initial=0) <= 1:
        return np.nan
    decades = int(np.ceil(np.log10(intervals.max())))
    edges = np.logspace(0, decades, _BINS_A_DECADE * decades)
    bins = np.searchsorted(edges[1:-1], intervals[intervals >= 1])
    counts = np.bincount(bins, minlength=len(edges) - 1)
    peaks = _peaks(counts)
    early = peaks[edges[peaks] < cutoff_ms]
    if not len(early):
        return np.nan
    tallest = early[counts[early].argmax()]
    for peak in peaks[peaks > tallest]:
        valley = tallest + counts[tallest:peak].argmin()
        if 1 - counts[valley] / np.sqrt(counts[tallest] * counts[peak]) >= void:
            return float(edges[valley]) if edges[valley] < _LONGEST_MS else cutoff_ms
    return cutoff_ms


def _peaks(counts: Array) -> Array:
    """Return the inner bins that are higher than the two on each side."""
    neighbours = sliding_window_view(np.pad(counts, 2), 5)[:, [0, 1, 3, 4]]
    return np.flatnonzero((counts > neighbours.max(axis=1))[1:-1]) + 1
