"""The window-slope representation (Dai and Luo, Eq. 6)."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from .rows import by_electrode, check_samples, names_by_electrode


class WindowSlope(TransformerMixin, BaseEstimator):
    """The range of the values in each of a row of windows, divided by the windows' width.

    A window holds width + 1 samples, so neighbours share their edge. Those at the two ends of the
    waveform may be shorter.

    Parameters
    ----------
    width : int
        The paper's σ, in samples.
    edge : int
        A sample at which two windows meet; the others follow from it.
    n_channels : int
        Electrodes side by side in each row. No window reaches from one into the next.

    Attributes
    ----------
    windows_ : list of (int, int)
        The first and last sample of each window.
    """

    def __init__(self, width: int = 4, *, edge: int = 0, n_channels: int = 1) -> None:
        self.width = width
        self.edge = edge
        self.n_channels = n_channels

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Lay the windows over the rows of X, shape (n_spikes, n_channels * n_samples)."""
        if not (hasattr(self.width, "__index__") and self.width >= 1):
            raise ValueError(f"width must be a whole number of samples from 1, not {self.width!r}.")
        check_samples(validate_data(self, X), self.n_channels, 2, "A window slope")
        end = self.n_features_in_ // self.n_channels - 1
        edges = {0, *range(self.edge % self.width, end, self.width), end}
        self.windows_ = list(pairwise(sorted(edges)))
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the slopes in voltage a sample, shape (n_spikes, n_channels * n_windows)."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        spikes = by_electrode(rows, self.n_channels)
        ranges = [np.ptp(spikes[:, :, first : last + 1], axis=2) for first, last in self.windows_]
        return np.stack(ranges, axis=2).reshape(len(rows), -1) / int(self.width)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return names such as "slope 4 to 8", after the first and last sample of each window."""
        check_is_fitted(self)
        names = [f"slope {first} to {last}" for first, last in self.windows_]
        return names_by_electrode(names, self.n_channels)
