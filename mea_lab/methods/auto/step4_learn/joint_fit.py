"""Correcting all templates of a neighbourhood at once, where their spikes keep overlapping.

A template that is a little wrong leaves its error under each spike that overlaps it. Were each
template averaged in turn, two that fire together would only pass that error back and forth. But
their lag varies, so least squares can tell whose it is.
"""

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from ....core.arrays import Array
from ....match.pursuit.subtraction import pairs_in_ranges
from .. import tuning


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
