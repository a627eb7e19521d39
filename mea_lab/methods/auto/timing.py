"""What spike times say about clusters: one neuron is refractory, and shrinks during a burst.

Times are those of every cut-out, in ms.
"""

import numpy as np

from ...cluster.valleys import two_clouds
from ...core.arrays import Array
from .axes import principal_cloud
from .whitened_cutouts import Cluster

_REFRACTORY_MS = 2.0
_MIN_VIOLATIONS = 3
_VIOLATION_SHARE = 0.15  # of the pairs that as long a stretch of later lags holds
_BURST_MS = 12.0
_SAME_SHAPE = 0.02  # share of the energy that scaling may leave unexplained


def split_if_not_refractory(cluster: Cluster, times: Array) -> list[Cluster]:
    """Halve a cluster that is wider than the noise and fires faster than one neuron can."""
    own = times[cluster.members]
    violations = _n_following(own, own, 0, _REFRACTORY_MS)
    later = _n_following(own, own, 2 * _REFRACTORY_MS, 4 * _REFRACTORY_MS) / 2
    if violations < max(_MIN_VIOLATIONS, _VIOLATION_SHARE * later):
        return [cluster]
    cloud = principal_cloud(cluster.rows, cluster.mean)
    values = cloud.points[:, 0]
    cut = None if cloud.is_narrow() else two_clouds(values[cloud.inliers], expected=True)
    if cut is None:
        return [cluster]
    halves = cluster.select(values > cut), cluster.select(values <= cut)
    return [part for half in halves for part in split_if_not_refractory(half, times)]


def merge_bursts(clusters: list[Cluster], times: Array) -> list[Cluster]:
    """Join to each cluster the smaller copies of its shape that keep following its spikes."""
    kept: list[Cluster] = []
    for cluster in sorted(clusters, key=lambda cluster: -cluster.energy):
        for index, larger in enumerate(kept):
            if _is_later_in_bursts(cluster, larger, times):
                kept[index] = larger.joined(cluster)
                break
        else:
            kept.append(cluster)
    return sorted(kept, key=len, reverse=True)


def _is_later_in_bursts(small: Cluster, large: Cluster, times: Array) -> bool:
    left = small.energy - (small.mean @ large.mean) ** 2 / large.energy
    if left > 4 + _SAME_SHAPE * small.energy:
        return False
    after = _n_following(times[large.members], times[small.members], 0, _BURST_MS)
    before = _n_following(times[small.members], times[large.members], 0, _BURST_MS)
    return after > 3 * before + max(10, 0.25 * min(len(small), len(large)))


def _n_following(first: Array, second: Array, shortest: float, longest: float) -> int:
    """Count the pairs in which a time of `second` follows one of `first` by a lag in a range."""
    starts, stops = np.searchsorted(np.sort(second), [first + shortest, first + longest], "right")
    return int(np.sum(stops - starts))
