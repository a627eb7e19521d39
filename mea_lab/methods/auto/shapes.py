"""Finding the distinct shapes among whitened cut-outs.

Each cluster is aligned on its own mean, seen along its own principal axes, and split at its
valleys, until none is left. Then clusters that are one shape, perhaps shifted, are merged.
"""

import numpy as np

from ...cluster.modes import find_modes, kmeans_pieces, nearest_centre, parted
from ...core.arrays import Array
from ...core.curation import MIN_SPIKES
from .axes import principal_cloud
from .whitened_cutouts import Cluster, Shiftable, energy, middle

_UNSETTLED = 3  # samples at the start of a cut-out, where whitening has too little to go on
_SURELY_A_UNIT = 150  # overlaps seldom form a cluster this large


def find_shapes(cutouts: Shiftable, max_shift: int, tolerance: float) -> list[Cluster]:
    """Return a cluster for each shape with at least `MIN_SPIKES` cut-outs, the largest first.

    Two shapes are one if no valley parts them, or if at some shift of up to `max_shift` samples
    they differ by less than the share `tolerance` of their energy.
    """
    leaves = _largest_first(_split(cutouts, cutouts.everything()))
    kept: list[Cluster] = []
    for leaf in leaves:
        if len(leaf) < _SURELY_A_UNIT and kept and not any(_is_as_tight(leaf, k) for k in kept):
            continue
        for index, other in enumerate(kept):
            if (merged := _merged(cutouts, other, leaf, max_shift, tolerance)) is not None:
                kept[index] = merged
                break
        else:
            kept.append(leaf)
    return _largest_first(kept)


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


def _split(cutouts: Shiftable, cluster: Cluster) -> list[Cluster]:
    if len(cluster) < MIN_SPIKES:
        return []
    cluster = cutouts.aligned(cluster)
    if len(cluster) < 2 * MIN_SPIKES:
        return [cluster]
    cloud = principal_cloud(cluster.rows, cluster.mean)
    inliers = np.flatnonzero(cloud.inliers)
    is_plain = cloud.is_narrow() and cloud.n_far() < MIN_SPIKES - 2
    modes = [inliers] if is_plain else [inliers[m] for m in find_modes(cloud.points[inliers])]
    if len(modes) == 1:
        leaf = cluster.select(inliers)
        # A rare unit may hide among the outliers, as it has no say in the axes.
        rare = _split(cutouts, cluster.select(~cloud.inliers))
        return [leaf, *(other for other in rare if _is_as_tight(other, leaf))]
    centres = np.array([cluster.rows[mode].mean(axis=0) for mode in modes])
    labels = nearest_centre(cluster.rows, centres)
    for label, mode in enumerate(modes):
        labels[mode] = label
    parts = (cluster.select(labels == label) for label in range(len(modes)))
    return [leaf for part in parts for leaf in _split(cutouts, part)]


def _is_as_tight(cluster: Cluster, other: Cluster) -> bool:
    """Return whether a cluster is one shape, as the other is, and not assorted overlaps."""
    larger_by = max(0, cluster.energy - 1.2 * other.energy)  # a larger spike varies more
    return cluster.scatter <= 1.4 * other.scatter + 0.02 * larger_by


def _largest_first(clusters: list[Cluster]) -> list[Cluster]:
    return sorted(clusters, key=len, reverse=True)


def _merged(
    cutouts: Shiftable, first: Cluster, second: Cluster, max_shift: int, tolerance: float
) -> Cluster | None:
    delay, left = _best_delay(cutouts, first.mean, second.mean, max_shift)
    if left > 0.25 + 25 / (second.energy + 1e-9):
        return None
    both = first.joined(cutouts.read(second.members, second.shifts + delay))
    # Spikes that were detected on another lobe are a biased sample, and partly cut off.
    offset = middle(second.shifts) + delay - middle(first.shifts)
    allowed = tolerance * (1 if abs(offset) < max_shift / 4 else 10)
    # The two halves of a cloud of pure noise differ by this much, so it proves nothing.
    halving = 2.55 * (1 + (first.scatter / len(both)) ** 0.5) ** 2
    if left < allowed + halving / (second.energy + 1e-9):
        return both
    cloud = principal_cloud(both.rows, first.mean)
    is_second = np.arange(len(both)) >= len(first)
    a, b = cloud.points[cloud.inliers & ~is_second], cloud.points[cloud.inliers & is_second]
    if len(a) < 2 or len(b) < 0.3 * len(second):
        return None
    # A few points show no valley, however far away they lie.
    is_far = np.square(a.mean(axis=0) - b.mean(axis=0)).sum() > 25 + 2 * a.var(axis=0).sum()
    return both if not is_far and parted(a, b, are_whole=True) is None else None


def _best_delay(cutouts: Shiftable, first: Array, second: Array, reach: int) -> tuple[float, float]:
    """Return the delay of the first row that best gives the second, and the share of energy left.

    Only the samples that both cover count, and they must hold most of one of the two.
    """
    delays = np.arange(-4 * reach, 4 * reach + 1) / 4
    samples = np.arange(cutouts.length)
    sources = samples - delays[:, None]
    settled = max(0, _UNSETTLED - cutouts.start)
    both = (np.minimum(sources, samples) >= settled) & (sources <= samples[-1])
    both = np.tile(both, cutouts.width)
    firsts, seconds = cutouts.delayed(first, delays) * both, second * both
    seen = energy(firsts), energy(seconds)
    is_enough = (seen[0] > first @ first / 2) | (seen[1] > second @ second / 2)
    left = np.where(is_enough, energy(firsts - seconds) / (np.minimum(*seen) + 1e-9), np.inf)
    return float(delays[left.argmin()]), float(left.min())
