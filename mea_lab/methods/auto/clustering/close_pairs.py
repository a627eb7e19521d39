"""Neurons of nearly one shape, between which no valley shows.

Normal clouds are fitted to the cut-outs by expectation maximisation. Either two fit so much better
than one that this proves two neurons. Or spike times have proved several, and the fit says how many
there are and where to cut.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ....cluster.modes import kmeans_pieces
from ....core.arrays import Array
from ....metrics.trains import REFRACTORY_MS, close_spikes
from .. import tuning
from .clouds import Cloud, Cluster, energy, principal_cloud

_N_STEPS = 15  # after which clouds that can be proved hardly move
_N_CLOSE_STEPS = 100  # the shares of closer clouds settle far more slowly
_PRICE = 2.0  # log likelihood that each coordinate of a centre must gain; chance gives about 1
_TAIL_SHARE = 0.1  # of the points, from which the search for a rare cloud starts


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

    def gain(self, points: Array) -> float:
        """Return by how much their log likelihood beats one cloud's."""
        values, share = points @ self.axis / self.gap, self.share
        first = np.log(1 - share) - (values + share * self.gap) ** 2 / 2
        both = np.logaddexp(first, np.log(share) - (values - (1 - share) * self.gap) ** 2 / 2)
        return float(both.sum() + len(values) / 2 * (1 + np.log(values.var())))


def two_shapes(cluster: Cluster) -> Array | None:
    """Return which of a cluster's cut-outs have a second shape, or None if there is one.

    Their sizes are left out, as those vary enough to hide a small difference in shape.
    """
    if len(cluster) < 2 * tuning.PAIR_MIN_SPIKES:
        return None
    everything, points = _centred(_shapes_and_sizes(cluster)[0])
    if len(points) < 2 * tuning.PAIR_MIN_SPIKES:
        return None
    tail = points @ (energy(points) @ points)  # along the axis on which they are most lopsided
    starts = points[:, 0] > 0, tail > np.quantile(tail, 1 - _TAIL_SHARE)
    pairs = [_fit(points, start) for start in starts]
    clear = [p for p in pairs if p.gap > tuning.PAIR_GAP and p.variance < tuning.PAIR_VARIANCE]
    best = max(clear, key=lambda pair: pair.gain(points), default=None)
    if best is None or best.gain(points) < tuning.PAIR_GAIN or not best.are_both_large(points):
        return None
    return best.is_second(everything)


