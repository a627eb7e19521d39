"""Solutions to the exercises of notebook 5."""

import numpy as np


def gaussian_shares(values, weights, means, widths):
    """Return each Gaussian's share of each value, shape (n_values, n_gaussians)."""
    distances = (values[:, None] - means) / widths
    heights = weights / widths * np.exp(-(distances**2) / 2)  # the factor √(2π) cancels
    return heights / heights.sum(axis=1, keepdims=True)


def pick_features(features, ratings, limit):
    """Return the indices of the kept columns, best first."""
    correlations = np.abs(np.corrcoef(features.T))
    kept = []
    for column in np.argsort(ratings):
        if all(correlations[column, other] <= limit for other in kept):
            kept.append(column)
    return kept
