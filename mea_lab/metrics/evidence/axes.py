"""Two axes on which to look at one unit, or at what parts two."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, thinned
from ...core.spikes import Spikes
from .shapes import Shape, on_channels

_MOST_CHANNELS = 6
_MOST_FITTED = 300  # spikes a unit, so that a small unit has as much say as a large one
_N_COMPONENTS = 6  # among many more, any two small sets of spikes would seem to part
_SMALLEST_CLOUD = 0.03  # of the spikes
_BLOCK = 1024  # cut-outs copied at a time


@dataclass(frozen=True, eq=False)
class Axes:
    """Directions in the space of waveforms.

    Attributes
    ----------
    channels : ndarray of int, shape (n_channels,)
    centre : ndarray, shape (n_channels * n_samples,)
    directions : ndarray, shape (n_channels * n_samples, n_axes)
        Of length 1, so that places along them are voltages.
    """

    channels: Array
    centre: Array
    directions: Array

    def places(self, spikes: Spikes, rows: Array) -> Array:
        """Return each spike's place, (len(rows), n_axes); NaN if cut from other electrodes."""
        blocks = np.split(rows, range(_BLOCK, len(rows), _BLOCK))
        flat = (_flat(spikes, block, self.channels) for block in blocks)
        return np.concatenate([(block - self.centre) @ self.directions for block in flat])


def own_axes(spikes: Spikes, rows: Array, shape: Shape, n_axes: int = 2) -> Axes:
    """Return the directions in which the spikes, whose mean is `shape`, differ most."""
    channels = _telling_channels(shape)
    cloud = _cloud(spikes, rows, channels, 3 * _MOST_FITTED)
    centre = cloud.mean(axis=0)
    return Axes(channels, centre, _components(_tamed(cloud - centre), n_axes))


def parting_axes(spikes: Spikes, rows: tuple[Array, Array], shapes: tuple[Shape, Shape]) -> Axes:
    """Return the direction that best parts two sets of spikes, and the widest one across it.

    The first is Fisher's discriminant within the leading principal components. The two shapes
    must meet.
    """
    channels = _telling_channels(*shapes)
    clouds = [_cloud(spikes, own, channels, _MOST_FITTED) for own in rows]
    means = [cloud.mean(axis=0) for cloud in clouds]
    spreads = [_tamed(cloud - mean) for cloud, mean in zip(clouds, means, strict=True)]
    centre, step = (means[0] + means[1]) / 2, means[1] - means[0]
    both = np.concatenate([spreads[0] - step / 2, spreads[1] + step / 2])
    basis = _components(both, _N_COMPONENTS)
    within = np.concatenate(spreads) @ basis
    scatter = (within.T @ within).astype(float)
    scatter += np.eye(len(scatter)) * (1e-3 * scatter.trace() or 1)
    along = _unit_length(basis @ np.linalg.solve(scatter, step @ basis))
    rest = np.concatenate(spreads)
    across = _components(rest - np.outer(rest @ along, along), 1)[:, 0]
    return Axes(channels, centre, np.column_stack([along, across]).astype(np.float32))


def limits(*sets: Array) -> tuple[float, float]:
    """Return a range that holds every dense part of each set of values, whatever its outliers."""
    finite = [np.sort(values[np.isfinite(values)]) for values in sets]
    bulks = [_dense_range(values) for values in finite if len(values)]
    low, high = min((b[0] for b in bulks), default=0.0), max((b[1] for b in bulks), default=0.0)
    margin = 0.1 * (high - low) or 0.1 * abs(high) or 1.0
    return float(low - margin), float(high + margin)


def _dense_range(values: Array) -> tuple[float, float]:
    """Return the reach of all clouds among ascending values, a small and distant one included.

    Quantiles would not do: on a busy tetrode a fifth of the spikes overlap, and lie far and wide.
    """
    third, few = len(values) // 3, max(4, round(_SMALLEST_CLOUD * len(values)))
    if third < few:
        return values[0], values[-1]
    width = 1.6 * np.min(values[third:] - values[:-third])  # 1.4 standard deviations of one cloud
    starts = np.flatnonzero(values[few:] - values[:-few] <= width)
    return values[starts[0]] - 0.7 * width, values[starts[-1] + few] + 0.7 * width


def _telling_channels(*shapes: Shape) -> Array:
    """Return the channels, of those that all were cut from, on which any is largest."""
    shared = set.intersection(*(set(shape.common.tolist()) for shape in shapes))
    ranked = sorted(shared, key=lambda c: (-max(shape.sizes[c] for shape in shapes), c))
    return np.sort(ranked[:_MOST_CHANNELS])


def _flat(spikes: Spikes, rows: Array, channels: Array) -> Array:
    waveforms = on_channels(spikes, rows, channels).transpose(0, 2, 1)
    return waveforms.reshape(len(rows), len(channels) * spikes.n_samples)


def _cloud(spikes: Spikes, rows: Array, channels: Array, most: int) -> Array:
    covers = np.array([set(group).issuperset(channels.tolist()) for group in spikes.groups])
    return _flat(spikes, thinned(rows[covers[spikes.group_index[rows]]], most), channels)


def _tamed(deviations: Array) -> Array:
    """Pull in the furthest fifth, so that a few overlaps do not choose the axes."""
    lengths = np.linalg.norm(deviations, axis=1, keepdims=True)
    reach = np.quantile(lengths, 0.8)
    return deviations * np.divide(reach, lengths, np.ones_like(lengths), where=lengths > reach)


def _components(deviations: Array, n_components: int) -> Array:
    """Return principal directions as columns; zeros where the data have too few."""
    from sklearn.utils.extmath import randomized_svd

    scaled = deviations / (np.abs(deviations).max() or 1)
    found = randomized_svd(scaled, n_components, n_iter=2, random_state=0)[2].T
    return np.pad(found, [(0, 0), (0, n_components - found.shape[1])])


def _unit_length(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1)
