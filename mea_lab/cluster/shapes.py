"""Finding the distinct shapes among whitened cut-outs.

Each cluster is aligned on its own mean, seen along its own principal axes, and split at its
valleys, until none is left. Then clusters that are one shape, perhaps shifted, are merged.
"""

import numpy as np

from ..core.arrays import Array
from .modes import find_modes, kmeans_pieces, nearest_centre, parted
from .shiftable import Shape, Shiftable, energy, mean_of, typical, typical_mean

MIN_SPIKES = 10  # fewer say too little about a shape to call it a unit
_N_AXES = 6
_UNSETTLED = 3  # samples at the start of a cut-out, where whitening has too little to go on


def find_shapes(cutouts: Shiftable, max_shift: int, tolerance: float) -> list[Shape]:
    """Return the shapes that have at least `MIN_SPIKES` cut-outs, the most frequent first.

    Two shapes are one if no valley parts them, or if at some shift of up to `max_shift` samples
    they differ by less than the share `tolerance` of their energy.
    """
    kept: list[tuple[Shape, Array]] = []
    leaves = sorted(_split(cutouts, cutouts.everything()), key=lambda leaf: -len(leaf[0].members))
    for shape, template in leaves:
        for index, (other, its_template) in enumerate(kept):
            delay, left = _best_delay(cutouts, its_template, template, max_shift)
            moved = Shape(shape.members, shape.shifts + delay)
            # Spikes detected on another lobe are a biased sample, and partly cut off.
            allowed = tolerance * (1 if abs(delay) < 2 else 10)
            is_near = left < 0.25 + 25 / (template @ template + 1e-9)
            if left < allowed or (is_near and _are_one_mode(cutouts, other, moved)):
                kept[index] = (
                    Shape(*map(np.concatenate, zip(other, moved, strict=True))),
                    its_template,
                )
                break
        else:
            kept.append((shape, template))
    return sorted((shape for shape, _ in kept), key=lambda shape: -len(shape.members))


def with_count(cutouts: Shiftable, shapes: list[Shape], count: int) -> list[Shape]:
    """Keep the `count` most frequent shapes, or halve the most varied until there are as many."""
    shapes = shapes[:count]
    while 0 < len(shapes) < count:
        clouds = [_principal_points(cutouts.rows(shape)) for shape in shapes]
        widest = int(np.argmax([energy(points[inliers]).sum() for points, inliers in clouds]))
        points, inliers = clouds[widest]
        halves = kmeans_pieces(points[inliers], 2)
        if len(halves) < 2:
            break
        side = nearest_centre(points, np.array([points[inliers][h].mean(axis=0) for h in halves]))
        shapes[widest : widest + 1] = [shapes[widest].select(side == k) for k in (0, 1)]
    return shapes


def _split(cutouts: Shiftable, shape: Shape) -> list[tuple[Shape, Array]]:
    if len(shape.members) < MIN_SPIKES:
        return []
    shape, rows = cutouts.aligned(shape)
    points, inliers = _principal_points(rows)
    inside, outside = shape.select(inliers), shape.select(~inliers)
    modes = find_modes(points[inliers])
    if len(modes) == 1:
        # A rare unit hides among the outliers, as it has no say in the axes.
        return [(inside, typical_mean(rows[inliers])), *_split(cutouts, outside)]
    labels = np.empty(len(rows), int)
    members = [np.flatnonzero(inliers)[mode] for mode in modes]
    labels[~inliers] = nearest_centre(
        rows[~inliers], np.array([rows[m].mean(axis=0) for m in members])
    )
    for label, its_members in enumerate(members):
        labels[its_members] = label
    return [leaf for k in range(len(modes)) for leaf in _split(cutouts, shape.select(labels == k))]


def _principal_points(rows: Array) -> tuple[Array, Array]:
    """Project on the main axes; return the points, and which rows those axes describe well.

    Every row pulls on the axes with the same force, so that a few overlaps cannot turn them. A
    few steps of power iteration find them well enough.
    """
    inliers = np.ones(len(rows), bool)
    axes = rows[:: max(1, len(rows) // _N_AXES)][:_N_AXES].T
    for _ in range(2):
        centred = rows - mean_of(rows, inliers)
        lengths = energy(centred)
        weights = (inliers / np.maximum(lengths, 1e-12))[:, None].astype(np.float32)
        for _ in range(2):
            axes = np.linalg.qr(centred.T @ (weights * (centred @ axes)))[0]
        points = centred @ axes
        inliers = typical(centred - points @ axes.T)
    return points, inliers


def _best_delay(cutouts: Shiftable, first: Array, second: Array, reach: int) -> tuple[float, float]:
    """Return the delay of the first row that best gives the second, and the share of energy left.

    Only the samples that both cover count, and they must hold most of one of the two.
    """
    delays = np.arange(-4 * reach, 4 * reach + 1) / 4
    samples = np.arange(cutouts.length)
    sources = samples - delays[:, None]
    settled = max(0, _UNSETTLED - cutouts.start)
    both = (np.minimum(sources, samples) >= settled) & (sources <= samples[-1])
    both = np.tile(both, cutouts.width)
    firsts, seconds = cutouts.delayed(first, delays) * both, second * both
    is_enough = (energy(firsts) > first @ first / 2) | (energy(seconds) > second @ second / 2)
    smaller = np.minimum(energy(firsts), energy(seconds))
    left = np.where(is_enough, energy(firsts - seconds) / (smaller + 1e-9), np.inf)
    return float(delays[left.argmin()]), float(left.min())


def _are_one_mode(cutouts: Shiftable, first: Shape, second: Shape) -> bool:
    rows = cutouts.rows(Shape(*map(np.concatenate, zip(first, second, strict=True))))
    points, inliers = _principal_points(rows)
    is_second = np.arange(len(rows)) >= len(first.members)
    a, b = points[inliers & ~is_second], points[inliers & is_second]
    if len(a) < 2 or len(b) < 0.3 * len(second.members):
        return False
    # Too few points show no valley however far away they lie.
    is_far = np.square(a.mean(axis=0) - b.mean(axis=0)).sum() > 25 + 2 * a.var(axis=0).sum()
    return not is_far and parted(a, b, are_whole=True) is None
