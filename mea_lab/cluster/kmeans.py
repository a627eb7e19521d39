"""k-means that can choose its number of clusters."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin, silhouette_score
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array, thinned

_SAMPLE_SIZE, _CLOUD_SIZE = 1000, 500  # silhouettes take time quadratic in the points


class SilhouetteKMeans(ClusterMixin, BaseEstimator):
    """k-means with a given number of clusters, or with the one whose silhouette is best.

    Cutting up a single cloud also gives fair silhouettes, the more so the longer it is. So all
    points are one cluster unless the best beats that of one Gaussian cloud of their shape.

    Parameters
    ----------
    n_clusters : int, optional
        Lowered to the number of distinct points, if that is smaller.
    max_clusters : int
        The most that are tried.
    n_init : int
        Starts of k-means.
    random_state : int

    Attributes
    ----------
    labels_ : ndarray, shape (n_points,)
    cluster_centers_ : ndarray, shape (n_clusters, n_features)
    silhouettes_ : dict of int to float
        The mean silhouette of each count that was tried.
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        max_clusters: int = 8,
        n_init: int = 5,
        random_state: int | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Cluster the rows of X, shape (n_points, n_features)."""
        points = validate_data(self, X, dtype=np.float64)
        sample = thinned(points, _SAMPLE_SIZE)
        n_distinct = len(np.unique(sample, axis=0))
        self.silhouettes_: dict[int, float] = {}
        count = self.n_clusters or self._best_count(sample, n_distinct)
        kmeans = self._kmeans(min(count, n_distinct)).fit(points)
        self.cluster_centers_, self.labels_ = kmeans.cluster_centers_, kmeans.labels_
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the nearest centre of each row of X, shape (n_points,)."""
        check_is_fitted(self)
        points = validate_data(self, X, reset=False, dtype=np.float64)
        return pairwise_distances_argmin(points, self.cluster_centers_)

    def _best_count(self, sample: Array, n_distinct: int) -> int:
        for count in range(2, min(self.max_clusters, n_distinct, len(sample) // 5) + 1):
            self.silhouettes_[count] = self._silhouette(sample, count)
        if not self.silhouettes_:
            return 1
        best = max(self.silhouettes_, key=self.silhouettes_.__getitem__)
        _, widths, _ = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
        cloud = np.random.default_rng(0).normal(size=(_CLOUD_SIZE, len(widths))) * widths
        by_chance = self._silhouette(cloud, best) + 0.03 + 0.7 / len(sample) ** 0.5
        return best if self.silhouettes_[best] > by_chance else 1

    def _silhouette(self, points: Array, count: int) -> float:
        return float(silhouette_score(points, self._kmeans(count).fit_predict(points)))

    def _kmeans(self, count: int) -> KMeans:
        return KMeans(count, n_init=self.n_init, random_state=self.random_state)
