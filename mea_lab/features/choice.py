"""Choosing the best-rated features that do not repeat one another (Bestel et al., 3.2)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from .rating import FeatureRating, standardise


def rank_features(ratings: Sequence[FeatureRating]) -> Array:
    """Return indices, best first: multimodal features by rating, the rest by explained variance."""
    keys = [(rated.rating, -rated.explained_variance) for rated in ratings]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), int)


def choose_features(
    features: ArrayLike,
    ratings: Sequence[FeatureRating],
    *,
    max_features: int = 6,
    max_correlation: float = 0.9,
) -> Array:
    """Go down the ranking, and keep each feature that is not too like one already kept.

    Parameters
    ----------
    features : array_like, shape (n_spikes, n_features)
    ratings : list of FeatureRating
        From `rate_features`.
    max_features : int
        The most that are kept.
    max_correlation : float
        The limit on the absolute correlation of two kept features, above 0 and up to 1.

    Returns
    -------
    ndarray of int
        Column indices, best first. A constant column is kept only if all are constant.
    """
    if not (hasattr(max_features, "__index__") and max_features >= 1):
        raise ValueError(f"max_features must be a whole number from 1 up, not {max_features!r}.")
    if not 0 < max_correlation <= 1:
        raise ValueError(f"max_correlation must lie above 0 and up to 1, not {max_correlation!r}.")
    standard = standardise(np.asarray(features, float))[0]
    left = np.array([j for j in rank_features(ratings) if standard[:, j].any()], int)
    chosen: list[int] = []
    while len(left) and len(chosen) < max_features:
        chosen.append(left[0])
        correlations = np.abs(standard[:, left[0]] @ standard) / len(standard)
        left = left[1:][correlations[left[1:]] <= max_correlation]
    return np.array(chosen or [0])
