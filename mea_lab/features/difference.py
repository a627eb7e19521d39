"""Forward differences of a waveform (Dai and Luo, Eqs. 1 to 5)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from .rows import by_electrode, check_samples, names_by_electrode


class Difference(TransformerMixin, BaseEstimator):
    """The n-th order forward difference of each electrode's waveform.

    Parameters
    ----------
    order : int
        1 gives x[k+1] − x[k], the slope; 2 gives x[k+2] − 2 x[k+1] + x[k], the curvature; 0 leaves
        the waveform as it is.
    n_channels : int
        Electrodes side by side in each row. No difference reaches from one into the next.
    """

    def __init__(self, order: int = 1, *, n_channels: int = 1) -> None:
        self.order = order
        self.n_channels = n_channels

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Check X, shape (n_spikes, n_channels * n_samples); there is nothing to learn."""
        if not (hasattr(self.order, "__index__") and self.order >= 0):
            raise ValueError(f"order must be a whole number from 0 up, not {self.order!r}.")
        rows = validate_data(self, X)
        check_samples(rows, self.n_channels, self.order + 1, f"A difference of order {self.order}")
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the differences, shape (n_spikes, n_channels * (n_samples − order))."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        return np.diff(by_electrode(rows, self.n_channels), self.order).reshape(len(rows), -1)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return names such as "difference 7", after the first sample that each uses."""
        check_is_fitted(self)
        kind = "difference" if self.order else "sample"
        starts = range(self.n_features_in_ // self.n_channels - self.order)
        return names_by_electrode([f"{kind} {start}" for start in starts], self.n_channels)
