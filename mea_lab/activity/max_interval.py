"""MaxInterval, NeuroExplorer's burst detector: five fixed limits, the same for every unit."""

import numpy as np

from ..core.arrays import Array
from .trains import Train, runs

# Cotterill et al. (2016) chose these in their comparison of eight detectors.
DEFAULTS = {
    "begin_ms": 170.0,
    "end_ms": 300.0,
    "gap_ms": 200.0,
    "min_duration_ms": 10.0,
    "min_spikes": 3,
}


def find(
    train: Train,
    begin_ms: float,
    end_ms: float,
    gap_ms: float,
    min_duration_ms: float,
    min_spikes: int,
) -> tuple[Array, Array]:
    """Return the indices of each burst's first and last spike.

    Sampled intervals can equal a limit. As in the reference, no allowance is made for rounding.
    """
    starts, last = runs(train.intervals <= end_ms / 1000)
    openers = np.append(np.flatnonzero(train.intervals < begin_ms / 1000), len(train))
    first = openers[np.searchsorted(openers, starts)]
    first, last = joined(train, first[first < last], last[first < last], gap_ms / 1000)
    is_kept = (train.between(first, last) >= min_duration_ms / 1000) & (
        last - first + 1 >= min_spikes
    )
    return first[is_kept], last[is_kept]


def joined(train: Train, first: Array, last: Array, gap_s: float) -> tuple[Array, Array]:
    """Return the bursts with those less than `gap_s` apart as one."""
    close = np.flatnonzero(train.between(last[:-1], first[1:]) < gap_s)
    return np.delete(first, close + 1), np.delete(last, close)