def likeliest_parts(cluster: Cluster) -> Array | None:
    """Label the cut-outs of what is known to be several neurons; None if that would be a guess.

    The neurons' sizes get an axis of their own, as those may vary more than their shapes.
    """
    if principal_cloud(cluster.rows, cluster.mean).is_narrow():
        return None
    cloud, sizes = _shapes_and_sizes(cluster)
    everything, points = _centred(cloud._replace(points=np.c_[sizes - sizes.mean(), cloud.points]))
    most = min(tuning.MOST_PARTS, len(points) // tuning.PAIR_MIN_SPIKES)
    mixtures = [_fit_clouds(points, count) for count in range(2, most + 1)]
    if mixtures:  # more clouds than the likeliest number would be pieces of one
        mixtures = mixtures[: 1 + int(np.argmax([each.score for each in mixtures]))]
    best = next((each for each in reversed(mixtures) if each.is_clear(points)), None)
    return None if best is None else best.log_densities(everything).argmax(axis=0)


class _Clouds(NamedTuple):
    """Normal clouds that share their variances; `score` is their log likelihood less a price."""

    centres: Array
    shares: Array
    variances: Array
    score: float = 0.0

    def log_densities(self, points: Array) -> Array:
        """Return them for each cloud, (n_clouds, n), without the term that all share."""
        pulls = self.centres / self.variances
        return (
            pulls @ points.T + (np.log(self.shares) - np.vecdot(pulls, self.centres) / 2)[:, None]
        )

    def is_clear(self, points: Array) -> bool:
        """Return whether each is large, apart from the others, and not much wider than noise."""
        labels = self.log_densities(points).argmax(axis=0)
        if np.bincount(labels, minlength=len(self.shares)).min() < tuning.PAIR_MIN_SPIKES:
            return False
        lines = np.array([a - b for a, b in combinations(self.centres, 2)])
        within = np.cov(points.T) - self.centres.T * self.shares @ self.centres
        widths = np.vecdot(lines @ within, lines) / energy(lines)
        is_apart = energy(lines).min() > tuning.KNOWN_PAIR_LENGTH**2
        return bool(is_apart and widths.max() < tuning.KNOWN_PAIR_VARIANCE)


def _fit_clouds(points: Array, count: int) -> _Clouds:
    """Fit so many clouds to centred points, whose first axis is their size."""
    n, total = len(points), points.var(axis=0)
    pieces = kmeans_pieces(points, count, _N_STEPS)
    members = np.array([np.bincount(piece, minlength=n) for piece in pieces], float)
    for _ in range(_N_CLOSE_STEPS):
        shares = members.mean(axis=1) + 1e-9
        centres = members @ points / (n * shares[:, None])
        variances = np.maximum(total - shares @ centres**2, 1)
        clouds = _Clouds(centres, shares, variances)
        densities = np.exp(clouds.log_densities(points))
        members = densities / densities.sum(axis=0)
    shared = np.sum(total / variances + np.log(variances)) * n / 2
    return clouds._replace(
        score=np.log(densities.sum(axis=0)).sum() - shared - _PRICE * centres.size
    )


def _shapes_and_sizes(cluster: Cluster) -> tuple[Cloud, Array]:
    """Return the cloud of the cut-outs without their sizes, and those."""
    along = cluster.mean / (cluster.energy + 1e-9) ** 0.5
    sizes = cluster.rows @ along
    return principal_cloud(cluster.rows - np.outer(sizes, along), 0 * along), sizes


def _centred(cloud: Cloud) -> tuple[Array, Array]:
    """Return all points and those that are no overlaps, both around the latter's mean."""
    is_near = cloud.inliers & (energy(cloud.points) < tuning.PAIR_FAR_ENERGY)
    everything = cloud.points - is_near / max(1, is_near.sum()) @ cloud.points
    return everything, everything[is_near]


def _fit(points: Array, start: Array) -> _Pair:
    """Fit two normal clouds of one covariance to centred points."""
    n, second = len(points), start.astype(float)
    total = points.T @ points / n + 1e-3 * np.eye(points.shape[1])
    for _ in range(_N_STEPS):
        share = min(max(second.sum() / n, 1e-3), 1 - 1e-3)
        between = second @ points / (n * share * (1 - share))
        within = total - share * (1 - share) * np.outer(between, between)
        axis = np.linalg.solve(within, between)
        squared_gap = between @ axis
        offset = (0.5 - share) * squared_gap - np.log(share / (1 - share))
        second = 0.5 + 0.5 * np.tanh((points @ axis - offset) / 2)
    return _Pair(axis, offset, share, squared_gap**0.5)


def split_if_not_refractory(cluster: Cluster, times: Array) -> list[Cluster]:
    """Cut up a cluster that fires faster than one neuron can; all events' `times` are in s."""
    labels = None if is_refractory(times[cluster.members]) else likeliest_parts(cluster.steadied())
    return [cluster] if labels is None else [cluster.select(labels == k) for k in np.unique(labels)]


def is_refractory(times: Array) -> bool:
    """Return whether times in seconds follow each other too soon as seldom as one neuron's do."""
    too_soon, expected = close_spikes(np.sort(times), REFRACTORY_MS)
    return bool(too_soon < max(tuning.MIN_VIOLATIONS, tuning.VIOLATION_SHARE * expected))
