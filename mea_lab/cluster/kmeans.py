"""k-means that can choose its number of clusters."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin, silhouette_score
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array

_SAMPLE_SIZE = 1000  # silhouettes take time quadratic in the points


class SilhouetteKMeans(ClusterMixin, BaseEstimator):
    """k-means with a given number of clusters, or with the one whose silhouette is best.

    Parameters
    ----------
    n_clusters : int, optional
        Lowered to the number of distinct points, if that is smaller.
    max_clusters : int
        The most that are tried.
    min_silhouette : float
        If no count reaches this, all points are one cluster. Cutting one round cloud in three
        dimensions gives about 0.25, and one long cloud up to 0.55.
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
        min_silhouette: float = 0.4,
        n_init: int = 5,
        random_state: int | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.min_silhouette = min_silhouette
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Cluster the rows of X, shape (n_points, n_features)."""
        points = validate_data(self, X, dtype=np.float64)
        sample = points[:: -(-len(points) // _SAMPLE_SIZE)]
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
            labels = self._kmeans(count).fit_predict(sample)
            self.silhouettes_[count] = float(silhouette_score(sample, labels))
        scores = {1: self.min_silhouette} | self.silhouettes_
        return max(scores, key=scores.__getitem__)

    def _kmeans(self, count: int) -> KMeans:
        return KMeans(count, n_init=self.n_init, random_state=self.random_state)
