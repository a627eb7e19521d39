"""Finding the distinct shapes among whitened cut-outs: split first, then merge."""

import numpy as np

from ....cluster.modes import kmeans_pieces
from .. import tuning
from .clouds import Cluster, Shiftable, energy, principal_cloud
from .merging import Leniency, merged
from .splitting import is_as_tight, split


def find_shapes(cutouts: Shiftable, spikes: Cluster, leniency: Leniency) -> list[Cluster]:
    """Return a cluster for each shape with at least `MIN_SPIKES` spikes, the largest first."""
    kept: list[Cluster] = []
    loose: list[Cluster] = []
    for leaf in largest_first(split(cutouts, spikes, leniency.knows_noise)):
        is_doubtful = kept and len(leaf) < tuning.SURELY_A_UNIT
        if is_doubtful and not any(is_as_tight(leaf, other) for other in kept):
            loose.append(leaf)
        else:
            kept = _merged_into(kept, leaf, cutouts, leniency)
    # A unit whose shape varies much may have come out in parts, each too small to count.
    wholes: list[Cluster] = []
    for leaf in loose if sum(map(len, loose)) >= tuning.SURELY_A_UNIT else ():
        wholes = _merged_into(wholes, leaf, cutouts, leniency)
    for whole in wholes:
        if len(whole) >= tuning.SURELY_A_UNIT:
            kept = _merged_into(kept, whole, cutouts, leniency)
    return kept


def _merged_into(
    clusters: list[Cluster], new: Cluster, cutouts: Shiftable, leniency: Leniency
) -> list[Cluster]:
    for other in clusters:
        larger, smaller = largest_first([other, new])
        if (both := merged(cutouts, larger, smaller, leniency)) is not None:
            # What has grown may now reach a cluster that it passed, as a drifting unit does.
            rest = [cluster for cluster in clusters if cluster is not other]
            return _merged_into(rest, both, cutouts, leniency)
    return largest_first([*clusters, new])


def largest_first(clusters: list[Cluster]) -> list[Cluster]:
    """Return the clusters in descending order of their number of spikes."""
    return sorted(clusters, key=len, reverse=True)


def with_count(clusters: list[Cluster], count: int) -> list[Cluster]:
    """Keep the first `count` clusters, or cut up the most varied until there are as many."""
    clusters = clusters[:count]
    if len(clusters) in (0, count):
        return clusters
    clouds = [principal_cloud(cluster.rows, cluster.mean) for cluster in clusters]
    widths = np.array([energy(cloud.points[cloud.inliers, :1]).sum() for cloud in clouds])
    shares = np.ones(len(clusters), int)
    while shares.sum() < count:
        shares[np.argmax(widths / shares**2)] += 1
    return [
        cluster.select(piece)
        for cluster, cloud, share in zip(clusters, clouds, shares, strict=True)
        for piece in kmeans_pieces(cloud.points[:, : max(1, share - 1)], share, n_steps=30)
    ]
