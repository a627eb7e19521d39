"""Hulata, Segev and Ben-Jacob (2002): a few wavelet packets, then k-means with a noise class."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from ..core.arrays import Array, thinning_step
from ..core.checks import check_positive
from ..core.curation import MIN_SPIKES
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.settings import Detection
from ..features.wavelet_packets import WaveletPackets
from ..numerics.noise_class import NoiseClassKMeans
from ..preprocess.noise import noise_level
from .groupwise import NOISE_EXCESS, sort_groups

DETECTION = Detection(dead_time_ms=0.5)
_NOISE_CEILING = 5.0  # noise levels; what is larger is nearly always a spike


def sort(
    data: Recording | Spikes,
    detection: Detection,
    *,
    n_units: int | None = None,
    packets: str | Sequence[Sequence[int]] = "discriminant",
    n_packets: int = 9,
    wavelet: str = "coif3",
    standardize: bool = True,
    n_train: int = 2000,
    noise_below: float | None = None,
) -> Sorting:
    """Sort by wavelet packets; call it as ``ml.sort(data, "wavelet_packets")``.

    Parameters
    ----------
    n_units : int, optional
        For each group of electrodes, besides the noise class; by default as many as separate.
    packets, n_packets, wavelet, standardize
        See `mea_lab.features.WaveletPackets`.
    n_train : int
        The first this many events train the method, and all go to the nearest centre. Cut-outs
        without times have no first, so those are taken evenly from all.
    noise_below : float, optional
        A cluster is noise, and unassigned, if most of its peaks are under this many noise levels.
        By default 0.8 above the threshold and at most 5; cut-outs then have no noise class.
    """
    if not (hasattr(n_train, "__index__") and n_train >= MIN_SPIKES):
        raise ValueError(f"n_train must be a whole number from {MIN_SPIKES} up, not {n_train!r}.")
    if noise_below is not None:
        check_positive("noise_below", noise_below, "noise levels")
    elif isinstance(data, Recording):
        noise_below = min(detection.threshold + NOISE_EXCESS, _NOISE_CEILING)
    features = WaveletPackets(
        data.sampling_rate, packets, n_packets=n_packets, wavelet=wavelet, standardize=standardize
    )
    sorting = sort_groups(data, detection, partial(_fit, features, n_units, n_train, noise_below))
    return sorting._replace(settings=sorting.settings | {"noise_below": noise_below})


def _fit(
    features: WaveletPackets,
    n_units: int | None,
    n_train: int,
    noise_below: float | None,
    spikes: Spikes,
) -> tuple[Array, Pipeline]:
    if spikes.has_times:
        training = spikes.select(np.argsort(spikes.times, kind="stable")[:n_train])
    else:
        training = spikes.select(slice(None, None, thinning_step(len(spikes), n_train)))
    faint = _faint(training, noise_below or 0)
    features = clone(features).set_params(
        n_groups=n_units and n_units + int(faint.sum() >= MIN_SPIKES),
        peak_index=spikes.peak_index,
        n_channels=spikes.waveforms.shape[2],
    )
    model = Pipeline([("features", features), ("clusters", NoiseClassKMeans(n_units))])
    model["clusters"].fit(features.fit_transform(training.as_matrix()), faint=faint)
    return model.predict(spikes.as_matrix()), model


def _faint(spikes: Spikes, noise_below: float) -> Array:
    """Return which events peak below `noise_below` noise levels on all their electrodes."""
    if spikes.noise_levels is None:
        noise = noise_level(spikes.waveforms[:, 0])  # before the spike has begun
    else:
        noise = spikes.noise_levels[list(spikes.groups[0])]
    return np.all(np.abs(spikes.waveforms[:, spikes.peak_index]) < noise_below * noise, axis=1)
