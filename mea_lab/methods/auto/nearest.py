"""Giving each cut-out its likeliest shape, when no trace is at hand to subtract from."""

import numpy as np

from ...core.arrays import Array
from .whitened_cutouts import Cluster, Shiftable, energy, middle

_NEAR_STEP, _FAR_STEP = 0.125, 0.5  # samples between the delays that are tried
_FAR_COST = 25.0  # -2 log of the chance of a spike away from a cut-out's usual place


class ShiftedShapes:
    """The clusters' means at every delay: *near* their usual place, within `reach`, or *far*."""

    def __init__(self, cutouts: Shiftable, clusters: list[Cluster], reach: float) -> None:
        far = np.arange(-cutouts.length // 3, 2 * cutouts.length // 3, _FAR_STEP)
        near = np.arange(-reach, reach + _NEAR_STEP, _NEAR_STEP)
        self._near = _Candidates(cutouts, clusters, near, 0.0)
        self._far = _Candidates(cutouts, clusters, far[np.abs(far) > reach], _FAR_COST)

    def likeliest(self, white: Array) -> Array:
        """Return the cluster of each whitened cut-out, (n, n_samples, width).

        A far spike either overlaps the near one, which then gives the label, or is the only one:
        the detector caught it on another lobe.
        """
        rows = white.transpose(0, 2, 1).reshape(len(white), -1)
        near, near_gain, rest = self._near.best(rows)
        near_gain += np.maximum(self._far.best(rest)[1], 0)
        far, far_gain, rest = self._far.best(rows)
        beside, beside_gain, _ = self._near.best(rest)
        far_first = np.where(beside_gain > 0, beside, far)
        return np.where(far_gain + np.maximum(beside_gain, 0) > near_gain, far_first, near)


class _Candidates:
    def __init__(
        self, cutouts: Shiftable, clusters: list[Cluster], delays: Array, cost: float
    ) -> None:
        self.shapes = np.concatenate(
            [cutouts.delayed(c.mean, delays + middle(c.shifts)) for c in clusters]
        )
        self.owners = np.repeat(np.arange(len(clusters)), len(delays))
        stiffness = np.array([cluster.amplitude_spread() ** -2 for cluster in clusters])
        costs = cost - 2 * np.log([len(cluster) / cutouts.count for cluster in clusters])
        self.stiffness, self.costs = np.array([stiffness, costs], np.float32)[:, self.owners]

    def best(self, rows: Array) -> tuple[Array, Array, Array]:
        """Return each row's best cluster, its gain as in `pursuit`, and what it leaves."""
        if not len(self.shapes):
            return np.zeros(len(rows), int), np.full(len(rows), -np.inf), rows
        pull = rows @ self.shapes.T + self.stiffness
        amplitudes = pull / (energy(self.shapes) + self.stiffness)
        gains = np.abs(amplitudes) * pull - (self.stiffness + self.costs)
        each, best = np.arange(len(rows)), gains.argmax(axis=1)
        rest = rows - amplitudes[each, best, None] * self.shapes[best]
        return self.owners[best], gains[each, best], rest
