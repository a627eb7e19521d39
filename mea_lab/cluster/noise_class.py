"""k-means with a class for noise (Hulata et al. 2002, section 5.3)."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from ..core.curation import UNASSIGNED
from .separation import joined

_MIN_CLASS = 10  # points
_STRAY_SHARE = 0.05
_MOST_NOISE_CENTRES = 6


class _Trial(NamedTuple):
    centres: Array
    classes: Array  # of each centre
    n_classes: int  # without noise and strays


class NoiseClassKMeans(ClusterMixin, BaseEstimator):
    """k-means with the fewest centres that separate all spike types from each other and from noise.

    The paper's authors try several numbers of centres and judge by eye. Here a centre is noise if
    most of its points are marked as faint, and centres that are not separated are one class.

    Parameters
    ----------
    n_clusters : int, optional
        The number of classes besides noise, each with one centre. There are fewer if the points
        do not allow as many. By default as many as can be separated.
    max_clusters : int
        The most centres that are tried without `n_clusters`.
    min_separation : float
        Without `n_clusters`, centres are one class if they are closer than this many spreads of
        their points. The halves of one Gaussian cloud are 2.7 apart.
    n_init : int
        Starts of k-means.
    random_state : int

    Attributes
    ----------
    labels_ : ndarray, shape (n_points,)
        -1 is noise.
    cluster_centers_ : ndarray, shape (n_centres, n_features)
    center_labels_ : ndarray, shape (n_centres,)
        The class of each centre.
    n_classes_ : dict of int to int
        How many classes each number of centres that was tried gave.
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        max_clusters: int = 12,
        min_separation: float = 4.0,
        n_init: int = 3,
        random_state: int | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_clusters = max_clusters
        self.min_separation = min_separation
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: None = None, faint: ArrayLike | None = None) -> Self:
        """Find the centres of the rows of X, shape (n_points, n_features).

        `faint`, of bool and shape (n_points,), marks events no larger than noise that crossed the
        threshold. Without it there is no noise class.
        """
        points = validate_data(self, X, dtype=np.float64)
        faint = np.zeros(len(points), bool) if faint is None else np.asarray(faint, bool)
        if faint.shape != (len(points),):
            raise ValueError(f"faint has shape {faint.shape}; give one mark for each row of X.")
        trials = {k: self._trial(points, faint, k) for k in self._counts(points, faint)}
        self.n_classes_ = {k: trial.n_classes for k, trial in trials.items()}
        allowed = [t for t in trials.values() if t.n_classes <= (self.n_clusters or np.inf)]
        # Of equally good trials max returns the first, which has the fewest centres.
        best = max(allowed, key=lambda trial: (trial.n_classes, UNASSIGNED in trial.classes))
        self.cluster_centers_, self.center_labels_ = best.centres, best.classes
        self.labels_ = self.center_labels_[pairwise_distances_argmin(points, best.centres)]
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the class of the centre nearest to each row of X, shape (n_points,)."""
        check_is_fitted(self)
        points = validate_data(self, X, reset=False, dtype=np.float64)
        return self.center_labels_[pairwise_distances_argmin(points, self.cluster_centers_)]

    def _counts(self, points: Array, faint: Array) -> range:
        n_distinct = len(np.unique(points.astype(np.float32), axis=0))
        if self.n_clusters is None:
            fewest, most = 1, max(1, min(self.max_clusters, len(points) // _MIN_CLASS))
        else:
            fewest = self.n_clusters
            most = fewest + min(_MOST_NOISE_CENTRES, int(faint.sum()) // _MIN_CLASS)
        return range(min(fewest, n_distinct), min(most, n_distinct) + 1)

    def _trial(self, points: Array, faint: Array, k: int) -> _Trial:
        kmeans = KMeans(k, n_init=self.n_init, random_state=self.random_state).fit(points)
        sizes = np.bincount(kmeans.labels_, minlength=k)
        is_unit = np.bincount(kmeans.labels_, faint, k) < sizes / 2
        classes = np.full(k, UNASSIGNED)
        if self.n_clusters is not None or k == 1:
            classes[is_unit] = np.arange(is_unit.sum())
            return _Trial(kmeans.cluster_centers_, classes, int(is_unit.sum()))
        is_unit &= sizes >= _MIN_CLASS
        is_stray = is_unit & _are_strays(points, kmeans, sizes)
        solid = np.flatnonzero(is_unit & ~is_stray)
        classes[solid] = joined([points[kmeans.labels_ == c] for c in solid], self.min_separation)
        n_classes = int(classes.max()) + 1
        classes[is_stray] = n_classes + np.arange(is_stray.sum())
        return _Trial(kmeans.cluster_centers_, classes, n_classes)


def _are_strays(points: Array, kmeans: KMeans, sizes: Array) -> Array:
    """Return which clusters are both small and diffuse, as those of overlapping spikes are.

    They must neither reward more centres nor be a bridge between two neurons.
    """
    squares = np.square(points - kmeans.cluster_centers_[kmeans.labels_]).sum(axis=1)
    is_diffuse = np.bincount(kmeans.labels_, squares, len(sizes)) > 2 * np.median(squares) * sizes
    return is_diffuse & (sizes < _STRAY_SHARE * len(points))
