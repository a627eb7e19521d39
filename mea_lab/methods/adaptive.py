"""Adaptive feature extraction: Bestel, Daus and Thielemann (2012).

Many kinds of feature are rated by how clearly each falls into groups. EM cuts the spikes in two on
the best few, and each half chooses its features afresh.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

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
from ..match.pairs import label_overlaps
from ..preprocess.noise import noise_level
from .groupwise import sort_groups

_WINDOW_MS = (0.35, 0.65)  # the paper's 1 ms
_NOISE_MARGIN = 0.8  # noise events pile up within this many noise levels of the smallest event


def sort(
    data: Recording | Spikes,
    detection: Detection,
    *,
    n_units: int | None = None,
    families: Sequence[str] = FAMILIES,
    feature_window_ms: tuple[float, float] | None = _WINDOW_MS,
    max_features: int = 6,
    max_correlation: float = 0.9,
    min_separation: float = 4.0,
    min_probability: float = 0.05,
    remove_noise: bool = True,
    degrees_of_freedom: float | None = None,
    variational_bayes: bool = False,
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
    variational_bayes : bool
        Fit the two clusters of each split by variational Bayes instead of EM.
    match_overlaps : bool
        Whether to label the spikes of the remnant that one template, or the sum of two, explains.
        The model's ``overlaps_`` then holds the `PairMatches` of the remnant.
    """
    tree = SplitTree(
        n_units,
        max_features=max_features,
        max_correlation=max_correlation,
        min_separation=min_separation,
        min_probability=min_probability,
        degrees_of_freedom=degrees_of_freedom,
        variational_bayes=variational_bayes,
    )
    features = partial(
        candidate_features,
        window_ms=feature_window_ms,
        families=families,
        max_correlation=max_correlation,
    )
    return sort_groups(data, detection, partial(_fit, tree, features, remove_noise, match_overlaps))


def candidate_features(
    spikes: Spikes, window_ms: tuple[float, float] | None = _WINDOW_MS, **options: Any
) -> CandidateFeatures:
    """Return the method's extractor for some spikes, unfitted; `options` are passed on to it."""
    span = None
    if window_ms is not None:
        if np.shape(window_ms) != (2,) or min(window_ms) < 0:
            raise ValueError(f"feature_window_ms must be (before, after) in ms, not {window_ms}.")
        before, after = (to_samples(length, spikes.sampling_rate) for length in window_ms)
        span = max(0, spikes.peak_index - before), spikes.peak_index + max(1, after)
    return CandidateFeatures(n_channels=spikes.waveforms.shape[2], span=span, **options)


def _fit(
    unfitted: SplitTree,
    features: Callable[[Spikes], CandidateFeatures],
    remove_noise: bool,
    match_overlaps: bool,
    spikes: Spikes,
) -> tuple[Array, SplitTree]:
    noise_height = _noise_height(spikes) if remove_noise else 0.0
    tree = clone(unfitted).set_params(features=features(spikes), noise_height=noise_height)
    labels = tree.fit_predict(spikes.as_matrix())
    if match_overlaps:
        labels, tree.overlaps_ = label_overlaps(spikes.waveforms, labels, tree.remnant_)
    return labels, tree


def _noise_height(spikes: Spikes) -> float:
    """Return the height below which a cluster is only noise that crossed the threshold."""
    if spikes.noise_levels is None:
        start = spikes.waveforms[:, 0]
        noise = np.median(noise_level(start - np.median(start, axis=0)))
    else:
        noise = np.median(spikes.noise_levels[list(spikes.groups[0])])
    smallest = np.percentile(np.abs(spikes.waveforms).max(axis=(1, 2)), 1)
    return float(smallest + _NOISE_MARGIN * noise)
