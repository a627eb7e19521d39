"""Second-order difference, window slopes, then k-means: Dai and Luo."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.pipeline import Pipeline

from ..cluster.restarts import RestartedKMeans
from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.chunks import to_samples
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.settings import Detection
from ..features.difference import Difference
from ..features.slope import WindowSlope
from ..preprocess.filters import default_band
from .groupwise import sort_groups

_BAND_HZ = (300.0, 3000.0)  # differences amplify the noise above this band
WINDOW_MS = 0.17  # 4 samples at the paper's 24 kHz
DETECTION = Detection(band_hz=_BAND_HZ)


def detection_defaults(recording: Recording, options: dict[str, Any]) -> dict[str, Any]:
    """Return the method's band, with its upper edge lowered to fit a low sampling rate."""
    return {"band_hz": (_BAND_HZ[0], min(_BAND_HZ[1], default_band(recording.sampling_rate)[1]))}


def sort(
    data: Recording | Spikes,
    detection: Detection,
    *,
    n_units: int | None = None,
    order: int = 2,
    slope_window_ms: float | None = WINDOW_MS,
    start_spikes: Sequence[int] | None = None,
) -> Sorting:
    """Sort by window slopes of the curvature; call it as ``ml.sort(data, "window_slope")``.

    Unless ``band_hz`` is given, a recording is filtered from 300 to 3000 Hz.

    Parameters
    ----------
    n_units : int, optional
        For each group of electrodes; chosen by silhouettes if not given.
    order : int
        Of the difference; 0 leaves that step out.
    slope_window_ms : float or None
        The paper's σ, rounded to whole samples; None leaves that step out.
    start_spikes : sequence of int, optional
        For the cut-outs of one group of electrodes: the index of one example of each unit, from
        which k-means starts, as in the paper.
    """
    if start_spikes is not None:
        _check_start(start_spikes, data, n_units)
    fit = partial(_fit, n_units, order, slope_window_ms, start_spikes)
    return sort_groups(data, detection, fit)


def slope_features(spikes: Spikes, order: int = 2, window_ms: float | None = WINDOW_MS) -> Pipeline:
    """Return the method's extractor for some spikes, unfitted: "difference", then "slope"."""
    n_channels = spikes.waveforms.shape[2]
    steps = [("difference", Difference(order, n_channels=n_channels))]
    if window_ms is not None:
        window_ms = check_positive("slope_window_ms", window_ms, "ms")
        width = max(1, to_samples(window_ms, spikes.sampling_rate))
        # Two windows meet where the difference is centred on the peak, wherever cut-outs begin.
        edge = spikes.peak_index - order // 2
        steps.append(("slope", WindowSlope(width, edge=edge, n_channels=n_channels)))
    return Pipeline(steps)


def _fit(
    n_units: int | None,
    order: int,
    window_ms: float | None,
    start_spikes: Sequence[int] | None,
    spikes: Spikes,
) -> tuple[Array, Pipeline]:
    rows, features = spikes.as_matrix(), slope_features(spikes, order, window_ms)
    if start_spikes is None:
        clusters = RestartedKMeans(n_units)
    else:
        centres = features.fit_transform(rows[np.asarray(start_spikes)])
        clusters = KMeans(len(centres), init=centres, n_init=1)
    model = Pipeline([("features", features), ("clusters", clusters)])
    return model.fit_predict(rows), model


def _check_start(start: Sequence[int], data: Recording | Spikes, n_units: int | None) -> None:
    if not isinstance(data, Spikes) or len(np.unique(data.group_index)) > 1:
        raise ValueError(
            "start_spikes points at the cut-outs of one group of electrodes. Sort "
            "ml.detect_spikes(recording).in_group(g), or leave it out."
        )
    rows = np.asarray(start)
    valid = rows.ndim == 1 and rows.dtype.kind in "iu" and np.isin(rows, range(len(data))).all()
    if not valid or len(set(start)) != (n_units or len(start)) or len(set(start)) < len(start):
        raise ValueError(
            f"start_spikes must list one index from 0 to {len(data) - 1} for each unit, all "
            f"different, not {start!r}."
        )
