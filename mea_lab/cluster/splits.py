"""Repeated two-way splits, with features chosen afresh for each (Bestel et al., 3.3 and 4.1)."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.curation import MIN_SPIKES, UNASSIGNED
from ..features.candidates import CandidateFeatures
from .mixture import RemnantMixture
from .split_node import SplitNode, examine

_NEVER_NOISE = 6.0  # standard deviations of a leaf's own samples
_RARE = 0.1  # of its sibling's size: only a half this small can be a heap of overlaps
_SCATTERED = 2.0  # times its sibling's variance
_UNLIKE = 0.05  # of its own mean's energy; a large spike scatters more for its size alone


class SplitTree(ClusterMixin, BaseEstimator):
    """Cut the spikes in two, then each half again, until no cut leaves a valley between its halves.

    Every node fits the extractor to its own spikes, rates the features, chooses the best and fits
    two clusters by EM. It therefore takes waveforms, and not features. Label -1 is for noise events
    and the remnant: the spikes that fit neither cluster of their last split.

    Parameters
    ----------
    n_clusters : int, optional
        Stop at this many units, with or without valleys. There are fewer only if EM finds no two
        halves of 10 spikes each.
    features : transformer, optional
        Gives the candidates; `CandidateFeatures` by default.
    max_features, max_correlation
        As in `choose_features`.
    min_separation : float
        The depth of valley that a cut needs, in standard errors.
    degrees_of_freedom, variational_bayes, min_probability
        As in `RemnantMixture`.
    noise_height : float
        Leaves whose mean waveform stays below this voltage are noise events, unless all do. A leaf
        whose mean stands well clear of its own scatter is never noise.

    Attributes
    ----------
    labels_ : ndarray, shape (n_spikes,)
    root_ : SplitNode
    remnant_ : ndarray of bool, shape (n_spikes,)
        The spikes that fit no unit; the others with label -1 are noise events.
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        features: Any = None,
        max_features: int = 6,
        max_correlation: float = 0.9,
        min_separation: float = 4.0,
        degrees_of_freedom: float | None = None,
        variational_bayes: bool = False,
        min_probability: float = 0.05,
        noise_height: float = 0.0,
    ) -> None:
        self.n_clusters = n_clusters
        self.features = features
        self.max_features = max_features
        self.max_correlation = max_correlation
        self.min_separation = min_separation
        self.degrees_of_freedom = degrees_of_freedom
        self.variational_bayes = variational_bayes
        self.min_probability = min_probability
        self.noise_height = noise_height

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Grow the tree on X, shape (n_spikes, n_columns)."""
        rows = validate_data(self, X, dtype=[np.float64, np.float32], ensure_min_samples=2)
        check_positive("min_separation", self.min_separation, "standard errors")
        self.root_ = self._node(rows, np.arange(len(rows)))
        while (leaf := self._next_leaf()) is not None:
            self._split(rows, leaf)
        for label, leaf in enumerate(self._units()):
            leaf.kind, leaf.label = "unit", label
        self.labels_ = _labels_below(self.root_, rows)
        self.remnant_ = self.labels_ < 0
        for leaf in self._leaves():
            self.remnant_[leaf.members] &= leaf.kind != "noise"
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Send each row of X down the tree and return its label, shape (n_spikes,)."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=[np.float64, np.float32])
        return _labels_below(self.root_, rows)

    def _node(self, rows: Array, members: Array) -> SplitNode:
        node = examine(
            rows,
            members,
            CandidateFeatures() if self.features is None else self.features,
            RemnantMixture(
                degrees_of_freedom=self.degrees_of_freedom,
                variational_bayes=self.variational_bayes,
                min_probability=self.min_probability,
            ),
            max_features=self.max_features,
            max_correlation=self.max_correlation,
        )
        own = rows[members]
        clear = _NEVER_NOISE * np.median(own.std(axis=0))
        if np.abs(own.mean(axis=0)).max() < min(self.noise_height, clear):
            node.kind = "noise"
        return node

    def _split(self, rows: Array, node: SplitNode) -> None:
        sides, _ = node.sides(rows[node.members])
        halves = [node.members[sides == side] for side in (0, 1)]
        if min(map(len, halves)) < MIN_SPIKES:
            node.two_way = None
            return
        node.kind, node.children = "split", [self._node(rows, half) for half in halves]
        small, large = sorted(node.children, key=lambda child: len(child.members))
        final = small.kind == "unit" and small.separation < self.min_separation
        if final and _is_heap(rows[small.members], rows[large.members]):
            small.kind = "remnant"

    def _next_leaf(self) -> SplitNode | None:
        """Return the leaf with the deepest valley, or None when the tree is complete."""
        leaves = [leaf for leaf in self._leaves() if leaf.separation >= self.min_separation]
        if self.n_clusters is not None:
            units = self._units()
            leaves = leaves + units if len(units) < self.n_clusters else []
        divisible = [leaf for leaf in leaves if leaf.two_way is not None]
        return max(divisible, key=lambda leaf: (leaf.separation, len(leaf.members)), default=None)

    def _leaves(self) -> list[SplitNode]:
        return [node for node in self.root_.walk() if not node.children]

    def _units(self) -> list[SplitNode]:
        leaves = [leaf for leaf in self._leaves() if leaf.kind != "remnant"]
        return [leaf for leaf in leaves if leaf.kind == "unit"] or leaves


def _labels_below(node: SplitNode, rows: Array) -> Array:
    labels = np.full(len(rows), node.label)
    if len(rows) and node.children:
        sides, outlying = node.sides(rows)
        for side, child in enumerate(node.children):
            labels[sides == side] = _labels_below(child, rows[sides == side])
            if not child.children:  # above the last split, a rare unit looks like outliers too
                labels[(sides == side) & outlying] = UNASSIGNED
    return labels


def _is_heap(half: Array, sibling: Array) -> bool:
    """Whether a half is a few spikes that share no shape, as overlaps do."""
    if len(half) > _RARE * len(sibling):
        return False
    usual, scatter = _scatter(sibling), _scatter(half)
    return scatter > _SCATTERED * usual and scatter - usual > _UNLIKE * np.sum(half.mean(0) ** 2)


def _scatter(rows: Array) -> float:
    """Return the median squared distance of the rows from their mean."""
    return float(np.median(np.sum((rows - rows.mean(axis=0)) ** 2, axis=1)))
