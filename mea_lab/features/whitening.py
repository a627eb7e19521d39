"""Whitening: a change of axes after which the noise has variance 1 in every direction.

Noise in a recording is smooth, so most of its power lies in slow shapes, which then dominate
distances and principal components. After whitening, distance is measured in noise levels.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array, thinning_step

_SPATIAL_FLOOR = 0.02  # keeps bridged electrodes, whose difference has no noise, in bounds
_LOUDEST_NOISE = 2.0  # times the median energy; a piece with more holds a spike
_SETTLED = 0.02  # share of the pieces; if fewer change sides, another fit would change nothing
_TIME_CHANNELS = 4  # so many electrodes stand for all in the noise's course in time


class Whitening(NamedTuple):
    """A model of the noise on some electrodes.

    Attributes
    ----------
    predictor : ndarray, shape (order + 1, order + 1)
        Row i turns i + 1 samples into what the last of them adds to those before, of variance 1.
    spatial_covariance : ndarray, shape (n_channels, n_channels)
        Of the noise after whitening in time.
    """

    predictor: Array
    spatial_covariance: Array

    @classmethod
    def fit(cls, noise: Array, order: int, floor: float) -> "Whitening":
        """Fit to pieces of noise, shape (n, n_samples, n_channels), of which some may hold spikes.

        `order` is the number of samples that predict the next. `floor` is the share of white noise
        that is assumed on top, so that frequencies that a filter removed are not raised again.
        """
        order = min(order, noise.shape[1] - 1)
        few, quiet = (
            noise[:, :, :: thinning_step(noise.shape[2], _TIME_CHANNELS)],
            np.ones(len(noise), bool),
        )
        for _ in range(3):  # each model shows better which pieces hold spikes
            runs = sliding_window_view(few[quiet], order + 1, axis=1)[:, :: 1 + order // 3]
            runs = runs.astype(float, order="C").reshape(-1, order + 1)
            covariance = runs.T @ runs / len(runs)
            covariance += (floor * covariance[0, 0] + 1e-30) * np.eye(order + 1)
            predictor = np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
            in_time = cls(predictor, np.eye(1))._in_time(noise.shape[1]).astype(np.float32)
            energy = np.square(_in_rows(few) @ in_time.T).reshape(len(few), -1).sum(axis=1)
            before, quiet = quiet, energy <= _LOUDEST_NOISE * np.median(energy)
            if np.mean(before != quiet) < _SETTLED:
                break
        white = _in_rows(noise[quiet].transpose(2, 1, 0)) @ in_time.T
        white = white.reshape(noise.shape[2], -1)
        spatial = (white @ white.T).astype(float)
        spatial /= max(np.trace(spatial) / len(spatial), 1e-30)
        return cls(
            predictor, (1 - _SPATIAL_FLOOR) * spatial + _SPATIAL_FLOOR * np.eye(len(spatial))
        )

    @property
    def variance(self) -> float:
        """Of the noise on the first electrode, before whitening."""
        return float(self.spatial_covariance[0, 0] / self.predictor[0, 0] ** 2)

    def on(self, columns: Array) -> "Whitening":
        """Return the model of some of the electrodes."""
        return Whitening(self.predictor, self.spatial_covariance[np.ix_(columns, columns)])

    def apply(self, waveforms: Array) -> Array:
        """Whiten waveforms of shape (n, n_samples, n_channels)."""
        n, length, width = waveforms.shape
        rows = _in_rows(waveforms) @ self._in_time(length).T.astype(np.float32)
        rows = rows.reshape(n, width, length)
        if width == 1:
            return (rows * np.float32(self.spatial_covariance[0, 0] ** -0.5)).transpose(0, 2, 1)
        return (self._in_space().astype(np.float32) @ rows).transpose(0, 2, 1)

    def matched_filters(self, courses: Array, footprints: Array) -> tuple[Array, Array]:
        """Return the filter whose dot product with a raw piece equals that of both after whitening.

        The waveform is ``courses.T @ footprints``, of shapes (..., n_parts, n_samples) and
        (n_parts, n_channels), and the filter comes back in the same two factors.
        """
        in_time = self._in_time(courses.shape[-1]).astype(np.float32)
        in_space = np.linalg.solve(self.spatial_covariance, footprints.T).T
        return courses @ in_time.T @ in_time, in_space

    def _in_time(self, length: int) -> Array:
        size = min(len(self.predictor), length)
        matrix = np.zeros((length, length))
        matrix[:size, :size] = self.predictor[:size, :size]
        rows = np.arange(size, length)[:, None]
        matrix[rows, rows + np.arange(1 - size, 1)] = self.predictor[size - 1, :size]
        return matrix

    def _in_space(self) -> Array:
        variances, axes = np.linalg.eigh(self.spatial_covariance)
        return axes / np.sqrt(variances) @ axes.T


def _in_rows(waveforms: Array) -> Array:
    return waveforms.transpose(0, 2, 1).reshape(-1, waveforms.shape[1])
