"""The textbook baseline: principal components, then k-means."""

from functools import partial

import numpy as np
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline

from ..cluster.kmeans import SilhouetteKMeans
from ..core.arrays import Array
from ..core.curation import MIN_SPIKES, UNASSIGNED
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.settings import Detection
from .groupwise import sort_groups


def sort(
    data: Recording | Spikes,
    detection: Detection,
    *,
    n_units: int | None = None,
    n_components: int = 3,
) -> Sorting:
    """Sort by PCA and k-means; call it as ``ml.sort(data, "pca")``.

    Parameters
    ----------
    n_units : int, optional
        For each group of electrodes; chosen by silhouettes if not given.
    n_components : int
        Principal components to keep.
    """
    return sort_groups(data, detection, partial(_fit, n_units, n_components))


def _fit(n_units: int | None, n_components: int, spikes: Spikes) -> tuple[Array, Pipeline]:
    rows = spikes.as_matrix()
    features = PCA(min(n_components, *rows.shape), random_state=0)
    model = Pipeline([("features", features), ("clusters", SilhouetteKMeans(n_units))])
    labels = model.fit_predict(rows)
    if n_units is None:  # k-means gives a few stray events a cluster of their own
        is_stray = np.bincount(labels)[labels] < MIN_SPIKES
        labels = 0 * labels if is_stray.all() else np.where(is_stray, UNASSIGNED, labels)
    return labels, model
