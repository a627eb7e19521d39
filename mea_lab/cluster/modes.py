"""The modes of a cloud of points that is measured in noise levels.

The cloud is cut into many pieces, and all that no valley parts are joined again, much as in
ISO-SPLIT (Magland and Barnett).
"""

import numpy as np

from ..core.arrays import Array
from .valleys import deepest_valley, two_clouds

SIGNIFICANCE = 3.0  # standard errors; one cloud seldom shows so deep a valley by chance
_POINTS_PER_PIECE = 60  # two smaller pieces could not show a valley between them
_MIN_PIECES, _MAX_PIECES = 3, 8  # modes beyond these are found when each part is split again
_NOISE_POINTS = 10  # a feature, mixed into a scatter so that a few points fake no gap


def find_modes(points: Array, significance: float = SIGNIFICANCE) -> list[Array]:
    """Return the indices of each mode of `points`, shape (n, n_features)."""
    points = points.astype(float)
    count = min(max(len(points) // _POINTS_PER_PIECE, _MIN_PIECES), _MAX_PIECES)
    modes = _join(points, kmeans_pieces(points, count), significance)
    if len(modes) > 1:
        return modes
    # Small pieces can be joined across a valley that they are too few to show.
    centred = points - _mean(points)
    is_upper = centred[:, np.abs(centred).sum(axis=0).argmax()] > 0
    if is_upper.all() or not is_upper.any():
        return modes
    side = parted(points[~is_upper], points[is_upper], significance, are_whole=True)
    order = np.argsort(is_upper, kind="stable")
    return modes if side is None else [order[~side], order[side]]


def kmeans_pieces(points: Array, count: int, n_steps: int = 4) -> list[Array]:
    """Return the indices of up to `count` rough k-means clusters.

    scikit-learn's would take ten times as long to start, and this runs hundreds of times a sort.
    """
    lengths = np.einsum("ij,ij->i", points, points)
    seeds, nearest, chances = [], np.full(len(points), np.inf), np.ones(len(points))
    for draw in (0.5 + 0.618034 * np.arange(count)) % 1:  # k-means++, with evenly spread draws
        cumulative = chances.cumsum()
        seeds.append(seed := min(cumulative.searchsorted(draw * cumulative[-1]), len(points) - 1))
        chances = nearest = np.minimum(
            nearest, lengths - 2 * (points @ points[seed]) + lengths[seed]
        )
    centres, labels = points[seeds], np.arange(count)[:, None]
    for _ in range(n_steps):
        members = (nearest_centre(points, centres) == labels).astype(points.dtype)
        centres = members @ points / np.maximum(members.sum(axis=1), 1)[:, None]
    return [row.nonzero()[0] for row in members if row.any()]


def nearest_centre(points: Array, centres: Array) -> Array:
    """Return the index of the nearest row of `centres` for each row of `points`."""
    return (points @ centres.T - 0.5 * (centres * centres).sum(axis=1)).argmax(axis=1)


def parted(
    first: Array, second: Array, significance: float = SIGNIFICANCE, *, are_whole: bool = False
) -> Array | None:
    """Test two sets of points along the axis that tells them apart best.

    Returns None if they are one mode; otherwise, for the points of both in turn, whether each lies
    on the second's side. `are_whole` says that no other set holds part of their modes.
    """
    both = np.concatenate([first, second])
    n, n_features = both.shape
    centres = _mean(first), _mean(second)
    within = np.concatenate([first - centres[0], second - centres[1]])
    scatter = within.T @ within
    scatter.flat[:: n_features + 1] += _NOISE_POINTS * n_features
    axis = np.linalg.solve(scatter, centres[1] - centres[0])
    axis /= (axis @ axis) ** 0.5 + 1e-30
    values = both @ axis
    spread = np.partition(np.abs(within @ axis), n // 2)[n // 2] / 0.6745
    score, valley = deepest_valley(values.astype(float), max(1.0, spread))
    cut = valley if score >= significance else two_clouds(values) if are_whole else None
    return None if cut is None else values > cut


def _join(points: Array, pieces: list[Array], significance: float) -> list[Array]:
    """Take the closest untested pair again and again; join it, or move its border to the valley."""
    centres = np.array([_mean(points[piece]) for piece in pieces])
    alive = np.ones(len(pieces), bool)
    untested = ~np.eye(len(pieces), dtype=bool)
    while untested.any():
        distances = np.square(centres[:, None] - centres).sum(axis=2)
        a, b = divmod(int(np.where(untested, distances, np.inf).argmin()), len(pieces))
        is_b = parted(points[pieces[a]], points[pieces[b]], significance)
        both = np.concatenate([pieces[a], pieces[b]])
        if is_b is None:
            pieces[a], alive[b] = both, False
            untested[a] = untested[:, a] = alive
            untested[b] = untested[:, b] = untested[a, a] = False
        else:
            pieces[a], pieces[b] = both[~is_b], both[is_b]
            untested[a, b] = untested[b, a] = False
            centres[b] = _mean(points[pieces[b]])
        centres[a] = _mean(points[pieces[a]])
    return [piece for piece, kept in zip(pieces, alive, strict=True) if kept]


def _mean(points: Array) -> Array:
    return np.full(len(points), 1 / len(points)) @ points  # quicker than mean() down a column
