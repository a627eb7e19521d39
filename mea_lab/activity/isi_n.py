"""Network bursts by ISI_N (Bakkum et al. 2014): N spikes of a well in a short time."""

import numpy as np

from ..core.arrays import Array
from .trains import Train, runs

EDGES_MS = np.logspace(-1, 7, 81)  # ten bins a decade


def time_for(train: Train, n: int) -> Array:
    """Return ISI_N: the seconds that the `n` spikes from each one on take."""
    return train.between(slice(None, 1 - n), slice(n - 1, None))


def bursts(train: Train, n: int, threshold_ms: float) -> tuple[Array, Array]:
    """Return the index of each burst's first and last spike."""
    is_quick = time_for(train, n) <= threshold_ms / 1000
    if not is_quick.any():
        return np.empty(0, int), np.empty(0, int)
    is_member = np.convolve(is_quick, np.ones(n)) > 0
    starts, ends = runs(is_member[:-1] & is_member[1:] & np.isfinite(train.intervals))
    slow = np.append(np.flatnonzero(~is_quick) + n - 1, len(train))
    found = []
    for first, end in zip(starts.tolist(), ends.tolist(), strict=True):
        while end - first + 1 >= n:
            # Once it has n spikes, a burst ends before the spike that makes the last n slow.
            last = min(end, int(slow[slow.searchsorted(first + n)]) - 1)
            found.append((first, last))
            first = last + 1
    firsts, lasts = np.array(found, int).reshape(-1, 2).T
    return firsts, lasts
