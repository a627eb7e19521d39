"""Finding from the data which electrodes see the same spikes."""

import numpy as np

from ...core.arrays import Array

_TOGETHER_MS, _FLANK_MS = 0.5, 3.0
_MIN_SHARE, _MIN_SCORE = 0.1, 5.0


def coinciding(times: Array, sources: Array, n_sources: int) -> tuple[Array, Array]:
    """Count the events that two sources have within 0.5 ms, beyond what chance gives.

    Chance is judged from lags of 0.5 to 3 ms, so that bursts of a whole network do not count.

    Parameters
    ----------
    times : ndarray, shape (n,)
        Ascending, in seconds.
    sources : ndarray of int, shape (n,)
        The electrode or unit of each event.
    n_sources : int

    Returns
    -------
    excess, chance : ndarray, shape (n_sources, n_sources)
    """
    near, flanking = np.zeros((2, n_sources**2))
    earlier = np.arange(len(times))
    for step in range(1, len(times)):
        earlier = earlier[earlier + step < len(times)]
        lags_ms = 1000 * (times[earlier + step] - times[earlier])
        earlier, lags_ms = earlier[lags_ms <= _FLANK_MS], lags_ms[lags_ms <= _FLANK_MS]
        if not len(earlier):
            break
        pairs = sources[earlier] * n_sources + sources[earlier + step]
        np.add.at(near, pairs[lags_ms <= _TOGETHER_MS], 1)
        np.add.at(flanking, pairs[lags_ms > _TOGETHER_MS], 1)
    near, flanking = (counts.reshape(n_sources, n_sources) for counts in (near, flanking))
    chance = (flanking + flanking.T) * _TOGETHER_MS / (_FLANK_MS - _TOGETHER_MS)
    return near + near.T - chance, chance


def sharing_electrodes(times: Array, channels: Array, n_channels: int) -> Array:
    """Return a boolean matrix of the electrodes whose peaks coincide; see `coinciding`."""
    excess, chance = coinciding(times, channels, n_channels)
    counts = np.bincount(channels, minlength=n_channels)
    fewer = np.minimum.outer(counts, counts)
    return (excess > _MIN_SCORE * np.sqrt(chance + 2)) & (excess > _MIN_SHARE * fewer)
