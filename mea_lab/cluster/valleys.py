"""Tests of unimodality: whether values on one axis, in noise levels, are one cloud or two."""

import numpy as np

from ..core.arrays import Array
from ..core.compiled import compiled

_BINS_PER_SPREAD = 4  # places a cut to an eighth of a cloud's standard deviation
_WINDOWS = (1, 2, 6)  # spreads; the widest shows a few scattered values far from the rest
_REACH = 40  # spreads from the mean; values further out share the end bins
_DEPTH = 0.85  # with enough values any ripple is significant, so a valley must also be this low

_MIN_GAIN = 7.0  # log likelihood by which two clouds must beat one
_MIN_GAP = 2.3  # noise levels; closer clouds look like one, and would be confused too often
_PAIR_REACH = 7.0  # clouds further apart show a valley; values further out are overlaps
_MAX_VARIANCE = 1.35  # noise variances; a wider cloud is a unit that varies
_MIN_VARIANCE = 0.5  # no cloud is narrower than the noise by more
_MIN_COUNT = 20  # values in each cloud; fewer may be a tail
_N_STEPS = 15  # of expectation maximisation, after which the clouds hardly move


def deepest_valley(values: Array, spread: float) -> tuple[float, float]:
    """Return how sure the deepest valley is, in standard errors, and where it lies.

    Values are counted in sliding windows, a few `spread` wide. A valley is a count below
    the highest on both of its sides; the root of a count has a standard error of 1/2.
    """
    step, start = spread / _BINS_PER_SPREAD, values.sum() / len(values) - _REACH * spread
    below, later_peak = np.zeros((2, 2 * _REACH * _BINS_PER_SPREAD), np.int64)
    score, cut = _scan((values - start) / step, below, later_peak)
    return score, start + cut * step


def two_clouds(values: Array) -> float | None:
    """Return where to cut values that are two clouds as narrow as the noise, or else None.

    Two similar units leave too shallow a valley to count. Knowing the noise helps: two Gaussians
    of its width describe them far better than one wide one. A unit that varies from spike to
    spike fails this, as its halves stay wider than the noise.
    """
    centre = np.median(values)
    values = values[np.abs(values - centre) < _PAIR_REACH]
    n, total_variance = len(values), values.var() if len(values) else 0.0
    if n < 2 * _MIN_COUNT or total_variance < _MAX_VARIANCE:
        return None
    share, variance = 0.5, 1.0
    centres = values.mean() + np.array([-1, 1]) * (total_variance - variance) ** 0.5
    for _ in range(_N_STEPS):  # with one variance for both
        gap = centres[1] - centres[0]
        odds = gap / variance * (values - centres.sum() / 2) + np.log(share / (1 - share))
        upper = 0.5 + 0.5 * np.tanh(odds / 2)
        share = min(max(upper.sum() / n, 1e-3), 1 - 1e-3)
        centres = np.array([(1 - upper) @ values / (1 - share), upper @ values / share]) / n
        variance = max(
            total_variance - share * (1 - share) * (centres[1] - centres[0]) ** 2, _MIN_VARIANCE
        )
    densities = np.exp(-((values[:, None] - centres) ** 2) / (2 * variance)) @ [1 - share, share]
    gain = np.log(densities + 1e-300).sum() + n / 2 * (1 + np.log(total_variance / variance))
    gap = centres[1] - centres[0]
    if not (gain > _MIN_GAIN and gap > _MIN_GAP and variance < _MAX_VARIANCE):
        return None
    cut = centres.mean() - variance * np.log(share / (1 - share)) / gap
    fewer = min(np.sum(values > cut), np.sum(values <= cut))
    return float(cut) if fewer >= _MIN_COUNT else None


@compiled
def _scan(bins: Array, below: Array, later_peak: Array) -> tuple[float, float]:
    for value in bins:
        below[min(max(int(value), 1), len(below) - 1)] += 1
    for i in range(1, len(below)):
        below[i] += below[i - 1]
    best, first, last = 0.0, 0.0, 0.0
    for spreads in _WINDOWS:
        width, peak = spreads * _BINS_PER_SPREAD, 0
        for i in range(len(below) - 1, width - 1, -1):
            later_peak[i] = peak = max(peak, below[i] - below[i - width])
        peak = 0
        for i in range(width, len(below)):
            count = below[i] - below[i - width]
            peak = max(peak, count)
            lower_peak = min(peak, later_peak[i])
            if count < _DEPTH * lower_peak:
                score = (2 * lower_peak + 0.75) ** 0.5 - (2 * count + 0.75) ** 0.5
                if score > best:
                    best, first, last = score, i + 1 - width / 2, i + 1 - width / 2
                elif score == best and last == i - width / 2:
                    last += 1
    return best, (first + last) / 2  # the middle of an empty stretch
