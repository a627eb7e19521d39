"""Whitened cut-outs that can be read at any shift, and robust summaries of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...detect.alignment import REACH, interpolate

_MIN_SPREAD, _MAX_SPREAD = 0.02, 0.2
_N_SHIFTS = 17


@dataclass(frozen=True)
class Cluster:
    """Some cut-outs: their indices, by how many samples each lies late, and their aligned rows."""

    members: Array
    shifts: Array
    rows: Array

    @cached_property
    def mean(self) -> Array:
        """The mean row, without outliers."""
        return typical_mean(self.rows)

    @cached_property
    def energy(self) -> float:
        """The squared length of the mean, in noise variances."""
        return float(self.mean @ self.mean)

    @cached_property
    def scatter(self) -> float:
        """The median energy that is left of a row when the mean is fitted to it."""
        along = self.rows @ self.mean
        return middle(energy(self.rows) - along * along / (self.energy + 1e-9))

    def amplitude_spread(self) -> float:
        """Return how much amplitudes vary beyond the noise, as a share of the mean's."""
        amplitudes = self.rows @ self.mean / (self.energy + 1e-6)
        variance = (middle(np.abs(amplitudes - middle(amplitudes))) / 0.6745) ** 2
        excess = variance - 1 / (self.energy + 1e-6)
        return min(max(excess, _MIN_SPREAD**2), _MAX_SPREAD**2) ** 0.5

    def select(self, chosen: Array) -> "Cluster":
        """Return the part chosen by a mask or indices."""
        return Cluster(self.members[chosen], self.shifts[chosen], self.rows[chosen])

    def joined(self, other: "Cluster") -> "Cluster":
        """Return the cut-outs of both."""
        return Cluster(
            np.concatenate([self.members, other.members]),
            np.concatenate([self.shifts, other.shifts]),
            np.concatenate([self.rows, other.rows]),
        )

    def __len__(self) -> int:
        return len(self.members)


class Shiftable:
    """Reads whitened cut-outs as rows, electrode after electrode, each at a shift of its own.

    Parameters
    ----------
    white : ndarray, shape (n, n_samples, width)
    window : slice
        The samples that make a row.
    reach : float
        How many samples one alignment may move a cut-out.
    """

    def __init__(self, white: Array, window: slice, reach: float) -> None:
        self.count, n_samples, self.width = white.shape
        self.start, stop, _ = window.indices(n_samples)
        self.length = stop - self.start
        self._period = n_samples + n_samples // 2 + REACH  # zeros keep the cut-outs apart
        padded = np.zeros((self.width, self.count, self._period), np.float32)
        padded[:, :, :n_samples] = white.transpose(2, 0, 1)
        self._trace = padded.reshape(self.width, -1).T
        self._grid = np.linspace(-reach, reach, _N_SHIFTS)

    def everything(self) -> Cluster:
        """Return all cut-outs, unshifted."""
        return self.read(np.arange(self.count), np.zeros(self.count))

    def read(self, members: Array, shifts: Array) -> Cluster:
        """Return some cut-outs at the given shifts."""
        starts = members * self._period + self.start + shifts
        return Cluster(members, shifts, self._rows(self._trace, starts))

    def delayed(self, row: Array, delays: Array) -> Array:
        """Return one row at each of several delays in samples, (n_delays, width * length)."""
        return self._rows(row.reshape(self.width, -1).T, -delays)

    def aligned(self, cluster: Cluster) -> Cluster:
        """Shift each cut-out to where it fits the cluster's mean best."""
        delayed = self.delayed(cluster.mean, self._grid)
        fits = cluster.rows @ delayed.T - 0.5 * energy(delayed)
        best = fits[:, 1:-1].argmax(axis=1) + 1
        left, top, right = fits[np.arange(len(fits)), best + np.arange(-1, 2)[:, None]]
        vertex = (right - left) / np.maximum(
            4 * top - 2 * (left + right), np.abs(right - left) + 1e-9
        )
        moves = self._grid[best] + vertex * (self._grid[1] - self._grid[0])
        return self.read(cluster.members, cluster.shifts + moves)

    def _rows(self, trace: Array, starts: Array) -> Array:
        pieces = interpolate(trace, starts, np.arange(self.width), self.length)
        return pieces.transpose(0, 2, 1).reshape(len(starts), self.width * self.length)


def energy(rows: Array) -> Array:
    """Return the squared length of each row."""
    return np.vecdot(rows, rows)


def middle(values: Array) -> float:
    """Return the upper median; far quicker than NumPy's on short arrays."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def typical(residuals: Array) -> Array:
    """Return which rows are not outliers, by their length."""
    energies = energy(residuals)
    # Four standard deviations of the noise's energy, of which a filter leaves half the features.
    return energies <= max(1.5, 1 + 8 / residuals.shape[1] ** 0.5) * middle(energies)


def typical_mean(rows: Array) -> Array:
    """Return the mean of the rows that are not outliers."""
    weights = typical(rows - np.full(len(rows), 1 / len(rows), rows.dtype) @ rows)
    return weights.astype(rows.dtype) @ rows / np.float32(np.count_nonzero(weights))
