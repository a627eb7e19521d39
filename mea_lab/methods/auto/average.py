"""From a cluster to its template.

An *escort* is another spike that keeps coming at about one lag, in a fast burst or after a
stimulus. A plain mean would hold it too, so the first templates leave out what it covers. Later
ones are corrected all at once: the lag varies, so least squares can tell whose error is whose.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from ...core.arrays import Array, counts_within, thinned, thinning_step
from ...core.curation import MIN_SPIKES
from ...detect.alignment import shifted
from ...features.whitening import Whitening
from ...match.pursuit.subtraction import pairs_in_ranges
from ...match.pursuit.unit_waveform import factors
from ...preprocess.noise import noise_level
from . import tuning
from .clustering.clouds import Cluster, typical
from .clustering.drift import Drift
from .template import Template

_NOISE_STEP = 4  # samples; those between repeat much the same noise


class Material(NamedTuple):
    """The cut-outs of one neighbourhood, which its clusters index.

    Attributes
    ----------
    waveforms : ndarray, shape (n, n_samples, width)
    room_ms, beside : ndarray, shape (n, 2)
        From each spike to the one before it and to the one after it, and their channels.
    are_cleaned : bool
        Whether those others were subtracted.
    channels : ndarray of int, shape (width,)
    noise : Whitening
    peak_index : int
    seconds : float
        Of the recording that they came from.
    warps : dict of float to ndarray
        By phase, what moves a waveform back to where the tissue then was; empty if it stood still.
    """

    waveforms: Array
    room_ms: Array
    beside: Array
    are_cleaned: bool
    channels: Array
    noise: Whitening
    peak_index: int
    seconds: float
    warps: dict[float, Array]


def average(cluster: Cluster, material: Material, rate: float) -> Template:
    """Return the template of a cluster."""
    step, peak_index = thinning_step(len(cluster), tuning.MAX_AVERAGED), material.peak_index
    aligned = shifted(material.waveforms[cluster.members[::step]], cluster.shifts[::step])
    count, length, width = aligned.shape
    examples = thinned(aligned, tuning.N_EXAMPLES)
    room_ms = material.room_ms[cluster.members[::step]]
    escorted = escorted_share(room_ms, material.beside[cluster.members[::step]])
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
    drift = drift and drift._replace(changes=parts[2:])
    if material.warps:
        drift = _with_motion(parts[1], drift, material.warps)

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
        drift=drift and drift._replace(changes=drift.changes[:, :, shown]),
    )


def _with_motion(mean: Array, drift: Drift | None, warps: dict[float, Array]) -> Drift:
    """Return how a template changes as it is moved, and by its own `drift` besides."""
    shapes = [(mean + (drift.at(phase) if drift else 0)) @ warps[phase] for phase in warps]
    return Drift(np.array([*warps]), np.eye(len(warps)), np.array(shapes) - mean)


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


def escorted_share(room_ms: Array, beside: Array) -> float:
    """Return the largest share of spikes that have another at about one lag, on one electrode."""
    is_near = np.isfinite(room_ms)
    lags = np.sort((room_ms * (-1, 1) + beside * 4 * max(tuning.LONG_TEMPLATE_MS))[is_near])
    return float(counts_within(lags, tuning.ESCORT_JITTER_MS).max(initial=0)) / len(room_ms)


def without_escorts(aligned: Array, room_ms: Array, times_ms: Array) -> Array:
    """Replace what other spikes cover in (n, n_samples, width) by the mean of the uncovered.

    `times_ms` is each sample's from the peak. What hardly any cut-out shows uncovered fades to 0.
    """
    covered_ms = np.array(tuning.COVERED_MS)
    # Two spikes that are too close for that share the time between them in the same proportion.
    reach = np.maximum(room_ms - covered_ms[::-1], room_ms * covered_ms / covered_ms.sum())
    inside_ms = np.minimum(reach[:, :1] + times_ms, reach[:, 1:] - times_ms)
    own = (0.5 + inside_ms / tuning.COVER_FADE_MS).clip(0, 1).astype(np.float32)[:, :, None]
    fewest = max(tuning.FEW_UNCOVERED * len(aligned), MIN_SPIKES / 2)
    uncovered = own * aligned
    return uncovered + (1 - own) * (uncovered.sum(axis=0) / np.maximum(own.sum(axis=0), fewest))


def remove_neighbours_errors(events: Array, residuals: Array) -> None:
    """Take from (n, n_samples, width), in place, what other spikes' templates got wrong there."""
    units = np.unique(events["template"][events["template"] >= 0])
    sizes = (events["template"] == units[:, None]) * events["amplitude"]  # (n_units, n)
    neighbours = _neighbours(events["sample"], sizes, residuals.shape[1])
    overlaps = np.tensordot(sizes, neighbours, 1)
    own = np.square(sizes).sum(axis=1) + tuning.TRUSTED_SPIKES
    overlaps[np.diag_indices(len(units))] += own[:, None]
    sums = np.tensordot(sizes, residuals, 1)

    def overlapped(shapes: Array) -> Array:
        return _placed(shapes.reshape(sums.shape), overlaps).ravel()

    equations = LinearOperator((sums.size, sums.size), overlapped, dtype=sums.dtype)
    errors = cg(equations, sums.ravel(), rtol=1e-3, maxiter=sums.shape[1])[0].reshape(sums.shape)
    for column in range(residuals.shape[2]):  # one at a time, which bounds the memory
        residuals[:, :, [column]] -= _placed(errors[:, :, [column]], neighbours)


def _neighbours(samples: Array, sizes: Array, length: int) -> Array:
    """Return the spectrum of each unit's other spikes around each event, (n, n_units, n_bins)."""
    order = np.argsort(samples)
    stops = samples[order].searchsorted(samples[order] + length)
    pairs = order[np.array(pairs_in_ranges(np.arange(1, len(order) + 1), stops))]
    own, other = pairs.ravel(), pairs[::-1].ravel()
    delays = np.exp(-2j * np.pi * np.outer(samples[other] - samples[own], fft.rfftfreq(2 * length)))
    spectra = np.zeros((len(samples), len(sizes), length + 1), np.complex64)
    units, amplitudes = np.abs(sizes).argmax(axis=0), sizes.sum(axis=0)
    np.add.at(spectra, (own, units[other]), amplitudes[other, None] * delays)
    return spectra


def _placed(shapes: Array, spectra: Array) -> Array:
    """Return the sums of (n_units, n_samples, width) shapes at the spikes that `spectra` hold."""
    length = shapes.shape[1]
    summed = np.einsum("nuf,ufc->nfc", spectra, fft.rfft(shapes, 2 * length, axis=1))
    return fft.irfft(summed, axis=1)[:, :length]
