"""What spike times say about a cluster: one neuron cannot fire twice within 2 ms."""

import numpy as np

from ....core.arrays import Array
from .. import tuning
from .close_pairs import likeliest_halves
from .whitened_cutouts import Cluster


def split_if_not_refractory(cluster: Cluster, sampling_rate: float) -> list[Cluster]:
    """Cut in two a cluster that is wider than the noise and fires faster than one neuron can."""
    if is_refractory(cluster.times * 1000 / sampling_rate):
        return [cluster]
    is_second = likeliest_halves(cluster.steadied())
    if is_second is None:
        return [cluster]
    return [cluster.select(is_second), cluster.select(~is_second)]


def is_refractory(times: Array) -> bool:
    """Return whether times in ms follow each other too soon as seldom as one neuron's do."""
    period = tuning.REFRACTORY_MS
    violations = n_following(times, times, 0, period)
    later = n_following(times, times, *tuning.LATER_MS) * period / np.ptp(tuning.LATER_MS)
    return bool(violations < max(tuning.MIN_VIOLATIONS, tuning.VIOLATION_SHARE * later))


def n_following(first: Array, second: Array, shortest: float, longest: float) -> int:
    """Count the pairs in which a time of `second` follows one of `first` by a lag in a range."""
    starts, stops = np.searchsorted(np.sort(second), [first + shortest, first + longest], "right")
    return int(np.sum(stops - starts))
