"""Telling clusters that stand apart from pieces of one cloud."""

from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Array


def separation(first: Array, second: Array) -> float:
    """Return the distance between two clusters' centres, in their spreads along that line.

    Each cluster has shape (n_points, n_features). The halves of one Gaussian cloud give 2.7, and
    those of an evenly filled one 3.5.
    """
    line = first.mean(axis=0) - second.mean(axis=0)
    # In many dimensions the centres of few points differ by chance; that part does not count.
    chance = sum(points.var(axis=0).sum() / len(points) for points in (first, second))
    gap = max(line @ line - chance, 0.0)
    spread = np.sqrt(((first @ line).var() + (second @ line).var()) / 2)
    return float(gap / spread) if spread else np.inf if gap else 0.0


def joined(clusters: list[Array], min_separation: float) -> Array:
    """Return a class for each cluster, from 0; those that are not separated share one."""
    close = np.eye(len(clusters), dtype=bool)
    for i, j in combinations(range(len(clusters)), 2):
        close[i, j] = separation(clusters[i], clusters[j]) < min_separation
    return connected_components(close, directed=False)[1]
