"""Two neurons of nearly one shape, between which no valley shows.

Their spikes vary in size, which hides the small difference in shape, and one may be much rarer.
With size left out, two normal clouds as narrow as the noise fit them far better than one.
"""

import numpy as np

from ....core.arrays import Array
from .. import tuning
from .axes import principal_cloud
from .whitened_cutouts import Cluster, energy

_N_STEPS = 15  # of expectation maximisation
_TAIL_SHARE = 0.1  # of the points, from which the search for a rare cloud starts


def two_shapes(cluster: Cluster) -> Array | None:
    """Return which of a cluster's cut-outs have a second shape, or None if there is one."""
    if len(cluster) < 2 * tuning.PAIR_MIN_SPIKES:
        return None
    along = cluster.mean / (cluster.energy + 1e-9) ** 0.5
    cloud = principal_cloud(cluster.rows - np.outer(cluster.rows @ along, along), 0 * along)
    is_near = cloud.inliers & (energy(cloud.points) < tuning.PAIR_FAR_ENERGY)
    if is_near.sum() < 2 * tuning.PAIR_MIN_SPIKES:
        return None
    everything = cloud.points - cloud.points[is_near].mean(axis=0, dtype=float)
    points = everything[is_near]
    tail = points @ (energy(points) @ points)  # along the axis on which they are most lopsided
    starts = points[:, 0] > 0, tail > np.quantile(tail, 1 - _TAIL_SHARE)
    gain, axis, offset = max((_fit(points, start) for start in starts), key=lambda fit: fit[0])
    n_second = np.sum(points @ axis > offset)
    is_proven = (
        gain > tuning.PAIR_GAIN and min(n_second, len(points) - n_second) >= tuning.PAIR_MIN_SPIKES
    )
    return everything @ axis > offset if is_proven else None


def _fit(points: Array, start: Array) -> tuple[float, Array, float]:
    """Fit two normal clouds of one covariance to centred points.

    Returns by how much their log likelihood beats one cloud's, 0 if they are too close or too wide,
    and the axis and the value on it beyond which the second is likelier.
    """
    n, second = len(points), start.astype(float)
    total = points.T @ points / n + 1e-3 * np.eye(points.shape[1])
    for _ in range(_N_STEPS):
        share = min(max(second.sum() / n, 1e-3), 1 - 1e-3)
        between = second @ points / (n * share * (1 - share))
        axis = np.linalg.solve(total - share * (1 - share) * np.outer(between, between), between)
        squared_gap = between @ axis  # in standard deviations of each cloud
        offset = (0.5 - share) * squared_gap - np.log(share / (1 - share))
        second = 0.5 + 0.5 * np.tanh((points @ axis - offset) / 2)
    if squared_gap < tuning.PAIR_GAP**2 or squared_gap > tuning.PAIR_VARIANCE * (axis @ axis):
        return 0.0, axis, offset
    gap = squared_gap**0.5
    values = points @ axis / gap
    first = np.log(1 - share) - (values + share * gap) ** 2 / 2
    both = np.logaddexp(first, np.log(share) - (values - (1 - share) * gap) ** 2 / 2)
    return float(both.sum() + n / 2 * (1 + np.log(values.var()))), axis, offset
