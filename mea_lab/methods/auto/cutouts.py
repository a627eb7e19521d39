""" "auto" on cut-outs alone: whiten, find the shapes in a sample, give each cut-out the best."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...cluster.shapes import find_shapes, with_count
from ...cluster.shiftable import Shiftable, amplitude_spread, typical_mean
from ...core.arrays import Array
from ...core.curation import UNASSIGNED
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.settings import Detection
from ...features.whitening import Whitening, noise_of_cutouts
from ...match.learning import is_compact
from ...match.nearest import nearest_template
from ..groupwise import sort_groups

_MAX_SPIKES = 10_000  # clustered; the others are only assigned
_ALIGN_MS = 0.125
_TOLERANCE = 0.01
_NO_SPIKE, _MULTI_UNIT = 2.0**2, 5.5**2  # energies of a whitened shape


class CutOutModel(NamedTuple):
    """The noise, and the whitened shapes as rows of `Spikes.as_matrix`."""

    noise: Whitening
    templates: Array


def sort_cutouts(spikes: Spikes, detection: Detection, n_units: int | None) -> Sorting:
    """Sort the cut-outs of each group of electrodes."""
    return sort_groups(spikes, detection, partial(_fit, n_units))


def _fit(n_units: int | None, spikes: Spikes) -> tuple[Array, CutOutModel | None]:
    sample = spikes.waveforms[:: -(-len(spikes) // _MAX_SPIKES)]
    baseline = sample.mean(dtype=float).astype(np.float32) if _has_offset(sample) else 0
    noise = noise_of_cutouts(sample, spikes.sampling_rate)
    reach = _ALIGN_MS * spikes.sampling_rate / 1000
    cutouts = Shiftable(noise.apply(sample - baseline), slice(None), reach)
    shapes = find_shapes(cutouts, spikes.n_samples // 3, _TOLERANCE)
    clusters = [cutouts.rows(shape) for shape in shapes]
    shapes = [
        s for s, rows in zip(shapes, clusters, strict=True) if is_compact(rows, typical_mean(rows))
    ]
    if n_units:
        shapes = with_count(cutouts, shapes or [cutouts.everything()], n_units)
    if not shapes:
        return np.full(len(spikes), UNASSIGNED), None

    clusters = [cutouts.rows(shape) for shape in shapes]
    templates = np.array([typical_mean(rows) for rows in clusters])
    spreads = np.array([amplitude_spread(*pair) for pair in zip(clusters, templates, strict=True)])
    counts = np.array([len(rows) for rows in clusters])
    delays = np.array([np.median(shape.shifts) for shape in shapes])
    nearest = np.concatenate(
        [
            nearest_template(
                noise.apply(spikes.waveforms[start : start + 2000] - baseline),
                cutouts,
                templates,
                spreads,
                counts,
                delays,
                reach,
            )
            for start in range(0, len(spikes), 2000)
        ]
    )
    labels = np.arange(len(templates))
    if not n_units:
        energies = np.square(templates).sum(axis=1)
        # Shapes this close to the noise are many distant neurons, which cannot be told apart.
        labels[energies < _MULTI_UNIT] = len(templates)
        labels[energies < _NO_SPIKE] = UNASSIGNED
    return labels[nearest], CutOutModel(noise, templates)


def _has_offset(waveforms: Array) -> bool:
    """Return whether the baseline is far from 0, as in raw counts of a converter."""
    return bool(abs(waveforms.mean()) > waveforms.std())
