"""Ward's hierarchical clustering, cut where two indices agree (Just et al., section II C)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.metrics import pairwise_distances_argmin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from ..numerics.separation import joined

_POINTS_PER_CLUSTER = 10  # with fewer, both indices only follow chance


class WardClusters(ClusterMixin, BaseEstimator):
    """Ward's method, with the smaller count of those that two indices of validity prefer.

    Neither index can prefer a single cluster: see `min_separation`.

    Parameters
    ----------
    n_clusters : int, optional
        Lowered to the number of distinct points, if that is smaller.
    max_clusters : int
        The most that the indices consider, and never more than one for every 10 points.
    min_separation : float
        Not in the paper. Without `n_clusters`, join clusters that are closer than this many
        spreads of their points; 4 rejoins the halves of one cloud.
    sample_size : int
        The tree needs memory quadratic in its points, so it is built from at most this many,
        evenly spread. The others go to the nearest centre.

    Attributes
    ----------
    labels_ : ndarray, shape (n_points,)
    cluster_centers_ : ndarray, shape (n_centres, n_features)
        Of the branches into which the tree was cut.
    center_labels_ : ndarray, shape (n_centres,)
        The cluster of each centre; they differ unless `min_separation` joined some.
    sample_indices_ : ndarray, shape (n_sampled,)
        The points that are the leaves of the tree.
    linkage_ : ndarray, shape (n_sampled - 1, 4)
        The tree, in SciPy's format.
    calinski_harabasz_, krzanowski_lai_ : dict of int to float
        The index of each count; higher is better.
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        max_clusters: int = 10,
        min_separation: float = 0.0,
        sample_size: int = 4000,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.min_separation = min_separation
        self.sample_size = sample_size

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Cluster the rows of X, shape (n_points, n_features)."""
        points = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        if self.sample_size < 2:
            raise ValueError(f"sample_size must be at least 2, not {self.sample_size!r}.")
        n_sampled = min(len(points), self.sample_size)
        self.sample_indices_ = np.arange(n_sampled) * len(points) // n_sampled
        sample = points[self.sample_indices_]
        self.linkage_ = linkage(sample, "ward")
        # A join at height h adds h²/2 to the sum of squares, so the tree holds W(k) for every k.
        within = np.cumsum(np.append(0, self.linkage_[:, 2] ** 2 / 2))[::-1]
        n_distinct = 1 + int(np.sum(within > 1e-12 * np.square(sample).sum()))
        most = min(self.max_clusters, n_distinct, n_sampled // _POINTS_PER_CLUSTER)
        self.calinski_harabasz_ = calinski_harabasz(within, most)
        self.krzanowski_lai_ = krzanowski_lai(within, most, points.shape[1])
        count = self.n_clusters or min(_best(self.calinski_harabasz_), _best(self.krzanowski_lai_))

        branches = fcluster(self.linkage_, min(count, n_distinct), "maxclust") - 1
        clusters = [sample[branches == branch] for branch in range(branches.max() + 1)]
        self.cluster_centers_ = np.array([cluster.mean(axis=0) for cluster in clusters])
        self.center_labels_ = joined(clusters, 0 if self.n_clusters else self.min_separation)
        nearest = pairwise_distances_argmin(points, self.cluster_centers_)
        nearest[self.sample_indices_] = branches
        self.labels_ = self.center_labels_[nearest]
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the cluster of the centre nearest to each row of X, shape (n_points,)."""
        check_is_fitted(self)
        points = validate_data(self, X, reset=False, dtype=np.float64)
        return self.center_labels_[pairwise_distances_argmin(points, self.cluster_centers_)]


def calinski_harabasz(within: Array, most: int) -> dict[int, float]:
    """Return the variance between clusters over that within them, for 2 to `most` clusters.

    `within[k - 1]`, shape (n_points,), is the sum of squares within k clusters.
    """
    n, total = len(within), within[0]
    return {
        k: _ratio((total - within[k - 1]) / (k - 1), within[k - 1] / (n - k))
        for k in range(2, most + 1)
    }


def krzanowski_lai(within: Array, most: int, n_features: int) -> dict[int, float]:
    """Return the gain of the k-th cluster over that of the next, for 2 to `most` clusters.

    `within` is as for `calinski_harabasz`.
    """
    # Cutting an evenly filled cloud into k leaves this product the same.
    level = {k: k ** (2 / n_features) * within[k - 1] for k in range(1, most + 2)}
    return {
        k: _ratio(abs(level[k - 1] - level[k]), abs(level[k] - level[k + 1]))
        for k in range(2, most + 1)
    }


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below else np.inf


def _best(index: dict[int, float]) -> int:
    return max(index, key=index.__getitem__, default=1)
