"""Features that can be read off a drawing of the spike (Bestel et al., 3.1.1 and 3.1.2)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from ..numerics.energy import neo
from .rows import by_electrode, names_by_electrode

_NAMES = (
    "positive amplitude", "negative amplitude", "left angle", "right angle", "duration",
    "positive energy", "negative energy", "NEO",
)  # fmt: skip


class GeometricFeatures(TransformerMixin, BaseEstimator):
    """Amplitudes, flank angles, duration, energies and NEO: eight features for each electrode.

    A flank is the line from the main peak to where the spike crosses half that height. The
    duration, in samples, lies between the points where the two flanks reach zero. Angles are in
    degrees, on axes scaled so that the median flank has 45°, and so depend neither on the gain nor
    on the sampling rate. NEO is taken at the main peak.

    Parameters
    ----------
    n_channels : int
        Electrodes side by side in each row.

    Attributes
    ----------
    signs_ : ndarray, shape (n_channels,)
        Whether the main peak of an electrode's mean spike points up (1) or down (-1).
    unit_slopes_ : ndarray, shape (n_channels,)
        The slope that is drawn at 45°, in voltage a sample.
    """

    def __init__(self, *, n_channels: int = 1) -> None:
        self.n_channels = n_channels

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Learn polarity and scale from X, shape (n_spikes, n_channels * n_samples)."""
        spikes = by_electrode(validate_data(self, X, dtype=np.float64), self.n_channels)
        mean = spikes.mean(axis=0)
        self.signs_ = np.where(mean.max(axis=1) > -mean.min(axis=1), 1, -1)
        _, height, runs = _flanks(spikes * self.signs_[:, None])
        slopes = np.median(height / 2 / runs, axis=(0, 1))
        self.unit_slopes_ = np.where(slopes > 0, slopes, 1.0)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the features of each row of X, shape (n_spikes, n_channels * 8)."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=np.float64)
        spikes = by_electrode(rows, self.n_channels)
        peak, height, runs = _flanks(spikes * self.signs_[:, None])
        features = [
            spikes.max(axis=2),
            spikes.min(axis=2),
            *np.degrees(np.arctan(height / 2 / runs / self.unit_slopes_)),
            2 * runs.sum(axis=0),
            np.sum(np.maximum(spikes, 0) ** 2, axis=2),
            np.sum(np.minimum(spikes, 0) ** 2, axis=2),
            _at(neo(spikes, axis=2), peak),
        ]
        return np.stack(features, axis=2).reshape(len(rows), -1)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return a readable name for each column."""
        check_is_fitted(self)
        return names_by_electrode(_NAMES, self.n_channels)


def _flanks(upright: Array) -> tuple[Array, Array, Array]:
    """Return each peak's sample, its height, and the samples to half height: left, then right."""
    peak = upright.argmax(axis=2)
    height = np.maximum(_at(upright, peak), 0)
    left = _run_to(height / 2, upright[..., ::-1], upright.shape[2] - 1 - peak)
    return peak, height, np.stack([left, _run_to(height / 2, upright, peak)])


def _run_to(level: Array, upright: Array, peak: Array) -> Array:
    """Return how far after `peak` the waveform falls to `level`, or else the cut-out ends."""
    n_samples = upright.shape[2]
    below = (upright < level[..., None]) & (np.arange(n_samples) > peak[..., None])
    first = below.argmax(axis=2)
    before, after = _at(upright, first - 1), _at(upright, first)
    crosses = below.any(axis=2) & (level > 0)
    overshoot = (level - after) / np.where(crosses, before - after, 1)
    return np.where(crosses, first - overshoot, n_samples) - peak


def _at(values: Array, sample: Array) -> Array:
    return np.take_along_axis(values, sample[..., None], axis=2)[..., 0]
