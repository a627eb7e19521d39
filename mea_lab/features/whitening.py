"""Whitening: a change of axes after which the noise has variance 1 in every direction.

Noise in a recording is smooth, so most of its power lies in slow shapes, which then dominate
distances and principal components. After whitening, distance is measured in noise levels.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cluster.modes import kmeans_pieces
from ..core.arrays import Array
from ..core.chunks import to_samples
from ..detect.alignment import interpolate

_TRACE_ORDER_MS, _TRACE_FLOOR = 0.5, 0.02  # this floor leaves out what our own filter removed
_CUTOUT_ORDER_MS, _CUTOUT_FLOOR = 0.33, 5e-4  # cut-outs come with a band of their own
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


def noise_of_traces(traces: Array, channels: Array, sampling_rate: float) -> Whitening:
    """Estimate the noise on some channels of traces in noise levels, from their quiet pieces."""
    order = to_samples(_TRACE_ORDER_MS, sampling_rate)
    length = min(4 * order, len(traces))
    starts = np.linspace(0, len(traces) - length, 400).astype(int)
    pieces = interpolate(traces, starts, channels, length)
    heights = np.abs(pieces).max(axis=(1, 2))
    live = np.sort(heights[heights > 0.1] if heights.max() > 0.1 else heights)  # not blanked
    quiet = (heights >= live[0]) & (heights <= max(4.0, live[len(live) // 4]))
    return Whitening.fit(pieces[quiet], order, _TRACE_FLOOR)


def noise_of_cutouts(waveforms: Array, sampling_rate: float) -> Whitening:
    """Estimate the noise in (n, n_samples, width) cut-outs as what rough clusters leave over."""
    sample = waveforms[:: -(-len(waveforms) // 3000)]
    sample = sample - sample.mean(axis=0)
    order, white = max(2, to_samples(_CUTOUT_ORDER_MS, sampling_rate)), sample
    for _ in range(2):  # clusters found after whitening are better, and so is what they leave
        residuals = sample.copy()
        for piece in kmeans_pieces(white.reshape(len(white), -1), min(12, 1 + len(sample) // 30)):
            residuals[piece] -= sample[piece].mean(axis=0)
        noise = Whitening.fit(residuals, order, _CUTOUT_FLOOR)
        white = noise.apply(sample)
    return noise


def _transformed(waveforms: Array, in_time: Array, in_space: Array) -> Array:
    n, length, width = waveforms.shape
    rows = waveforms.transpose(0, 2, 1).reshape(-1, length) @ in_time.T.astype(np.float32)
    rows = rows.reshape(n, width, length)
    mixed = in_space.astype(np.float32) @ rows if width > 1 else rows * np.float32(in_space[0, 0])
    return mixed.transpose(0, 2, 1)
