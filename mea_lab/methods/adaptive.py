"""Adaptive feature extraction: Bestel, Daus and Thielemann (2012).

Many kinds of feature are rated by how clearly each falls into groups. EM cuts the spikes in two on
the best few, and each half chooses its features afresh.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from sklearn.base import clone

from ..cluster.splits import SplitTree
from ..core.arrays import Array
from ..core.chunks import to_samples
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.settings import Detection
from ..features.candidates import FAMILIES, CandidateFeatures
from ..match.pairs import match_pairs
from .groupwise import sort_groups

_NOISE_MARGIN = 0.8  # noise events pile up within this many noise levels of the smallest event
_NEVER_NOISE = 6.0  # noise levels
_MATCH_TOLERANCE = 4.0  # times the mean square by which a sorted spike misses its template


def sort(
    data: Recording | Spikes,
    detection: Detection,
    *,
    n_units: int | None = None,
    families: Sequence[str] = FAMILIES,
    feature_window_ms: tuple[float, float] | None = (0.35, 0.65),
    max_features: int = 6,
    max_correlation: float = 0.9,
    min_separation: float = 4.0,
    min_probability: float = 0.05,
    remove_noise: bool = True,
    degrees_of_freedom: float | None = None,
    match_overlaps: bool = False,
) -> Sorting:
    """Sort by repeated two-way splits; call it as ``ml.sort(data, "adaptive")``.

    The model of each group is a `mea_lab.cluster.SplitTree`.

    Parameters
    ----------
    n_units : int, optional
        For each group of electrodes; without it, splitting stops where no valley is left.
    families : sequence of {"geometric", "pca", "wavelet", "shannon"}
        The kinds of candidate feature.
    feature_window_ms : (float, float) or None
        The part before and after the peak that features describe; None for the whole cut-out.
    max_features : int
        The most features that one split uses.
    max_correlation : float
        The limit between two of them.
    min_separation : float
        The depth of valley that a split needs, in standard errors.
    min_probability : float
        A spike that is less likely than this to belong to its unit goes to the remnant, label -1.
    remove_noise : bool
        Whether clusters that barely rise above the noise get label -1.
    degrees_of_freedom : float, optional
        Cluster with t-distributions instead of Gaussians; 4 is a fair start.
    match_overlaps : bool
        Whether to label the spikes of the remnant that one template, or the sum of two, explains.
    """
    tree = SplitTree(
        n_units,
        features=CandidateFeatures(families, max_correlation=max_correlation),
        max_features=max_features,
        max_correlation=max_correlation,
        min_separation=min_separation,
        min_probability=min_probability,
        degrees_of_freedom=degrees_of_freedom,
    )
    window = feature_window_ms
    if window is not None and (np.shape(window) != (2,) or min(window) < 0):
        raise ValueError(f"feature_window_ms must be (before, after) in ms or None, not {window}.")
    return sort_groups(data, detection, partial(_fit, tree, window, remove_noise, match_overlaps))


def _fit(
    unfitted: SplitTree,
    window_ms: tuple[float, float] | None,
    remove_noise: bool,
    match_overlaps: bool,
    spikes: Spikes,
) -> tuple[Array, SplitTree]:
    tree = clone(unfitted).set_params(features__n_channels=spikes.waveforms.shape[2])
    if window_ms is not None:
        before, after = (to_samples(length, spikes.sampling_rate) for length in window_ms)
        span = max(0, spikes.peak_index - before), spikes.peak_index + max(1, after)
        tree.set_params(features__span=span)
    if remove_noise:
        tree.set_params(noise_height=_noise_height(spikes))
    labels = tree.fit_predict(spikes.as_matrix())
    return (_with_overlaps(spikes.waveforms, tree) if match_overlaps else labels), tree


def _noise_height(spikes: Spikes) -> float:
    """Return the height below which a cluster is only noise that crossed the threshold."""
    if spikes.noise_levels is None:
        start = spikes.waveforms[:, 0]
        noise = np.median(np.abs(start - np.median(start, axis=0))) / 0.6745
    else:
        noise = np.median(spikes.noise_levels[list(spikes.groups[0])])
    smallest = np.percentile(np.abs(spikes.waveforms).max(axis=(1, 2)), 1)
    return float(min(smallest + _NOISE_MARGIN * noise, _NEVER_NOISE * noise))


def _with_overlaps(waveforms: Array, tree: SplitTree) -> Array:
    labels, remnant = tree.labels_.copy(), np.flatnonzero(tree.remnant_)
    templates = np.array([waveforms[labels == u].mean(axis=0) for u in range(labels.max() + 1)])
    usual = np.mean((waveforms[labels >= 0] - templates[labels[labels >= 0]]) ** 2)
    matches = match_pairs(waveforms[remnant], templates)
    explained = matches.error <= _MATCH_TOLERANCE * usual
    labels[remnant[explained]] = matches.first[explained]
    return labels
