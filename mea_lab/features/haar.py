"""Haar wavelet packets as features, in the two forms of Bestel et al., 3.1.4."""

from typing import Self

import numpy as np
import pywt
from numpy.typing import ArrayLike
from scipy.special import entr
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from ..core.checks import check_choice
from .rows import by_electrode, names_by_electrode


class HaarPackets(TransformerMixin, BaseEstimator):
    """Every coefficient of the Haar packet tree, or the Shannon information of every node.

    Node (level, index) splits into the sums (level + 1, 2 index) and the differences
    (level + 1, 2 index + 1) of neighbouring values. A node of odd length repeats its last value.

    Parameters
    ----------
    measure : {"coefficients", "shannon"}
        The information of a node is −Σ q log q, where q is the share of the spike's energy in one
        of its coefficients.
    n_channels : int
        Electrodes side by side in each row; each has a tree of its own.
    """

    def __init__(self, measure: str = "coefficients", *, n_channels: int = 1) -> None:
        self.measure = measure
        self.n_channels = n_channels

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Note the length of the rows of X, shape (n_spikes, n_channels * n_samples)."""
        check_choice("measure", self.measure, ("coefficients", "shannon"))
        by_electrode(validate_data(self, X), self.n_channels)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the features of each row of X, shape (n_spikes, n_features)."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=np.float64)
        levels = _levels(by_electrode(rows, self.n_channels))
        if self.measure == "shannon":
            energy = np.sum(rows**2, axis=1).reshape(-1, 1, 1, 1)
            energy[energy == 0] = 1
            levels = [entr(level**2 / energy).sum(axis=3) for level in levels]
        flat = [level.reshape(len(rows), self.n_channels, -1) for level in levels]
        return np.concatenate(flat, axis=2).reshape(len(rows), -1)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return names such as "Haar (2, 1)[5]", value 5 of that node, and "Shannon (2, 1)"."""
        check_is_fitted(self)
        levels = _levels(np.zeros((self.n_features_in_ // self.n_channels,)))
        places = [(j, *at) for j, level in enumerate(levels, 1) for at in np.ndindex(level.shape)]
        if self.measure == "shannon":
            names = [f"Shannon ({j}, {node})" for j, node, k in places if k == 0]
        else:
            names = [f"Haar ({j}, {node})[{k}]" for j, node, k in places]
        return names_by_electrode(names, self.n_channels)


def _levels(signals: Array) -> list[Array]:
    """Return levels 1, 2, ... of the tree of (..., n_samples), each (..., n_nodes, length)."""
    level = signals[..., None, :]
    levels: list[Array] = []
    while not levels or level.shape[-1] > 1:
        children = np.stack(pywt.dwt(level, "haar", mode="periodization"), axis=-2)
        level = children.reshape(*signals.shape[:-1], -1, children.shape[-1])
        levels.append(level)
    return levels
