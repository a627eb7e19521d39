"""From a cluster to its template."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, thinned, thinning_step
from ....detect.alignment import shifted
from ....features.whitening import Whitening
from ....match.pursuit.unit_waveform import factors
from ....preprocess.noise import noise_level
from .. import tuning
from ..step3_cluster.whitened_cutouts import Cluster, typical
from ..template import Template
from .escorts import escorted_share, without_escorts

_NOISE_STEP = 4  # samples; those between repeat much the same noise


class Material(NamedTuple):
    """The cut-outs of one neighbourhood, which its clusters index.

    Attributes
    ----------
    waveforms : ndarray, shape (n, n_samples, width)
    room_ms : ndarray, shape (n, 2)
        From each spike to the one before it and to the one after it.
    are_cleaned : bool
        Whether those others were subtracted.
    channels : ndarray of int, shape (width,)
    noise : Whitening
    peak_index : int
    seconds : float
        Of the recording that they came from.
    """

    waveforms: Array
    room_ms: Array
    are_cleaned: bool
    channels: Array
    noise: Whitening
    peak_index: int
    seconds: float


def average(cluster: Cluster, material: Material, rate: float) -> Template:
    """Return the template of a cluster."""
    step, peak_index = thinning_step(len(cluster), tuning.MAX_AVERAGED), material.peak_index
    aligned = shifted(material.waveforms[cluster.members[::step]], cluster.shifts[::step])
    count, length, width = aligned.shape
    examples = thinned(aligned, tuning.N_EXAMPLES)
    room_ms = material.room_ms[cluster.members[::step]]
    escorted = escorted_share(room_ms)
    if escorted > tuning.SOME_ESCORTED and not material.are_cleaned:
        aligned = without_escorts(aligned, room_ms, (np.arange(length) - peak_index) * 1000 / rate)
    rows, drift = aligned.transpose(0, 2, 1).reshape(count, -1), cluster.drift
    curves = np.ones((count, 1), np.float32)
    if drift is not None:
        curves = np.c_[curves, drift.weights_at(cluster.times[::step])]
    residuals = rows - np.dot(curves, _fit(curves, rows))
    usual = typical(residuals)
    rows, curves = rows[usual], curves[usual]
    fitted = _fit(curves, rows)
    # With every other sign turned, the spikes cancel, and as much noise stays as in their mean.
    signs = np.resize(np.array([1, -1], np.float32), len(rows)) / len(rows)
    blur = signs @ rows - signs @ curves @ fitted
    parts = np.vstack([blur, fitted]).reshape(-1, width, length).transpose(0, 2, 1)
    parts = _faded(_centred(_denoised(parts), peak_index))

    heights = np.abs(parts[1]).max(axis=0)
    faintest = max(tuning.FAINTEST, tuning.FAINTEST_ERRORS / count**0.5)
    shown = np.argsort(-heights)[: max(1, np.sum(heights > faintest))]
    parts, noise = parts[:, :, shown], material.noise.on(shown)
    blurred, energy = np.square(noise.apply(parts[:2])).sum(axis=(1, 2))
    on_strongest = residuals.reshape(count, width, length)[:, shown[0], ::_NOISE_STEP]
    examples = _faded(examples[:, :, shown[: tuning.CLUSTERED_ELECTRODES]])
    is_single = cluster.is_narrow and count >= tuning.WELL_KNOWN  # many overlaps vary in their lag
    return Template(
        parts[1],
        material.channels[shown],
        peak_index,
        noise,
        spread=cluster.steadied().amplitude_spread(),
        rate_hz=len(cluster) / material.seconds,
        n_averaged=count,
        energy=float(energy - blurred),
        blur=float(blurred),
        loudness=float(noise_level(on_strongest.ravel())),
        is_escorted=escorted > tuning.MOST_ESCORTED,
        examples=None if is_single else examples,
        drift=drift and drift._replace(changes=parts[2:]),
    )


def _fit(curves: Array, rows: Array) -> Array:
    """Return the shapes which, mixed by (n, n_curves) weights, come nearest to the rows."""
    if curves.shape[1] == 1:  # no drift, so the plain mean
        return curves.T @ rows / np.float32(len(rows))
    return np.linalg.pinv(curves) @ rows


def _denoised(parts: Array) -> Array:
    """Keep of the blur and the mean what the mean's few strongest footprints hold."""
    footprints = factors(parts[1])[1]
    return np.concatenate([parts[:2] @ footprints.T @ footprints, parts[2:]])


def _centred(parts: Array, peak_index: int) -> Array:
    mean = parts[1]
    sample, column = np.unravel_index(np.abs(mean).argmax(), mean.shape)
    if abs(mean[peak_index, column]) < tuning.OFF_PEAK_SHARE * abs(mean[sample, column]):
        return shifted(parts, np.full(len(parts), sample - peak_index))
    return parts


def _faded(parts: Array) -> Array:
    length = parts.shape[1]
    from_end = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1))
    return parts * np.minimum(from_end / (tuning.FADE_SHARE * length), 1).astype("f4")[:, None]
