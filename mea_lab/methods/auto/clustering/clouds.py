"""Whitened cut-outs as clouds of points, and summaries that outliers cannot bend."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import ssyevr
from scipy.special import ndtri

from ....core.arrays import Array
from ....detect.alignment import REACH, interpolate
from .. import tuning
from .drift import Drift, fit_drift

_N_SHIFTS = 17  # tried in an alignment, before a parabola finds the best between them
_EXACT_UP_TO = 64  # features; for more, a few steps of power iteration are far quicker
_HALVES_APART = 8 / np.pi  # squared distance between the means of a normal cloud's two halves


@dataclass(frozen=True)
class Cluster:
    """Some cut-outs: their indices, by how many samples each lies late, and their aligned rows.

    Their `times` are what a shape may drift with: samples of the recording, or phases of an epoch,
    or NaN. `is_narrow` says that they were found to scatter no more than the noise.
    """

    members: Array
    shifts: Array
    rows: Array
    times: Array
    is_narrow: bool = False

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
        return max(0.0, middle(energy(self.rows) - along * along / (self.energy + 1e-9)))

    @cached_property
    def drift(self) -> Drift | None:
        """How the mean changes with time, if it does."""
        if self.is_narrow:
            return None
        deviations = self.rows - self.mean
        inliers = typical(deviations, tuning.DRIFT_OUTLIER)
        return fit_drift(deviations[inliers], self.times[inliers])

    def steadied(self) -> "Cluster":
        """Return the spikes as they would be without drift."""
        return self if self.drift is None else self._moved(-self.drift.at(self.times))

    def at(self, time: float) -> "Cluster":
        """Return the spikes as they would be had all been fired at one time."""
        drift = self.drift
        return self if drift is None else self._moved(drift.at(time) - drift.at(self.times))

    def _moved(self, by: Array) -> "Cluster":
        return Cluster(self.members, self.shifts, self.rows + by, self.times)

    def amplitude_spread(self) -> float:
        """Return how much amplitudes vary beyond the noise, as a share of the mean's."""
        amplitudes = self.rows @ self.mean / (self.energy + 1e-6)
        variance = (middle(np.abs(amplitudes - middle(amplitudes))) / ndtri(0.75)) ** 2
        excess = variance - 1 / (self.energy + 1e-6)
        return min(max(excess, tuning.MIN_SPREAD**2), tuning.MAX_SPREAD**2) ** 0.5

    def select(self, chosen: Array) -> "Cluster":
        """Return the part chosen by a mask or indices."""
        return Cluster(
            self.members[chosen], self.shifts[chosen], self.rows[chosen], self.times[chosen]
        )

    def joined(self, other: "Cluster") -> "Cluster":
        """Return the cut-outs of both."""
        return Cluster(
            np.concatenate([self.members, other.members]),
            np.concatenate([self.shifts, other.shifts]),
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.times, other.times]),
            self.is_narrow and other.is_narrow,
        )

    def __len__(self) -> int:
        return len(self.members)


class Shiftable:
    """Reads whitened cut-outs as rows, electrode after electrode, each at a shift of its own.

    Parameters
    ----------
    white : ndarray, shape (n, n_samples, width)
    times : ndarray, shape (n,)
        In samples.
    window : slice
        The samples that make a row.
    reach : float
        How many samples one alignment may move a cut-out.
    """

    def __init__(self, white: Array, times: Array, window: slice, reach: float) -> None:
        self.times, self.reach = times, reach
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
        return Cluster(members, shifts, self._rows(self._trace, starts), self.times[members])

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
        # Any shift helps a spike of the other sign, so its cluster would be torn to both sides.
        lengths = np.sqrt(energy(cluster.rows) * cluster.energy)
        moves[cluster.rows @ cluster.mean < -tuning.MOST * lengths] = 0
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


def typical(residuals: Array, leniency: float = 1.0) -> Array:
    """Return which rows are not outliers, by their length."""
    energies = energy(residuals)
    deviation = (2 / (tuning.BAND_SHARE * residuals.shape[1])) ** 0.5  # of chi², over its mean
    limit = max(tuning.OUTLIER_ENERGY, 1 + tuning.OUTLIER_DEVIATIONS * deviation)
    return energies <= leniency * limit * middle(energies)


def typical_mean(rows: Array) -> Array:
    """Return the mean of the rows that are not outliers."""
    weights = typical(rows - np.full(len(rows), 1 / len(rows), rows.dtype) @ rows)
    return weights.astype(rows.dtype) @ rows / np.float32(np.count_nonzero(weights))


class Cloud(NamedTuple):
    """Rows along their main axes, widest first, and which of them those axes describe well."""

    points: Array
    inliers: Array
    n_features: int

    def is_narrow(self) -> bool:
        """Return whether the bulk of the cloud is no wider than noise alone would make it."""
        near = self.points[self.inliers & (energy(self.points) < tuning.FAR_ENERGY), 0]
        if len(near) < tuning.MOST * len(self.points):
            return False
        widest = widest_variance(tuning.BAND_SHARE * self.n_features, len(near))
        return bool(near @ near / len(near) < tuning.NARROW_EXCESS * widest)

    def n_far(self) -> int:
        """Return how many inliers lie further out than noise would take them."""
        return int(np.count_nonzero(self.inliers & (energy(self.points) >= tuning.FAR_ENERGY)))


def widest_variance(n_dimensions: float, count: int) -> float:
    """Return the variance on the widest axis of so many points of noise (Marchenko and Pastur)."""
    return (1 + (n_dimensions / count) ** 0.5) ** 2


def halves_apart(scatter: float, count: int) -> float:
    """Return the squared distance that two halves of a cloud of pure noise can have by chance.

    Few points in many dimensions have an axis far wider than the noise, and may clump along it.
    """
    return _HALVES_APART * widest_variance(scatter, count) * (1 + tuning.CLUMPING_SPIKES / count)


def principal_cloud(rows: Array, centre: Array) -> Cloud:
    """Project rows on the main axes through `centre`; each row pulls on them with equal force."""
    centred = rows - centre
    directions = centred / np.sqrt(energy(centred) + np.float32(1e-12))[:, None]
    if rows.shape[1] <= _EXACT_UP_TO:
        axes = _main_axes(directions)
    else:
        basis = directions[:: max(1, len(rows) // (2 * tuning.N_AXES))][: 2 * tuning.N_AXES].T
        for _ in range(3):
            basis = np.linalg.qr(directions.T @ (directions @ basis))[0]
        axes = basis @ _main_axes(directions @ basis)
    points = centred @ axes
    return Cloud(points, typical(centred - points @ axes.T), rows.shape[1])


def _main_axes(rows: Array) -> Array:
    """Return the widest eigenvectors; the checks in SciPy's `eigh` would take as long again."""
    n, count = rows.shape[1], min(rows.shape[1], tuning.N_AXES)
    return ssyevr(rows.T @ rows, range="I", il=n - count + 1, iu=n)[1][:, count - 1 :: -1].copy()
