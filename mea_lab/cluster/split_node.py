"""One step of the split tree: choose features for some spikes, and try to cut them in two."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from sklearn.base import clone

from ..core.arrays import Array, thinned
from ..core.curation import MIN_SPIKES, UNASSIGNED
from ..core.display import counted
from ..features.choice import choose_features
from ..features.rating import FeatureRating, rate_features
from .mixture import RemnantMixture
from .split_depth import leading_components, split_depth

_MAX_FITTED = 5000


@dataclass(eq=False, repr=False)
class SplitNode:
    """Some of the spikes, with the features chosen for them and the best way to cut them in two.

    Attributes
    ----------
    members : ndarray of int
        Rows of the matrix that the tree was fitted to.
    extractor : transformer
        Fitted to these spikes alone.
    names : ndarray of str, shape (n_candidates,)
    ratings : list of FeatureRating
        One for each candidate.
    chosen : ndarray of int
        The candidates that were used, best first.
    two_way : RemnantMixture or None
        The best cut that was found, whether or not it was made.
    separation : float
        The depth of the valley at that cut, in standard errors.
    children : list of SplitNode
        Two, or none for a leaf.
    kind : {"split", "unit", "noise", "remnant"}
    label : int
        Of a unit; else -1.
    """

    members: Array
    extractor: Any
    names: Array
    ratings: list[FeatureRating]
    chosen: Array
    two_way: RemnantMixture | None = None
    separation: float = 0.0
    children: list["SplitNode"] = field(default_factory=list)
    kind: str = "unit"
    label: int = UNASSIGNED

    def transform(self, rows: Array) -> Array:
        """Return the chosen features of the rows, shape (n_spikes, n_chosen)."""
        return np.asarray(self.extractor.transform(rows))[:, self.chosen]

    def sides(self, rows: Array) -> tuple[Array, Array]:
        """Return each row's likelier half, 0 or 1, and whether it fits neither."""
        assert self.two_way is not None
        points = self.transform(rows)
        likelier = copy(self.two_way).set_params(min_probability=0).predict(points)
        return likelier, self.two_way.predict(points) < 0

    def walk(self) -> Iterator["SplitNode"]:
        """Yield this node and all below it, parents first."""
        yield self
        for child in self.children:
            yield from child.walk()

    def __repr__(self) -> str:
        kind = f"unit {self.label}" if self.kind == "unit" else self.kind
        size = counted(len(self.members), "spike")
        return f"<SplitNode: {kind}, {size}, separation {self.separation:.1f}>"


def examine(
    rows: Array, members: Array, extractor: Any, mixture: RemnantMixture, **choice: Any
) -> SplitNode:
    """Return the node of `rows[members]`; `choice` holds the options of `choose_features`."""
    sample = rows[thinned(members, _MAX_FITTED)].astype(np.float64)
    extractor = clone(extractor)
    candidates = np.asarray(extractor.fit_transform(sample))
    ratings = rate_features(candidates, sample)
    chosen = choose_features(candidates, ratings, **choice)
    points = candidates[:, chosen]
    node = SplitNode(members, extractor, _names(extractor, len(ratings)), ratings, chosen)

    # EM finds only the nearest optimum, so each chosen feature proposes a cut to start from.
    # Skewed features can lure clusters of free shape out of a valley; those of one shape stay.
    components = leading_components(sample)
    starts = [candidates[:, j] > _cut(candidates[:, j], ratings[j]) for j in chosen]
    for start, same_shape in product(starts, (False, True)):
        two_way = clone(mixture).set_params(same_shape=same_shape).fit(points, start=start)
        if min(np.sum(two_way.labels_ == side) for side in (0, 1)) >= MIN_SPIKES:
            depth = split_depth(components, two_way.labels_)
            if node.two_way is None or depth > node.separation:
                node.two_way, node.separation = two_way, depth
    return node


def _cut(values: Array, rated: FeatureRating) -> float:
    """Return a value between the two neighbouring Gaussians that overlap least, or the median."""
    if not rated.multimodal:
        return float(np.median(values))
    gaps = np.diff(rated.means) / (rated.widths[:-1] + rated.widths[1:])
    return float((rated.means[:-1] + gaps * rated.widths[:-1])[gaps.argmax()])


def _names(extractor: Any, n_features: int) -> Array:
    try:
        return extractor.get_feature_names_out()
    except AttributeError:
        return np.array([f"feature {j + 1}" for j in range(n_features)], object)
