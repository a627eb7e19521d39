"""Whether two clusters are one shape, perhaps shifted, or seen at another time."""

from typing import NamedTuple

import numpy as np

from ....cluster.modes import parted
from ....core.arrays import Array
from .. import tuning
from .close_pairs import two_shapes
from .clouds import Cluster, Shiftable, energy, halves_apart, middle, principal_cloud

_UNSETTLED = 3  # samples at the start of a cut-out, where whitening has too little to go on


class Leniency(NamedTuple):
    """When two clusters are one.

    Attributes
    ----------
    max_shift : int
        The samples by which one may be shifted onto the other.
    tolerance : float
        The share of their energy by which they may differ then, valley or not.
    knows_noise : bool
        Whether the noise was measured in a trace. If not, only a clear valley parts them.
    """

    max_shift: int
    tolerance: float
    knows_noise: bool


def merged(
    cutouts: Shiftable, first: Cluster, second: Cluster, leniency: Leniency
) -> Cluster | None:
    """Return both as one cluster, with the second shifted onto the first, or None if they differ.

    Clusters that drift are compared as they are at the time when they meet.
    """
    max_shift, tolerance, knows_noise = leniency
    time = _meeting(first, second)
    now = first.at(time)
    mean = second.mean + (0 if second.drift is None else second.drift.at(time))
    size = float(mean @ mean) + 1e-9
    delay, left = _best_delay(cutouts, now.mean, mean, max_shift)
    if left > tuning.UNLIKE_SHARE + tuning.APART**2 / size:
        return None
    moved = cutouts.read(second.members, second.shifts + delay)
    # Spikes that were detected on another lobe are a biased sample, and partly cut off.
    offset = middle(moved.shifts) - middle(first.shifts)
    allowed = tolerance * (
        1 if abs(offset) < tuning.SAME_LOBE_SHARE * max_shift else tuning.OTHER_LOBE_LENIENCY
    )
    allowed += halves_apart(now.scatter, len(first) + len(second)) / size
    is_one = left < allowed or _is_one_cloud(now, moved.at(time), knows_noise)
    return first.joined(moved) if is_one else None


def _meeting(first: Cluster, second: Cluster) -> float:
    """Return the middle of the time that both share, or of the gap between them."""
    later_start = max(first.times.min(), second.times.min())
    return float(later_start + min(first.times.max(), second.times.max())) / 2


def _is_one_cloud(first: Cluster, second: Cluster, knows_noise: bool) -> bool:
    both = first.joined(second)
    cloud = principal_cloud(both.rows, first.mean)
    is_second = np.arange(len(cloud.points)) >= len(first)
    a, b = cloud.points[cloud.inliers & ~is_second], cloud.points[cloud.inliers & is_second]
    if len(a) < 2 or len(b) < tuning.MIN_INLIER_SHARE * len(second):
        return False
    # A few points show no valley, however far away they lie.
    distance = np.square(a.mean(axis=0) - b.mean(axis=0)).sum()
    if distance > tuning.APART**2 + tuning.OWN_VARIANCES * a.var(axis=0).sum():
        return False
    if not knows_noise:
        return parted(a, b, tuning.CUTOUT_SIGNIFICANCE) is None
    return parted(a, b, are_whole=True) is None and two_shapes(both) is None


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
    is_enough = (seen[0] > tuning.MOST * first @ first) | (seen[1] > tuning.MOST * second @ second)
    left = np.where(is_enough, energy(firsts - seconds) / (np.minimum(*seen) + 1e-9), np.inf)
    return float(delays[left.argmin()]), float(left.min())
