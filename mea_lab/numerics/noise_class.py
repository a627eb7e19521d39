"""k-means with a class for noise (Hulata et al. 2002, section 5.3)."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from ..core.curation import MIN_SPIKES, UNASSIGNED
from .separation import joined, separation

_SLIVER = 30  # points
_STRAY_SHARE = 0.05  # of all points
_NOISE_SHARE = 0.7  # of faint points, in the noise and a cluster that touches it
_NOISE_CENTRES = 3  # noise has several forms


class _Trial(NamedTuple):
    centres: Array
    classes: Array  # of each centre
    n_classes: int  # without noise and strays


class NoiseClassKMeans(ClusterMixin, BaseEstimator):
    """k-means with the fewest centres that separate all spike types from each other and from noise.

    The paper's authors try several numbers of centres and judge by eye. Here the events marked as
    faint give up to three centres for noise, and the others the centres for spikes. Any centre
    that draws mostly faint events is noise, and centres that are not separated are one class.

    Parameters
    ----------
    n_clusters : int, optional
        The number of classes besides noise, each with one centre. There are fewer if the points
        do not allow as many. By default as many as can be separated.
    max_clusters : int
        The most centres for spikes that are tried without `n_clusters`.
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
        How many classes each number of centres for spikes gave.
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        max_clusters: int = 12,
        min_separation: float = 4.0,
        n_init: int = 4,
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
        clear = points[~faint]
        noise = self._centres(points[faint], min(_NOISE_CENTRES, faint.sum() // MIN_SPIKES))
        most = max(1, min(self.max_clusters, len(clear) // MIN_SPIKES))
        counts = [self.n_clusters] if self.n_clusters else range(1, most + 1)
        trials = {k: self._trial(points, faint, self._centres(clear, k), noise) for k in counts}
        self.n_classes_ = {k: trial.n_classes for k, trial in trials.items()}
        best = max(trials.values(), key=lambda trial: trial.n_classes)  # the first of equals
        self.cluster_centers_, self.center_labels_ = best.centres, best.classes
        self.labels_ = best.classes[pairwise_distances_argmin(points, best.centres)]
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the class of the centre nearest to each row of X, shape (n_points,)."""
        check_is_fitted(self)
        points = validate_data(self, X, reset=False, dtype=np.float64)
        return self.center_labels_[pairwise_distances_argmin(points, self.cluster_centers_)]

    def _centres(self, points: Array, k: int) -> Array:
        k = min(k, len(np.unique(points.astype(np.float32), axis=0)))
        if not k:
            return points[:0]
        kmeans = KMeans(k, n_init=self.n_init, random_state=self.random_state)
        return kmeans.fit(points).cluster_centers_

    def _trial(self, points: Array, faint: Array, units: Array, noise: Array) -> _Trial:
        if not len(units):
            return _Trial(points.mean(axis=0, keepdims=True), np.array([UNASSIGNED]), 0)
        centres = np.vstack([units, noise])
        # A noise centre that draws mostly clear events lies inside a weak neuron, and goes.
        kept = _mostly(faint, pairwise_distances_argmin(points, centres), len(centres))
        kept[: len(units)] = True
        centres = centres[kept]
        nearest = pairwise_distances_argmin(points, centres)
        is_unit = ~_mostly(faint, nearest, len(centres))
        is_unit[len(units) :] = False
        if self.n_clusters:
            classes = _numbered(np.arange(len(centres)), is_unit)
            return _Trial(centres, classes, int(is_unit.sum()))
        return self._joined_trial(points, faint, centres, nearest, is_unit)

    def _joined_trial(
        self, points: Array, faint: Array, centres: Array, nearest: Array, is_unit: Array
    ) -> _Trial:
        """Decide which of the centres that are not noise make one neuron."""
        sizes = np.bincount(nearest, minlength=len(centres))
        clusters = [points[nearest == centre] for centre in range(len(centres))]
        noise = np.flatnonzero(~is_unit & (sizes > 0))
        is_unit = is_unit & (sizes > 0)
        for centre in np.flatnonzero(is_unit):  # the tail of the noise is no neuron either
            if any(separation(clusters[centre], clusters[n]) < self.min_separation for n in noise):
                is_unit[centre] = faint[np.isin(nearest, [centre, *noise])].mean() < _NOISE_SHARE
        is_solid = is_unit & ~_are_strays(points - centres[nearest], nearest, sizes)
        classes = len(centres) + np.arange(len(centres))
        solid = [clusters[centre] for centre in np.flatnonzero(is_solid)]
        classes[is_solid] = _without_slivers(solid, self.min_separation)
        is_unit &= np.bincount(classes, sizes)[classes] >= MIN_SPIKES
        n_classes = len(np.unique(classes[is_unit & is_solid]))
        return _Trial(centres, _numbered(classes, is_unit), n_classes)


def _without_slivers(clusters: list[Array], min_separation: float) -> Array:
    """Return a class for each cluster, as `joined` does, and test the small classes once more.

    A few points of a cloud can stand apart from each of its other pieces, but not from their sum.
    """
    classes = joined(clusters, min_separation)
    whole = [
        np.concatenate([clusters[i] for i in np.flatnonzero(classes == each)])
        for each in np.unique(classes)
    ]
    for small in [each for each, points in enumerate(whole) if len(points) < _SLIVER]:
        gaps = [
            separation(whole[small], other) if len(other) >= _SLIVER else np.inf for other in whole
        ]
        if min(gaps) < min_separation:
            classes[classes == small] = np.argmin(gaps)
    return classes


def _numbered(classes: Array, is_unit: Array) -> Array:
    """Return the classes of the units counted from 0, and -1 for the others."""
    return np.where(is_unit, np.searchsorted(np.unique(classes[is_unit]), classes), UNASSIGNED)


def _mostly(marks: Array, clusters: Array, n_clusters: int) -> Array:
    """Return in which clusters more than half of the points are marked."""
    return np.bincount(clusters, marks - 0.5, n_clusters) > 0


def _are_strays(deviations: Array, clusters: Array, sizes: Array) -> Array:
    """Return which clusters are both small and diffuse, as those of overlapping spikes are.

    They must neither reward more centres nor be a bridge between two neurons.
    """
    squares = np.square(deviations).sum(axis=1)
    is_diffuse = np.bincount(clusters, squares, len(sizes)) > 2 * np.median(squares) * sizes
    return is_diffuse & (sizes < _STRAY_SHARE * len(clusters))
