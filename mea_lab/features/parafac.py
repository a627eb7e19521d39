"""PARAFAC loadings of the spikes' wavelet transforms (Just et al., section II B)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import khatri_rao
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.extmath import randomized_svd
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array, thinned
from .morlet import morlet_frequencies, morlet_transform
from .rows import by_electrode

_MOST_SPIKES = 5000
_MOST_AXES = 100
_RIDGE = 1e-12  # keeps a step solvable when the tensor has fewer components than were asked for


def parafac_decomposition(tensor: ArrayLike, n_components: int) -> tuple[Array, Array, Array]:
    """Write a tensor as a sum of outer products of three vectors (Eq. 3), as nearly as possible.

    This is TensorLy's alternating least squares with line search, started from singular vectors.

    Parameters
    ----------
    tensor : array_like, shape (n_spikes, n_frequencies, n_times)
    n_components : int

    Returns
    -------
    loadings : ndarray, shape (n_spikes, n_components)
        They carry the size of each component; the largest comes first.
    frequency_factors, time_factors : ndarray, shape (n_frequencies or n_times, n_components)
        Each column has length 1, and its largest entry is positive.
    """
    from tensorly.decomposition import parafac

    values = np.asarray(tensor, float)
    size = np.linalg.norm(values)
    if values.ndim != 3 or not 0 < size < np.inf:
        raise ValueError("PARAFAC needs a tensor with three axes that is finite and not all zero.")
    options = {"n_iter_max": 300, "tol": 1e-7, "l2_reg": _RIDGE, "random_state": 0}
    _, (loadings, *factors) = parafac(values / size, n_components, linesearch=True, **options)
    for factor in factors:
        largest = factor[np.abs(factor).argmax(axis=0), np.arange(n_components)]
        lengths = np.copysign(np.linalg.norm(factor, axis=0), largest)
        factor /= np.where(lengths, lengths, 1)
        loadings *= lengths
    order = np.argsort(-np.linalg.norm(loadings, axis=0))
    return size * loadings[:, order], factors[0][:, order], factors[1][:, order]


class ParafacLoadings(TransformerMixin, BaseEstimator):
    """How strongly each spike's Morlet transform holds a few patterns in time and frequency.

    `fit` finds the patterns; `transform` projects any spikes on them by least squares.

    Parameters
    ----------
    sampling_rate : float
        In Hz.
    n_components : int
        Lowered to the number of independent waveforms, if that is smaller.
    frequencies_hz : array_like, shape (n_frequencies,), optional
        By default `morlet_frequencies`.
    n_channels : int
        Electrodes side by side in a row. A time factor runs through them in turn.

    Attributes
    ----------
    frequencies_hz_ : ndarray, shape (n_frequencies,)
    frequency_factors_ : ndarray, shape (n_frequencies, n_components)
    time_factors_ : ndarray, shape (n_channels * n_samples, n_components)
    components_ : ndarray, shape (n_components, n_channels * n_samples)
        Both steps are linear, so a loading is the dot product of a spike with one of these.
    explained_ : float
        The share of the tensor's energy that the components hold.
    """

    def __init__(
        self,
        sampling_rate: float,
        n_components: int = 5,
        *,
        frequencies_hz: ArrayLike | None = None,
        n_channels: int = 1,
    ) -> None:
        self.sampling_rate = sampling_rate
        self.n_components = n_components
        self.frequencies_hz = frequencies_hz
        self.n_channels = n_channels

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Find the factors of the rows of X, shape (n_spikes, n_channels * n_samples)."""
        rows = validate_data(self, X, dtype=[np.float64, np.float32])
        if not (isinstance(self.n_components, int | np.integer) and self.n_components >= 1):
            raise ValueError(f"n_components must be 1 or more, not {self.n_components!r}.")
        given = self.frequencies_hz
        self.frequencies_hz_ = np.asarray(
            morlet_frequencies(self.sampling_rate) if given is None else given, float
        )
        axes = _principal_waveforms(rows)
        tensor = self._tensor(axes)
        loadings, self.frequency_factors_, self.time_factors_ = parafac_decomposition(
            tensor, min(self.n_components, len(axes))
        )
        patterns = khatri_rao(self.frequency_factors_, self.time_factors_)
        residual = tensor.reshape(len(axes), -1) - loadings @ patterns.T
        self.explained_ = float(1 - np.square(residual).sum() / np.square(tensor).sum())
        self.components_ = self._waveforms_for(np.linalg.pinv(patterns))
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the loadings of the rows of X, shape (n_spikes, n_components)."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        return rows @ self.components_.T

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return a name for each column, such as "loading 1"."""
        check_is_fitted(self)
        return np.array([f"loading {r + 1}" for r in range(len(self.components_))], object)

    def _tensor(self, rows: Array) -> Array:
        """Return the transforms with the electrodes in turn: (n_rows, n_frequencies, n_columns)."""
        signals = by_electrode(rows, self.n_channels)
        transforms = morlet_transform(signals, self.sampling_rate, self.frequencies_hz_)
        return transforms.swapaxes(1, 2).reshape(len(rows), -1, rows.shape[1])

    def _waveforms_for(self, weights: Array) -> Array:
        """Return waveforms whose dot product with a spike is that of `weights` with its tensor."""
        n_samples = self.n_features_in_ // self.n_channels
        impulses = morlet_transform(np.eye(n_samples), self.sampling_rate, self.frequencies_hz_)
        weights = weights.reshape(len(weights), -1, self.n_channels, n_samples)
        return np.einsum("rfct,sft->rcs", weights, impulses).reshape(len(weights), -1)


def _principal_waveforms(rows: Array) -> Array:
    """Return a few waveforms that have the same time and frequency factors as all the spikes.

    The transform is linear, and rotating the spike axis of a tensor changes only its loadings.
    So the singular vectors, each with its size, can stand for thousands of spikes.
    """
    sample = np.asarray(thinned(rows, _MOST_SPIKES), float)
    if not sample.any():
        raise ValueError("These waveforms are all zero, so they have no factors. Check the data.")
    _, sizes, axes = randomized_svd(sample, min(_MOST_AXES, *sample.shape), random_state=0)
    return (sizes[:, None] * axes)[sizes > 1e-6 * sizes[0]]
