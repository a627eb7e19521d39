"""The difference of two groups within blocks, such as plates. A pair is a block of two."""

from collections.abc import Iterator
from itertools import combinations, product
from math import comb, prod

import numpy as np
from scipy import stats

from ...core.arrays import Array

RESAMPLES = 9999
_CELLS_AT_ONCE = 500_000


def tested(values: Array, is_own: Array, blocks: Array) -> dict[str, float]:
    """Return the groups' means, their difference with its interval, and its two-sided p-value.

    All three arrays have shape (n,). `blocks` ascend from 0, and each holds both groups.
    """
    sizes, own = np.bincount(blocks), np.bincount(blocks, is_own).astype(int)
    weights = own * (sizes - own) / sizes
    weights /= weights.sum()
    mean, mean_control = (
        weights @ (np.bincount(blocks, values * side) / np.bincount(blocks, side))
        for side in (is_own, ~is_own)
    )
    result = {"mean": mean, "mean_control": mean_control, "difference": mean - mean_control}
    if min(own.sum(), (sizes - own).sum()) < 2:
        return result
    centred = values - (np.bincount(blocks, values) / sizes)[blocks]
    scale = centred.std() or 1.0
    centred /= scale

    def t_of(labels: Array) -> Array:
        difference, variance, _ = _estimate(centred, labels, sizes, own, weights)
        return difference / np.sqrt(variance + 1e-8)  # silent wells have no variance

    real = t_of(is_own[None])[0]
    n_ways = prod(map(comb, sizes.tolist(), own.tolist()))
    others = np.concatenate([t_of(labels) for labels in _relabelled(is_own, sizes, own, n_ways)])
    slack, is_drawn = 1e-6 * (1 + abs(real)), n_ways > RESAMPLES
    tail = min(np.sum(others >= real - slack), np.sum(others <= real + slack))
    _, variance, freedom = _estimate(centred, is_own[None], sizes, own, weights)
    reach = stats.t.ppf(0.975, freedom[0]) * scale * np.sqrt(variance[0].round(14))
    return result | {
        "ci_low": result["difference"] - reach,
        "ci_high": result["difference"] + reach,
        "p_value": min(1.0, 2 * (tail + is_drawn) / (len(others) + is_drawn)),
        "least_p": 2 / min(n_ways, RESAMPLES),
    }


def _estimate(
    centred: Array, labels: Array, sizes: Array, own: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """Return the difference, its variance and the degrees of freedom for each row of labels."""
    sums = np.add.reduceat(labels * centred, np.cumsum(sizes) - sizes, axis=1)
    counts, squares = np.array([own, sizes - own]), labels @ centred**2
    difference = sums @ (weights * (1 / counts).sum(axis=0))
    freedoms, total = (counts - 1).sum(axis=1), np.sum(centred**2)
    if counts.min() < 2:  # one variance for both groups, which for pairs is the paired t-test's
        information, freedom = np.sum(counts.prod(axis=0) / sizes), len(centred) - len(sizes) - 1
        left = np.maximum(total - information * difference**2, 0)
        return difference, left / freedom / information, np.full(len(labels), freedom)
    left = np.maximum([squares, total - squares] - (1 / counts) @ (sums**2).T, 0)
    parts = left * np.c_[(1 / counts) @ weights**2 / freedoms]  # as Welch has it
    variance = parts.sum(axis=0)
    return difference, variance, (variance**2 + 1e-30) / ((1 / freedoms) @ parts**2 + 1e-30)


def _relabelled(is_own: Array, sizes: Array, own: Array, n_ways: int) -> Iterator[Array]:
    """Yield rows of labels shuffled within each block: all ways, or as many as we resample."""
    starts = np.cumsum(sizes) - sizes
    if n_ways <= RESAMPLES:
        each = [
            combinations(range(a, a + n), k) for a, n, k in zip(starts, sizes, own, strict=True)
        ]
        labels = np.zeros((n_ways, len(is_own)), bool)
        labels[np.c_[:n_ways], [sum(way, ()) for way in product(*each)]] = True
        yield labels
        return
    rng, step = np.random.default_rng(0), max(1, _CELLS_AT_ONCE // len(is_own))
    for done in range(0, RESAMPLES, step):
        labels = np.tile(is_own, (min(step, RESAMPLES - done), 1))
        yield np.hstack([rng.permuted(part, axis=1) for part in np.split(labels, starts[1:], 1)])
