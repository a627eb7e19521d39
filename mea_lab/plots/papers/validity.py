"""How many clusters there are and how well they hold: Ward's tree, its indices, silhouettes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh.models import FixedTicker, LayoutDOM
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.curation import UNASSIGNED
from ..charts import add_marks, lines, side_by_side
from ..style import INK, Figure, add_legend, figure, say_empty, thinned, unit_color, unit_name

if TYPE_CHECKING:
    from ...cluster.ward import WardClusters

_MOST_LEAVES = 60
_MOST_SILHOUETTES = 3000  # they take time quadratic in the points


def dendrogram(
    clusters: WardClusters, labels: ArrayLike | None = None, *, title: str = "", **options: Any
) -> Figure:
    """Draw the top of Ward's tree; a dashed line shows where it was cut.

    Parameters
    ----------
    clusters : WardClusters
        Fitted, such as ``sorting.models[0]["clusters"]``.
    labels : array_like of int, shape (n_points,), optional
        The unit of each point that it was fitted to, for the colours; by default its own labels.
    title : str
    **options
        Those of `figure`.
    """
    from scipy.cluster import hierarchy

    units = _one_each(clusters.labels_ if labels is None else labels, len(clusters.labels_))
    tree, n_leaves = clusters.linkage_, len(clusters.sample_indices_)
    n_branches = len(clusters.cluster_centers_)
    below_cut = 2 * n_leaves - n_branches  # later nodes join whole clusters
    leaves = [[leaf] for leaf in clusters.sample_indices_]
    for left, right in tree[: below_cut - n_leaves, :2].astype(int):
        leaves.append(leaves[left] + leaves[right])

    def color(node: int) -> str:
        if node >= below_cut:
            return INK
        return unit_color(int(np.bincount(units[leaves[node]] + 1).argmax()) - 1)

    shape = hierarchy.dendrogram(tree, _MOST_LEAVES, "lastp", no_plot=True, link_color_func=color)
    plot = figure(title, "branches of spikes", "Ward distance", **options)
    plot.multi_line(shape["icoord"], shape["dcoord"], color=shape["color_list"], line_width=1.5)
    if 1 < n_branches < n_leaves:
        add_marks(plot, (tree[-n_branches, 2] + tree[1 - n_branches, 2]) / 2, "width")
    plot.xaxis.ticker = FixedTicker(ticks=[])
    plot.y_range.update(start=0)
    return plot


def count_indices(clusters: WardClusters, *, height: int = 240) -> LayoutDOM:
    """Draw the two indices against the number of clusters; a dashed line marks each one's best.

    `clusters` is fitted, such as ``sorting.models[0]["clusters"]``; `height` is in pixels.
    """
    indices = {
        "Caliński–Harabasz": clusters.calinski_harabasz_,
        "Krzanowski–Lai": clusters.krzanowski_lai_,
    }
    plots = []
    for name, index in indices.items():
        counts, values = list(index), list(index.values())
        plot = lines(counts, values, "number of clusters", "index", title=name, height=height)
        if counts:
            plot.xaxis.ticker = FixedTicker(ticks=counts)
            add_marks(plot, counts[np.argmax(values)], "height")
        plots.append(plot)
    return side_by_side(*plots)


def silhouettes(points: ArrayLike, labels: ArrayLike, *, title: str = "", **options: Any) -> Figure:
    """Draw each spike's silhouette, in order within its unit; a dashed line marks the mean.

    A silhouette is near 1 for a spike far closer to its own unit than to the next, and below 0
    for one that is closer to another.

    Parameters
    ----------
    points : array_like, shape (n_spikes, n_features)
        Thinned out to 3,000.
    labels : array_like of int, shape (n_spikes,)
        Unassigned spikes are left out.
    title : str
    **options
        Those of `figure`.
    """
    from sklearn.metrics import silhouette_samples

    points = np.asarray(points, float)
    units = _one_each(labels, len(points))
    assigned = np.flatnonzero(units != UNASSIGNED)
    shown = assigned[thinned(len(assigned), _MOST_SILHOUETTES)]
    points, units = points[shown], units[shown]
    plot = figure(title, "silhouette", "spikes, unit by unit", **options)
    if not 1 < len(np.unique(units)) < len(units):
        return say_empty(plot, "Silhouettes need at least two units with several spikes")
    values = silhouette_samples(points, units)
    top, entries = 0.0, []
    for unit in np.unique(units):
        own = np.sort(values[units == unit])[::-1]
        area = plot.harea(0, own, top - np.arange(len(own)), color=unit_color(unit))
        entries.append((unit_name(unit), [area]))
        top -= len(own) + 0.03 * len(units)
    add_marks(plot, values.mean(), "height")
    add_legend(plot, entries)
    plot.x_range.update(start=min(-0.2, values.min()), end=1)
    plot.yaxis.ticker = FixedTicker(ticks=[])
    return plot


def _one_each(labels: ArrayLike, n_points: int) -> Array:
    units = np.asarray(labels, int)
    if units.shape != (n_points,):
        raise ValueError(
            f"labels has shape {units.shape} for {n_points} points; give one for each."
        )
    return units
