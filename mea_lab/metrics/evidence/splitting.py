"""Where to cut a unit in two."""

import numpy as np

from ...core.arrays import Array, thinned
from ...core.curation import MIN_SPIKES
from ...core.display import counted
from ...core.spikes import Spikes
from .axes import own_axes
from .shapes import Shape

_N_COMPONENTS = 4
_MOST_FITTED = 1500
_FIRST_CUTS = (0.1, 0.5, 0.9)  # quantiles; those near the ends find a small second cloud
_LONELY = 2.0  # times the usual distance to a spike's neighbours


def proposed_cut(spikes: Spikes, rows: Array) -> Array:
    """Return the smaller part of the spikes `rows`, when they are taken as two clouds.

    Spikes that were cut from other electrodes than the rest are such a part already. Otherwise
    two Gaussians of one spread are fitted in the leading principal components, without the
    lonely points, which are mostly overlaps. One cloud gets cut too: judge the result.

    Raises
    ------
    ValueError
        If the spikes are too few, or too much alike, to give two units.
    """
    if len(rows) < 2 * MIN_SPIKES:
        raise ValueError(
            f"With {counted(len(rows), 'spike')} there is no telling where to cut: that takes "
            f"{2 * MIN_SPIKES}. Draw a lasso around those that should leave."
        )
    axes = own_axes(spikes, rows, Shape.of(spikes, rows), _N_COMPONENTS)
    places = axes.places(spikes, rows)
    is_cut = np.isnan(places[:, 0])
    if is_cut.sum() < MIN_SPIKES:
        is_here, is_cut = ~is_cut, np.zeros(len(rows), bool)
        is_cut[is_here] = _second_cloud(places[is_here].astype(float))
    if not is_cut.any():
        raise ValueError("These spikes show no two groups. Draw a lasso to cut them yourself.")
    return rows[is_cut if 2 * is_cut.sum() <= len(rows) else ~is_cut]


def _second_cloud(places: Array) -> Array:
    """Return which points the likeliest pair of clouds gives to its second; none if it fails."""
    from scipy.spatial import KDTree

    places = places / (places.std() or 1)
    some = thinned(places, _MOST_FITTED)
    room = KDTree(some).query(some, [MIN_SPIKES // 2])[0][:, 0]
    some = some[room <= _LONELY * np.median(room)]
    best, best_score = np.zeros(len(places), bool), -np.inf
    starts = [values > np.quantile(values, cut) for values in some.T[:2] for cut in _FIRST_CUTS]
    for side in (side for side in starts if side.any()):
        score, direction, offset = _two_gaussians(some, side.astype(float))
        is_second = places @ direction + offset > 0
        if MIN_SPIKES <= is_second.sum() <= len(places) - MIN_SPIKES and score > best_score:
            best, best_score = is_second, score
    return best


def _two_gaussians(points: Array, shares: Array) -> tuple[float, Array, float]:
    """Fit two clouds of one spread by EM, from each point's share in the second.

    Returns the mean log-likelihood but for a constant, and the log odds of the second as a
    direction and an offset. scikit-learn's mixture finds the same, too slowly for the desk.
    """
    centre = points.mean(axis=0)
    points, score = points - centre, -np.inf
    total = points.T @ points / len(points) + 1e-6 * np.eye(points.shape[1])
    for _ in range(30):
        weight = np.clip(shares.mean(), 1e-9, 1 - 1e-9)
        step = shares @ points / (len(points) * weight * (1 - weight))  # from one mean to the other
        within = total - weight * (1 - weight) * np.outer(step, step)
        direction = np.linalg.solve(within, step)
        offset = np.log(weight / (1 - weight)) - (0.5 - weight) * step @ direction
        softened = np.logaddexp(0, odds := points @ direction + offset)
        misfit = np.linalg.slogdet(within)[1] + weight * step @ direction
        shares, before = np.exp(odds - softened), score
        score = np.log(1 - weight) - misfit / 2 + softened.mean()
        if abs(score - before) < 1e-3:
            break
    return score, direction, offset - centre @ direction
