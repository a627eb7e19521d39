"""Splitting cut-outs at valleys of their density.

Each cluster is aligned on its own mean, seen along its own principal axes, and split at its
valleys, until none is left.
"""

from dataclasses import replace

import numpy as np

from ....cluster.modes import find_modes, nearest_centre
from ....core.arrays import Array
from ....core.curation import MIN_SPIKES
from .. import tuning
from .close_pairs import two_shapes
from .clouds import Cloud, Cluster, Shiftable, principal_cloud


def split(cutouts: Shiftable, cluster: Cluster, knows_noise: bool) -> list[Cluster]:
    """Return the parts of a cluster that have no valley, and at least `MIN_SPIKES` cut-outs."""
    if len(cluster) < MIN_SPIKES:
        return []
    cluster = seen = cutouts.aligned(cluster)
    if len(cluster) < 2 * MIN_SPIKES:
        return [cluster]
    cloud = principal_cloud(cluster.rows, cluster.mean)
    is_narrow = cloud.is_narrow() and cloud.n_far() < tuning.FEWEST_FAR
    modes = [np.flatnonzero(cloud.inliers)] if is_narrow else _modes(cluster, cloud, knows_noise)
    if (
        len(modes) == 1 and not is_narrow and cluster.drift is not None
    ):  # drift smears clouds into each other
        seen = cluster.steadied()
        modes = _modes(seen, principal_cloud(seen.rows, seen.mean), knows_noise)
    if len(modes) == 1:
        leaf = replace(cluster.select(modes[0]), is_narrow=is_narrow)
        # A rare unit may hide among the outliers, as it has no say in the axes.
        rare = split(
            cutouts, cluster.select(np.delete(np.arange(len(cluster)), modes[0])), knows_noise
        )
        return [leaf, *(other for other in rare if is_as_tight(other, leaf))]
    labels = nearest_centre(seen.rows, np.array([seen.rows[mode].mean(axis=0) for mode in modes]))
    for label, mode in enumerate(modes):
        labels[mode] = label
    parts = (cluster.select(labels == label) for label in range(len(modes)))
    return [leaf for part in parts for leaf in split(cutouts, part, knows_noise)]


def is_as_tight(cluster: Cluster, other: Cluster) -> bool:
    """Return whether a cluster is one shape, as the other is, and not assorted overlaps."""
    larger_by = max(0, cluster.energy - tuning.SAME_SIZE * other.energy)
    return is_tight(cluster, other.scatter, larger_by)


def is_tight(cluster: Cluster, scatter: float, energy: float) -> bool:
    """Return whether a cluster scatters little more than so much, and a spike of this energy."""
    limit = tuning.TIGHT_SCATTER * scatter + tuning.SHAPE_VARIATION * energy
    return cluster.scatter <= limit or cluster.steadied().scatter <= limit


def _modes(cluster: Cluster, cloud: Cloud, knows_noise: bool) -> list[Array]:
    """Return the indices of each mode; outliers are in none."""
    inliers = np.flatnonzero(cloud.inliers)
    modes = [inliers[mode] for mode in find_modes(cloud.points[inliers])]
    is_second = two_shapes(cluster) if len(modes) == 1 and knows_noise else None
    if is_second is None:
        return modes
    return [np.flatnonzero(cloud.inliers & side) for side in (is_second, ~is_second)]
