"""Clustering with no count: cut the points into many pieces, and join all that no valley parts."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

from ..core.arrays import Array
from .modes import SIGNIFICANCE, find_modes


class UnimodalClusters(ClusterMixin, BaseEstimator):
    """Clusters that each have one peak of density along every axis that was tried.

    This is the clustering of the method "auto". It needs no count and assumes no shape.

    Parameters
    ----------
    noise_level : float
        Standard deviation of the noise in every feature, which is 1 after whitening. No valley
        narrower than this is believed.
    significance : float
        How deep a valley must be, in standard errors of the counts.

    Attributes
    ----------
    labels_ : ndarray, shape (n_points,)
    """

    def __init__(self, noise_level: float = 1.0, *, significance: float = SIGNIFICANCE) -> None:
        self.noise_level = noise_level
        self.significance = significance

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Cluster the rows of X, shape (n_points, n_features)."""
        points = validate_data(self, X, dtype=np.float64) / self.noise_level
        self.labels_: Array = np.zeros(len(points), np.int64)
        for label, members in enumerate(find_modes(points, self.significance)):
            self.labels_[members] = label
        return self
