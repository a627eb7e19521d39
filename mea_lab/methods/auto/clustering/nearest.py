"""Giving each cut-out its likeliest shape, when no trace is at hand to subtract from."""

from collections.abc import Callable

import numpy as np

from ....core.arrays import Array
from .. import tuning
from .clouds import Cluster, Shiftable, energy, middle

_BLOCK = 2000  # cut-outs that are assigned at once


def likeliest_clusters(
    cutouts: Shiftable, clusters: list[Cluster], whitened: Callable[[Array], Array], times: Array
) -> Array:
    """Return the cluster of each cut-out, or -1 where none fits.

    `whitened` gives the cut-outs at some indices into `times`, as (n, n_samples, width).
    """
    labels = np.full(len(times), -1)
    if not clusters or not len(times):
        return labels
    n_epochs = tuning.MAX_STEPS if any(cluster.drift for cluster in clusters) else 1
    for epoch in np.array_split(np.argsort(times), min(n_epochs, len(times))):
        shapes = _ShiftedShapes(cutouts, [each.at(middle(times[epoch])) for each in clusters])
        for block in np.array_split(epoch, 1 + len(epoch) // _BLOCK):
            labels[block] = shapes.likeliest(whitened(block))
    return labels


def without_sums(cutouts: Shiftable, clusters: list[Cluster]) -> list[Cluster]:
    """Of clusters, the largest first, drop the chance overlaps of far more frequent ones."""
    kept: list[Cluster] = []
    for cluster in clusters:
        frequent = [other for other in kept if len(cluster) < tuning.SUM_RARITY * len(other)]
        as_cut = cutouts.delayed(cluster.mean, np.array([middle(cluster.shifts)]))
        if len(frequent) < 2 or not (_ShiftedShapes(cutouts, frequent).is_sum(as_cut)):
            kept.append(cluster)
    return kept


class _ShiftedShapes:
    """The clusters' means at every delay: *near* their usual place, or *far* from it."""

    def __init__(self, cutouts: Shiftable, clusters: list[Cluster]) -> None:
        reach, earliest = cutouts.reach, tuning.CUTOUT_SHIFT_SHARE * cutouts.length
        far = np.arange(-earliest, cutouts.length - earliest, tuning.FAR_STEP)
        near = np.arange(-reach, reach + tuning.NEAR_STEP, tuning.NEAR_STEP)
        self._near = _Candidates(cutouts, clusters, near, 0.0)
        self._far = _Candidates(cutouts, clusters, far[np.abs(far) > reach], tuning.FAR_COST)
        self._most_left = tuning.STRAY_SCATTER * np.array([each.scatter for each in clusters])

    def is_sum(self, row: Array) -> bool:
        """Return whether two clusters together explain a row, (1, n_features), and none alone."""
        allowed, is_explained = tuning.SUM_SHARE * energy(row), False
        for first, second in ((self._near, self._far), (self._far, self._near)):
            one, _, rest = first.best(row)
            if energy(rest) < allowed:
                return False
            other, _, rest = second.best(rest)
            is_explained |= bool(one[0] != other[0] and energy(rest) < allowed)
        return is_explained

    def likeliest(self, white: Array) -> Array:
        """Return the cluster of each whitened cut-out, or -1.

        A far spike either overlaps the near one, which then gives the label, or is the only one:
        the detector caught it on another lobe.
        """
        rows = white.transpose(0, 2, 1).reshape(len(white), -1)
        near, near_gain, rest = self._near.best(rows)
        near_gain += np.maximum(self._far.best(rest)[1], 0)
        far, far_gain, rest = self._far.best(rows)
        beside, beside_gain, _ = self._near.best(rest)
        far_gain += np.maximum(beside_gain, 0)
        labels = np.where(far_gain > near_gain, np.where(beside_gain > 0, beside, far), near)
        left = energy(rows) - np.maximum(near_gain, far_gain)
        most_left = np.maximum(self._most_left[labels], tuning.STRAY_SHARE * energy(rows))
        return np.where(left > most_left, -1, labels)


class _Candidates:
    def __init__(
        self, cutouts: Shiftable, clusters: list[Cluster], delays: Array, cost: float
    ) -> None:
        self.shapes = np.concatenate(
            [cutouts.delayed(c.mean, delays + middle(c.shifts)) for c in clusters]
        )
        self.owners = np.repeat(np.arange(len(clusters)), len(delays))
        stiffness = np.array([cluster.amplitude_spread() ** -2 for cluster in clusters])
        counts = np.array([len(cluster) for cluster in clusters])
        costs = cost - 2 * np.log(counts / counts.sum())
        self.stiffness, self.costs = np.array([stiffness, costs], np.float32)[:, self.owners]

    def best(self, rows: Array) -> tuple[Array, Array, Array]:
        """Return each row's best cluster, its gain as in `pursue`, and what it leaves."""
        if not len(self.shapes):
            return np.zeros(len(rows), int), np.full(len(rows), -np.inf), rows
        pull = rows @ self.shapes.T + self.stiffness
        amplitudes = pull / (energy(self.shapes) + self.stiffness)
        gains = np.abs(amplitudes) * pull - (self.stiffness + self.costs)
        each, best = np.arange(len(rows)), gains.argmax(axis=1)
        rest = rows - amplitudes[each, best, None] * self.shapes[best]
        return self.owners[best], gains[each, best], rest
