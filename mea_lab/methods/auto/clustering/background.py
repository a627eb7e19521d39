"""Faint neurons at the edge of the *background*, which is the spikes of many distant neurons.

The background is wide and holds most faint events, so no valley shows beside it. But it is no one
neuron and need not stay whole, so less proof will do. A piece that is itself noise is of use too:
in the matching, its template takes events that a faint neuron would otherwise get.
"""

from collections.abc import Callable

import numpy as np

from ....cluster.modes import kmeans_pieces
from ....core.arrays import Array
from ....core.curation import MIN_SPIKES
from .. import tuning
from .clouds import Cluster, Shiftable, energy, halves_apart, principal_cloud

_N_STEPS = 12  # of k-means, whose borders settle slowly where there is no valley


def split_background(
    cutouts: Shiftable, cluster: Cluster, threshold: float, is_background: Callable[[Cluster], bool]
) -> list[Cluster]:
    """Cut from a faint cluster the pieces that lie apart, if it or its rest is background."""
    if cluster.is_narrow or cluster.energy > (tuning.FAINT_LENGTH * threshold) ** 2:
        return [cluster]
    pieces: list[Cluster] = []
    rest = cluster
    while (piece := _piece_apart(rest)) is not None:
        others = cutouts.aligned(rest.select(np.delete(np.arange(len(rest)), piece)))
        if not (pieces or is_background(cluster) or is_background(others)):
            break  # one neuron that varies
        pieces.append(cutouts.aligned(rest.select(piece)))
        rest = others
    return [*pieces, rest]


def _piece_apart(cluster: Cluster) -> Array | None:
    """Return the rows of the piece that lies furthest from all others, if that is far enough."""
    most = min(1 + len(cluster) // tuning.BACKGROUND_PIECE, tuning.BACKGROUND_PIECES)
    if most < 2:
        return None
    points = principal_cloud(cluster.rows, cluster.mean).points.astype(float)
    widest, found = halves_apart(cluster.scatter, len(cluster)) + tuning.BACKGROUND_GAP, None
    for count in range(2, most + 1):
        pieces = [
            each for each in kmeans_pieces(points, count, _N_STEPS) if len(each) >= MIN_SPIKES
        ]
        centres = np.array([points[each].mean(axis=0) for each in pieces])
        # Noise adds to the length of a mean, and the more the fewer it is of.
        sizes = [energy(cluster.rows[p].mean(axis=0)) - cluster.scatter / len(p) for p in pieces]
        for index in np.argsort(sizes)[1:]:  # the faintest is what stays
            gap = np.sort(energy(centres - centres[index]))[1]
            if gap > widest and len(pieces[index]) >= tuning.PAIR_MIN_SPIKES:
                widest, found = gap, pieces[index]
    return found
