"""The pool of features from which the adaptive method chooses (Bestel et al., 3.1)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array, thinned
from ..core.checks import check_choice
from .choice import choose_features
from .geometric import GeometricFeatures
from .haar import HaarPackets
from .rating import rate_features
from .rows import by_electrode

FAMILIES = ("geometric", "pca", "wavelet", "shannon")
_N_COMPONENTS = 4
_N_WAVELET_FEATURES = 3
_MAX_FITTED = 5000  # spikes; more sharpen no histogram enough to pay for the memory
_BLOCK = 4096


class CandidateFeatures(TransformerMixin, BaseEstimator):
    """Geometric features, four principal components, and twice three Haar packet features.

    The packet features are the three coefficients and the three nodes' Shannon information that
    `rate_features` and `choose_features` find best. One electrode gives up to 18 columns, and each
    further one 8 more.

    Parameters
    ----------
    families : sequence of {"geometric", "pca", "wavelet", "shannon"}
        The kinds to offer; all by default.
    n_channels : int
        Electrodes side by side in each row.
    span : (int, int), optional
        Start and stop of the samples that are used on each electrode; all by default.
    max_correlation : float
        The limit between two packet features of one kind.

    Attributes
    ----------
    extractors_ : dict of str to transformer
        The fitted extractor of each family.
    columns_ : dict of str to ndarray of int
        Which of its columns are candidates.
    """

    def __init__(
        self,
        families: Sequence[str] = FAMILIES,
        *,
        n_channels: int = 1,
        span: tuple[int, int] | None = None,
        max_correlation: float = 0.9,
    ) -> None:
        self.families = families
        self.n_channels = n_channels
        self.span = span
        self.max_correlation = max_correlation

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Fit every family to X, shape (n_spikes, n_channels * n_samples)."""
        rows = validate_data(self, X, dtype=[np.float64, np.float32], ensure_min_samples=2)
        rows = self._cropped(thinned(rows, _MAX_FITTED))
        families = [self.families] if isinstance(self.families, str) else self.families
        self.extractors_, self.columns_ = {}, {}
        for family in families or [""]:
            check_choice("family of features", family, FAMILIES)
            extractor = self._extractor(family, rows)
            with np.errstate(invalid="ignore", divide="ignore"):  # PCA of identical rows
                values = extractor.fit_transform(rows)
            columns = np.arange(values.shape[1])
            if isinstance(extractor, HaarPackets):
                columns = choose_features(
                    values,
                    rate_features(values, rows),
                    max_features=_N_WAVELET_FEATURES,
                    max_correlation=self.max_correlation,
                )
            self.extractors_[family], self.columns_[family] = extractor, columns
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the candidates of each row of X, shape (n_spikes, n_candidates)."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        starts = range(0, len(rows), _BLOCK)
        return np.vstack([self._candidates(self._cropped(rows[at : at + _BLOCK])) for at in starts])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return a readable name for each column."""
        check_is_fitted(self)
        names = []
        for family, columns in self.columns_.items():
            if family == "pca":
                names += [f"PC {column + 1}" for column in columns]
            else:
                names += list(self.extractors_[family].get_feature_names_out()[columns])
        return np.asarray(names, dtype=object)

    def _extractor(self, family: str, rows: Array) -> Any:
        if family == "geometric":
            return GeometricFeatures(n_channels=self.n_channels)
        if family == "pca":
            return PCA(min(_N_COMPONENTS, *rows.shape), svd_solver="covariance_eigh")
        measure = "shannon" if family == "shannon" else "coefficients"
        return HaarPackets(measure, n_channels=self.n_channels)

    def _cropped(self, rows: Array) -> Array:
        spikes = by_electrode(rows, self.n_channels)[:, :, slice(*self.span or [None])]
        if not spikes.size:
            raise ValueError(f"span={self.span} holds no sample; give (start, stop) in samples.")
        return spikes.reshape(len(rows), -1).astype(np.float64)

    def _candidates(self, rows: Array) -> Array:
        return np.hstack(
            [self.extractors_[name].transform(rows)[:, at] for name, at in self.columns_.items()]
        )
