"""Statistics of spike trains."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, thinned
from ..core.checks import check_positive
from .pairing import ROUNDING_S

REFRACTORY_MS = 2.0
_MOST_FIRSTS = 5000


def intervals_ms(times: ArrayLike) -> Array:
    """Return the intervals in ms, shape (n - 1,), between spike times in seconds, shape (n,)."""
    return np.diff(np.sort(known_times("times", times))) * 1000


def refractory_violations(times: ArrayLike, *, refractory_ms: float = REFRACTORY_MS) -> float:
    """Return the share, 0 to 1, of intervals shorter than one neuron can fire; NaN without any.

    Parameters
    ----------
    times : array_like, shape (n,)
        Of one unit, in seconds.
    refractory_ms : float
        Shorter intervals count.
    """
    limit = check_positive("refractory_ms", refractory_ms, "ms") - 1000 * ROUNDING_S
    intervals = intervals_ms(times)
    return float(np.mean(intervals < limit)) if len(intervals) else np.nan


def close_spikes(times: Array, refractory_ms: float) -> tuple[float, float]:
    """Return the pairs of ascending times within the refractory period, and how many are expected.

    The expectation comes from lags of two to six such periods, so that it allows for bursts.
    """
    period = refractory_ms / 1000
    firsts = thinned(times, _MOST_FIRSTS)
    later = np.searchsorted(times, firsts + 6 * period) - np.searchsorted(
        times, firsts + 2 * period
    )
    too_soon = np.count_nonzero(np.diff(times) < period - ROUNDING_S)
    return int(too_soon), later.mean() * len(times) / 4


def correlogram(
    times: ArrayLike,
    others: ArrayLike | None = None,
    *,
    window_ms: float = 50.0,
    bin_ms: float = 1.0,
) -> tuple[Array, Array]:
    """Count the spikes of `others` at each lag after the spikes of `times`.

    Parameters
    ----------
    times, others : array_like, shape (n,) and (m,)
        In seconds. Without `others` this is the autocorrelogram, where no spike pairs with itself.
    window_ms : float
        Lags reach this far to both sides, rounded to whole bins.
    bin_ms : float
        Width of a bin.

    Returns
    -------
    counts : ndarray of int, shape (n_bins,)
    edges_ms : ndarray, shape (n_bins + 1,)
        As from `numpy.histogram`. One edge is zero, and the bins beside it share the spikes at
        the very same time, so that swapping the trains mirrors the counts.
    """
    width = check_positive("bin_ms", bin_ms, "ms")
    n_side = max(1, round(check_positive("window_ms", window_ms, "ms") / width))
    edges_ms = np.arange(-n_side, n_side + 1) * width
    first = np.sort(known_times("times", times))
    second = first if others is None else np.sort(known_times("others", others))
    # A lag on an edge falls outwards on both sides, so that the two sides are alike.
    outer = edges_ms[n_side + 1 :] / 1000 - ROUNDING_S
    counts = np.diff(
        pairs_up_to(first, second, np.r_[-outer[::-1], -ROUNDING_S, ROUNDING_S, outer])
    )
    at_zero = counts[n_side] - (len(first) if others is None else 0)
    # An odd one goes by an order of the two trains, which a swap reverses.
    before = (at_zero + (at_zero % 2 and first.tobytes() < second.tobytes())) // 2
    counts = np.delete(counts, n_side)
    counts[n_side - 1 : n_side + 1] += before, at_zero - before
    return counts, edges_ms


def pairs_up_to(first: Array, second: Array, lags_s: Array) -> Array:
    """Count the pairs of two ascending trains with a lag from the least of `lags_s` to each."""
    starts, stops = (np.searchsorted(second, first + lag) for lag in (lags_s.min(), lags_s.max()))
    counts = stops - starts
    if counts.sum() > len(first) * len(lags_s) / 4:  # then a pass for each lag is quicker
        return np.array([(np.searchsorted(second, first + lag) - starts).sum() for lag in lags_s])
    partners = np.arange(counts.sum()) + np.repeat(stops - np.cumsum(counts), counts)
    return np.searchsorted(np.sort(second[partners] - np.repeat(first, counts)), lags_s)


def known_times(name: str, times: ArrayLike) -> Array:
    """Return `times` as a vector of floats, or raise a ValueError if they are not spike times."""
    array = np.asarray(times, float)
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}; give one time in seconds a spike.")
    if not np.isfinite(array).all():
        raise ValueError(
            f"{name} holds NaN or infinity, so the spike times are unknown. Cut-outs get theirs "
            "from ml.Spikes(waveforms, sampling_rate, times)."
        )
    return array
