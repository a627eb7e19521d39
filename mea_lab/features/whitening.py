"""Whitening: a change of axes after which the noise has variance 1 in every direction.

Noise in a recording is smooth, so most of its power lies in slow shapes, which then dominate
distances and principal components. After whitening, distance is measured in noise levels.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Array

_SPATIAL_FLOOR = 0.02  # keeps bridged electrodes, whose difference has no noise, in bounds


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
        quiet = np.ones(len(noise), bool)
        for _ in range(3):
            runs = sliding_window_view(noise[quiet], order + 1, axis=1)[:, :: 1 + order // 3]
            runs = runs.astype(float, order="C").reshape(-1, order + 1)
            covariance = runs.T @ runs / len(runs)
            covariance += (floor * covariance[0, 0] + 1e-30) * np.eye(order + 1)
            predictor = np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
            white = cls(predictor, np.eye(noise.shape[2])).apply(noise)
            energy = np.square(white).sum(axis=(1, 2))
            before, quiet = quiet, energy <= 2.0 * np.median(energy)
            if np.mean(before != quiet) < 0.02:
                break
        white = white[quiet].reshape(-1, noise.shape[2])
        spatial = white.T @ white / len(white)
        spatial /= max(np.trace(spatial) / len(spatial), 1e-30)
        return cls(
            predictor, (1 - _SPATIAL_FLOOR) * spatial + _SPATIAL_FLOOR * np.eye(len(spatial))
        )

    def on(self, columns: Array) -> "Whitening":
        """Return the model of some of the electrodes."""
        return Whitening(self.predictor, self.spatial_covariance[np.ix_(columns, columns)])

    def apply(self, waveforms: Array) -> Array:
        """Whiten waveforms of shape (n, n_samples, n_channels)."""
        return _transformed(waveforms, self._in_time(waveforms.shape[1]), self._in_space())

    def matched_filters(self, waveforms: Array) -> Array:
        """Return filters whose dot product with a raw piece equals that of both after whitening."""
        in_time, in_space = self._in_time(waveforms.shape[1]), self._in_space()
        return _transformed(waveforms, in_time.T @ in_time, in_space @ in_space)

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


def _transformed(waveforms: Array, in_time: Array, in_space: Array) -> Array:
    n, length, width = waveforms.shape
    rows = waveforms.transpose(0, 2, 1).reshape(-1, length) @ in_time.T.astype(np.float32)
    rows = rows.reshape(n, width, length)
    mixed = in_space.astype(np.float32) @ rows if width > 1 else rows * np.float32(in_space[0, 0])
    return mixed.transpose(0, 2, 1)
