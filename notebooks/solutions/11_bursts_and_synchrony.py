"""Solutions to the exercises of notebook 11."""

import numpy as np


def count_bursts(times, limit, min_spikes):
    pieces = np.split(times, np.flatnonzero(np.diff(times) > limit) + 1)
    return sum(len(piece) >= min_spikes for piece in pieces)


def time_for_n_spikes(trains, n):
    pooled = np.sort(np.concatenate(trains))
    return pooled[n - 1 :] - pooled[: len(pooled) - n + 1]


def tiled_share(times, window, duration):
    between = np.minimum(np.diff(times), 2 * window).sum()
    ends = min(times[0], window) + min(duration - times[-1], window)
    return (between + ends) / duration
