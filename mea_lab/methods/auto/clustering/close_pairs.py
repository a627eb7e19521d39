"""Two neurons of nearly one shape, between which no valley shows.

Two normal clouds are fitted to the cut-outs by expectation maximisation. Either they fit so much
better than one that this proves two neurons, or spike times have proved it, and the fit only says
where to cut.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from .. import tuning
from .clouds import Cloud, Cluster, energy, principal_cloud

_N_STEPS = 15  # after which clouds that can be proved hardly move
_N_CLOSE_STEPS = 100  # the shares of closer clouds settle far more slowly
_TAIL_SHARE = 0.1  # of the points, from which the search for a rare cloud starts
_START_SHARES = (0.2, 0.5, 0.8)  # of the points, on one side of a first cut


class _Pair(NamedTuple):
    """Two clouds whose log odds are `points @ axis - offset`, `gap` standard deviations apart."""

    axis: Array
    offset: float
    share: float
    gap: float

    @property
    def variance(self) -> float:
        """Of each cloud along the axis."""
        return float(self.gap**2 / (self.axis @ self.axis))

    def is_second(self, points: Array) -> Array:
        return points @ self.axis > self.offset

    def are_both_large(self, points: Array) -> bool:
        n_second = np.count_nonzero(self.is_second(points))
        return bool(min(n_second, len(points) - n_second) >= tuning.PAIR_MIN_SPIKES)

    def gain(self, points: Array, variance: float | None = None) -> float:
        """Return by how much their log likelihood beats one cloud's, by default the best one's."""
        values, share = points @ self.axis / self.gap, self.share
        first = np.log(1 - share) - (values + share * self.gap) ** 2 / 2
        both = np.logaddexp(first, np.log(share) - (values - (1 - share) * self.gap) ** 2 / 2)
        one = values.var() if variance is None else variance / self.variance
        return float(both.sum() + len(values) / 2 * (values.var() / one + np.log(one)))


def two_shapes(cluster: Cluster) -> Array | None:
    """Return which of a cluster's cut-outs have a second shape, or None if there is one.

    Their sizes are left out, as those vary enough to hide a small difference in shape.
    """
    if len(cluster) < 2 * tuning.PAIR_MIN_SPIKES:
        return None
    along = cluster.mean / (cluster.energy + 1e-9) ** 0.5
    cloud = principal_cloud(cluster.rows - np.outer(cluster.rows @ along, along), 0 * along)
    everything, points = _centred(cloud)
    if len(points) < 2 * tuning.PAIR_MIN_SPIKES:
        return None
    tail = points @ (energy(points) @ points)  # along the axis on which they are most lopsided
    starts = points[:, 0] > 0, tail > np.quantile(tail, 1 - _TAIL_SHARE)
    pairs = [_fit(points, start, _N_STEPS, are_round=False) for start in starts]
    clear = [p for p in pairs if p.gap > tuning.PAIR_GAP and p.variance < tuning.PAIR_VARIANCE]
    best = max(clear, key=lambda pair: pair.gain(points), default=None)
    if best is None or best.gain(points) < tuning.PAIR_GAIN or not best.are_both_large(points):
        return None
    return best.is_second(everything)


def likeliest_halves(cluster: Cluster) -> Array | None:
    """Return which cut-outs are the second of two known neurons, or None if that is a guess."""
    cloud = principal_cloud(cluster.rows, cluster.mean)
    everything, points = _centred(cloud)
    if cloud.is_narrow() or len(points) < 2 * tuning.PAIR_MIN_SPIKES:
        return None
    starts = points[:, 0] > np.quantile(points[:, 0], _START_SHARES)[:, None]
    pairs = [_fit(points, start, _N_CLOSE_STEPS, are_round=True) for start in starts]
    best = max(pairs, key=lambda pair: pair.gain(points, variance=1))
    is_apart = best.gap * best.variance**0.5 > tuning.KNOWN_PAIR_LENGTH
    if is_apart and best.variance < tuning.KNOWN_PAIR_VARIANCE and best.are_both_large(points):
        return best.is_second(everything)
    return None


def _centred(cloud: Cloud) -> tuple[Array, Array]:
    """Return all points and those that are no overlaps, both around the latter's mean."""
    is_near = cloud.inliers & (energy(cloud.points) < tuning.PAIR_FAR_ENERGY)
    everything = cloud.points - is_near / max(1, is_near.sum()) @ cloud.points
    return everything, everything[is_near]


def _fit(points: Array, start: Array, n_steps: int, *, are_round: bool) -> _Pair:
    """Fit two normal clouds of one covariance to centred points.

    Round clouds are told apart along the line between them, and are no narrower than the noise.
    """
    n, second = len(points), start.astype(float)
    total = points.T @ points / n + 1e-3 * np.eye(points.shape[1])
    for _ in range(n_steps):
        share = min(max(second.sum() / n, 1e-3), 1 - 1e-3)
        between = second @ points / (n * share * (1 - share))
        within = total - share * (1 - share) * np.outer(between, between)
        if are_round:
            axis = between / max(between @ within @ between / (energy(between) + 1e-12), 1)
        else:
            axis = np.linalg.solve(within, between)
        squared_gap = between @ axis
        offset = (0.5 - share) * squared_gap - np.log(share / (1 - share))
        second = 0.5 + 0.5 * np.tanh((points @ axis - offset) / 2)
    return _Pair(axis, offset, share, squared_gap**0.5)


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
