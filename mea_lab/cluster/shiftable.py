"""Whitened cut-outs that can be read at any shift, and robust summaries of them."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..detect.alignment import REACH, interpolate

_OUTLIER_ENERGY = 1.6  # times the median; overlaps lie beyond it, and little noise does
_MIN_SPREAD, _MAX_SPREAD = 0.02, 0.2
_STEPS_PER_REACH = 12


class Shape(NamedTuple):
    """Cut-outs of one shape: their indices, and by how many samples each lies late."""

    members: Array
    shifts: Array

    def select(self, chosen: Array) -> "Shape":
        """Return the part chosen by a mask or indices."""
        return Shape(self.members[chosen], self.shifts[chosen])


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
        self._grid = np.linspace(-reach, reach, 2 * _STEPS_PER_REACH + 1)

    def everything(self) -> Shape:
        """Return all cut-outs, unshifted."""
        return Shape(np.arange(self.count), np.zeros(self.count))

    def rows(self, shape: Shape) -> Array:
        """Return the shape's cut-outs, (n, width * length)."""
        return self._read(self._trace, shape.members * self._period + self.start + shape.shifts)

    def delayed(self, row: Array, delays: Array) -> Array:
        """Return one row at each of several delays in samples, (n_delays, width * length)."""
        return self._read(row.reshape(self.width, -1).T, -delays)

    def aligned(self, shape: Shape) -> tuple[Shape, Array]:
        """Shift each cut-out to where it fits their mean best; return the shape and its rows."""
        rows = self.rows(shape)
        delayed = self.delayed(typical_mean(rows), self._grid)
        fits = rows @ delayed.T - 0.5 * energy(delayed)
        best = np.clip(fits.argmax(axis=1), 1, len(self._grid) - 2)
        left, top, right = (fits[np.arange(len(rows)), best + step] for step in (-1, 0, 1))
        vertex = np.clip((right - left) / np.maximum(4 * top - 2 * left - 2 * right, 1e-6), -1, 1)
        moves = self._grid[best] + vertex * (self._grid[1] - self._grid[0])
        shape = Shape(shape.members, shape.shifts + moves)
        return shape, self.rows(shape)

    def _read(self, trace: Array, starts: Array) -> Array:
        channels = np.arange(self.width) + np.zeros((len(starts), 1), int)
        pieces = interpolate(trace, starts, channels, self.length)
        return pieces.transpose(0, 2, 1).reshape(len(starts), -1)


def energy(rows: Array) -> Array:
    """Return the squared length of each row."""
    return np.einsum("ij,ij->i", rows, rows)


def middle(values: Array) -> float:
    """Return the upper median; far quicker than NumPy's on short arrays."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def typical(residuals: Array) -> Array:
    """Return which rows are not outliers, by their length."""
    energies = energy(residuals)
    return energies <= _OUTLIER_ENERGY * middle(energies)


def typical_mean(rows: Array) -> Array:
    """Return the mean of the rows that are not outliers."""
    weights = typical(rows - mean_of(rows, np.ones(len(rows), bool)))
    return mean_of(rows, weights)


def mean_of(rows: Array, chosen: Array) -> Array:
    """Return the mean of the rows chosen by a mask, without copying them."""
    return chosen.astype(rows.dtype) @ rows / np.float32(np.count_nonzero(chosen))


def amplitude_spread(rows: Array, template: Array) -> float:
    """Return how much the rows' amplitudes vary beyond the noise, as a share of the template's."""
    squared_length = max(float(template @ template), 1e-6)
    amplitudes = rows @ template / squared_length
    variance = (middle(np.abs(amplitudes - middle(amplitudes))) / 0.6745) ** 2 - 1 / squared_length
    return float(np.sqrt(np.clip(variance, _MIN_SPREAD**2, _MAX_SPREAD**2)))
