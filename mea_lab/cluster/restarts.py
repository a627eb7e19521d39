"""k-means that starts from examples, and is not won over by a few outliers."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array, thinned
from .kmeans import SilhouetteKMeans

_MAX_FITTED = 5000
_COUNTED = 0.8


class RestartedKMeans(ClusterMixin, BaseEstimator):
    """Plain k-means, started many times from rows drawn at random.

    The run with the least sum of squares often spends a cluster on a few far outliers, such as
    overlapping spikes, and merges two units to pay for it. So the run is kept that lies closest to
    the nearest 80 % of the points.

    Parameters
    ----------
    n_clusters : int, optional
        Lowered to the number of distinct points; if not given, `SilhouetteKMeans` chooses it on
        three principal components.
    n_init : int
        Starts.
    random_state : int

    Attributes
    ----------
    labels_ : ndarray, shape (n_points,)
    cluster_centers_ : ndarray, shape (n_clusters, n_features)
    """

    def __init__(
        self, n_clusters: int | None = None, *, n_init: int = 20, random_state: int | None = 0
    ) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Cluster the rows of X, shape (n_points, n_features)."""
        points = validate_data(self, X, dtype=np.float64)
        sample = thinned(points, _MAX_FITTED)
        distinct = np.unique(sample, axis=0)
        count = min(self.n_clusters or self._best_count(sample), len(distinct))
        random = check_random_state(self.random_state)
        starts = [random.choice(len(distinct), count, replace=False) for _ in range(self.n_init)]
        runs = [KMeans(count, init=distinct[start], n_init=1).fit(sample) for start in starts]
        best = min(runs, key=lambda run: _trimmed_cost(run.transform(sample).min(axis=1)))
        self.cluster_centers_ = best.cluster_centers_
        self.labels_ = pairwise_distances_argmin(points, self.cluster_centers_)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the nearest centre of each row of X, shape (n_points,)."""
        check_is_fitted(self)
        points = validate_data(self, X, reset=False, dtype=np.float64)
        return pairwise_distances_argmin(points, self.cluster_centers_)

    def _best_count(self, sample: Array) -> int:
        # Silhouettes shrink with every dimension that holds only noise.
        centred = sample - sample.mean(axis=0)
        leading = centred @ np.linalg.svd(centred, full_matrices=False)[2][:3].T
        return len(SilhouetteKMeans(random_state=self.random_state).fit(leading).cluster_centers_)


def _trimmed_cost(distances: Array) -> float:
    return float(np.sum(np.sort(distances)[: int(_COUNTED * len(distances))] ** 2))
