"""On cut-outs alone: whiten, find the shapes in a sample, and give each cut-out the likeliest."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, thinned
from ...core.curation import MIN_SPIKES, UNASSIGNED
from ...core.display import counted
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.settings import Detection
from ...features.whitening import Whitening
from ..groupwise import sort_groups
from .nearest import ShiftedShapes
from .noise_models import noise_of_cutouts
from .shapes import find_shapes, with_count
from .whitened_cutouts import Shiftable

_MAX_SPIKES = 10_000  # clustered; the others are only assigned
_MIN_SAMPLES = 8
_BLOCK = 2000  # assigned at once
_ALIGN_MS = 0.125
_TOLERANCE = 0.01  # share of a shape's energy that a foreign alignment can change
_NO_SPIKE, _MULTI_UNIT = 2.0, 5.5  # lengths of a whitened shape, in noise levels


class CutOutModel(NamedTuple):
    """The noise, and the whitened shapes, (n_shapes, width * n_samples)."""

    noise: Whitening
    shapes: Array


def sort_cutouts(spikes: Spikes, detection: Detection, n_units: int | None) -> Sorting:
    """Sort the cut-outs of each group of electrodes."""
    if spikes.n_samples < _MIN_SAMPLES:
        raise ValueError(
            f"Cut-outs of {counted(spikes.n_samples, 'sample')} are too short to align and whiten; "
            f'"auto" needs {_MIN_SAMPLES}. Check that they are (n_spikes, n_samples), or use "pca".'
        )
    return sort_groups(spikes, detection, partial(_fit, n_units))


def _fit(n_units: int | None, spikes: Spikes) -> tuple[Array, CutOutModel]:
    sample = thinned(spikes.waveforms, _MAX_SPIKES)
    baseline = sample.mean(axis=(0, 1), dtype=float).astype(np.float32)
    baseline *= np.abs(baseline) > sample.std(axis=(0, 1))  # only a converter's offset is removed
    noise = noise_of_cutouts(sample, spikes.sampling_rate)
    reach = _ALIGN_MS * spikes.sampling_rate / 1000
    cutouts = Shiftable(noise.apply(sample - baseline), slice(None), reach)
    clusters = find_shapes(cutouts, spikes.n_samples // 3, _TOLERANCE) or [cutouts.everything()]
    labels = np.arange(n_units or len(clusters))
    if n_units:
        clusters = with_count(clusters, n_units)
    else:
        lengths = np.sqrt([cluster.energy for cluster in clusters])
        # Shapes this close to the noise are many distant neurons, which cannot be told apart.
        labels[lengths < _MULTI_UNIT] = len(clusters)
        labels[lengths < _NO_SPIKE] = UNASSIGNED
    shapes = ShiftedShapes(cutouts, clusters, reach)
    blocks = (spikes.waveforms[start : start + _BLOCK] for start in range(0, len(spikes), _BLOCK))
    nearest = np.concatenate([shapes.likeliest(noise.apply(block - baseline)) for block in blocks])
    if not n_units:
        labels[np.bincount(nearest, minlength=len(labels)) < MIN_SPIKES] = UNASSIGNED
    return labels[nearest], CutOutModel(noise, np.array([cluster.mean for cluster in clusters]))
