"""A test of unimodality: do values along one axis have a valley between two peaks?"""

import numpy as np

from ..core.arrays import Array

_BINS_PER_SPREAD = 4
_REACH = 40  # spreads from the middle; values further out share the end bins
_DEPTH = 0.85  # with enough values any ripple is significant, so a valley must also be this low
_MIN_GAIN, _MIN_GAP, _MAX_VARIANCE = 7.0, 2.3, 1.35  # log likelihood; noise levels; their square


def deepest_valley(values: Array, spread: float) -> tuple[float, float]:
    """Return how sure the deepest valley is, in standard errors, and where it lies.

    Values are counted in a sliding window, one and two `spread` wide. A valley is a count below
    the highest on both of its sides; the root of a count has a standard error of 1/2.
    """
    middle, step = values.mean(), spread / _BINS_PER_SPREAD
    limit = _REACH * _BINS_PER_SPREAD
    bins = np.minimum(np.maximum((values - middle) / step + limit, 0), 2 * limit).astype(np.intp)
    first = bins.min()
    histogram = np.bincount(bins - first)
    best = (0.0, float(middle))
    for width in (_BINS_PER_SPREAD, 2 * _BINS_PER_SPREAD):
        counts = np.convolve(histogram, np.ones(width))
        peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
        scores = np.sqrt(2 * peaks + 0.75) - np.sqrt(2 * counts + 0.75)
        scores[counts > _DEPTH * peaks] = 0
        deepest = np.flatnonzero(scores == scores.max())
        at = deepest[len(deepest) // 2]
        if scores[at] > best[0]:
            best = (float(scores[at]), float(middle + (first + at + 1 - width / 2 - limit) * step))
    return best


def two_clouds(values: Array) -> float | None:
    """Return where to cut values, in noise levels, that are two clouds as narrow as the noise.

    Two units close together leave too shallow a valley to count. Knowing the noise helps: they
    are far better described by two Gaussians of the noise's width than by a single wide one. A
    unit that varies from spike to spike fails this, since its halves stay wider than the noise.
    """
    low, high = np.sort(values)[[len(values) // 100, -1 - len(values) // 100]]
    values = values[(values >= low - 1) & (values <= high + 1)]
    n, total_variance = len(values), values.var()
    if total_variance < 1.4 or high - low > 12:
        return None
    share, centres, variance = 0.5, np.array([low + 2, high - 2]), 1.0
    for _ in range(20):  # expectation maximisation, with one variance for both
        slope = (centres[1] - centres[0]) / variance
        odds = slope * (values - centres.mean()) + np.log(share / (1 - share))
        upper = 0.5 + 0.5 * np.tanh(odds / 2)
        share = min(max(upper.mean(), 1e-3), 1 - 1e-3)
        centres = np.array([(1 - upper) @ values / (1 - share), upper @ values / share]) / n
        variance = max(total_variance - share * (1 - share) * (centres[1] - centres[0]) ** 2, 0.5)
    densities = np.exp(-((values[:, None] - centres) ** 2) / (2 * variance)) @ [1 - share, share]
    gain = np.log(densities + 1e-300).sum() + n / 2 * (1 + np.log(total_variance / variance))
    gap = centres[1] - centres[0]
    is_clear = gain > _MIN_GAIN and gap > _MIN_GAP and variance < _MAX_VARIANCE
    if not is_clear or min(share, 1 - share) < 0.05 or min(share, 1 - share) * n < 20:
        return None
    return float(centres.mean() - variance * np.log(share / (1 - share)) / gap)
