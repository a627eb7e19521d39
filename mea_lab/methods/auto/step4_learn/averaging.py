"""From a cluster to its template."""

import numpy as np

from ....core.arrays import Array, thinning_step
from ....detect.alignment import shifted, window_samples
from ....features.whitening import Whitening
from ....match.pursuit.unit_waveform import factors
from ....preprocess.noise import noise_level
from .. import tuning
from ..step3_cluster.whitened_cutouts import Cluster, typical
from ..template import Template

_NOISE_STEP = 4  # samples; those between repeat much the same noise


def average(
    cluster: Cluster,
    waveforms: Array,
    channels: Array,
    noise: Whitening,
    rate: float,
    seconds: float,
    window_ms: tuple[float, float] = tuning.TEMPLATE_MS,
) -> Template:
    """Average a cluster's aligned `waveforms`, which are from so many `seconds` of recording."""
    step = thinning_step(len(cluster), tuning.MAX_AVERAGED)
    aligned = shifted(waveforms[cluster.members[::step]], cluster.shifts[::step])
    count, length, width = aligned.shape
    rows, drift = aligned.transpose(0, 2, 1).reshape(count, -1), cluster.drift
    curves = np.ones((count, 1), np.float32)
    if drift is not None:
        curves = np.c_[curves, drift.weights_at(cluster.times[::step])]
    residuals = rows - np.dot(curves, _fit(curves, rows))
    usual, on_first = typical(residuals), residuals[:, :length:_NOISE_STEP]
    rows, curves = rows[usual], curves[usual]
    fitted = _fit(curves, rows)
    # With every other sign turned, the spikes cancel, and as much noise stays as in their mean.
    signs = np.resize(np.array([1, -1], np.float32), len(rows)) / len(rows)
    blur = signs @ rows - signs @ curves @ fitted
    parts = np.vstack([blur, fitted]).reshape(-1, width, length).transpose(0, 2, 1)
    peak_index = window_samples(window_ms, rate)[0]
    parts = _centred_and_faded(_denoised(parts), peak_index)

    heights = np.abs(parts[1]).max(axis=0)
    faintest = max(tuning.FAINTEST, tuning.FAINTEST_ERRORS / count**0.5)
    shown = np.argsort(-heights)[: max(1, np.sum(heights > faintest))]
    parts, noise = parts[:, :, shown], noise.on(shown)
    blurred, energy = np.square(noise.apply(parts[:2])).sum(axis=(1, 2))
    times = np.sort(cluster.times)
    return Template(
        parts[1],
        channels[shown],
        peak_index,
        noise,
        spread=cluster.steadied().amplitude_spread(),
        rate_hz=len(cluster) / seconds,
        n_averaged=count,
        energy=float(energy - blurred),
        blur=float(blurred),
        loudness=float(noise_level(on_first.ravel())),
        period=float(times[3 * len(times) // 4] - times[len(times) // 4] + 1),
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


def _centred_and_faded(parts: Array, peak_index: int) -> Array:
    mean, length = parts[1], parts.shape[1]
    sample, column = np.unravel_index(np.abs(mean).argmax(), mean.shape)
    if abs(mean[peak_index, column]) < tuning.OFF_PEAK_SHARE * abs(mean[sample, column]):
        parts = shifted(parts, np.full(len(parts), sample - peak_index))
    from_end = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1))
    return parts * np.minimum(from_end / (tuning.FADE_SHARE * length), 1).astype("f4")[:, None]
