"""Whether the halves of a split are two clouds, or one cloud cut in two."""

import numpy as np

from ..core.arrays import Array
from ..features.rating import valley_depth

_MAX_AXES = 20
_SPIKES_AN_AXIS = 30  # with fewer, some direction shows a gap by chance


def leading_components(rows: Array) -> Array:
    """Return as many principal components of the rows as their number supports."""
    centred = rows - rows.mean(axis=0)
    n_axes = int(np.clip(len(rows) // _SPIKES_AN_AXIS, 1, _MAX_AXES))
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -n_axes:]


def split_depth(points: Array, labels: Array) -> float:
    """Return the depth, in standard errors, of the valley between groups 0 and 1.

    It is measured along Fisher's discriminant. A linear view of one Gaussian cloud has no valley,
    whereas a feature such as the duration can jump between two values within one unit.
    """
    first, second = points[labels == 0], points[labels == 1]
    spread = np.atleast_2d(np.cov(first.T, bias=True) + np.cov(second.T, bias=True))
    spread += np.eye(len(spread)) * (1e-6 * points.var(axis=0).sum() or 1.0)
    along = points[labels >= 0] @ np.linalg.solve(spread, second.mean(axis=0) - first.mean(axis=0))
    return valley_depth(along, np.sort(along)[len(first) - 1 : len(first) + 1].mean())
