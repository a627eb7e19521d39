"""Explaining a cut-out as one template at its place, plus a second one at any lag."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array

_TOLERANCE = 4.0  # times the mean square by which a sorted spike misses its template


class PairMatches(NamedTuple):
    """The best explanation of each cut-out; every field has shape (n_spikes,).

    Attributes
    ----------
    first : ndarray of int
        The template at the cut-out's own peak.
    second : ndarray of int
        The template that overlaps it, or -1 if the first fits better alone.
    lag : ndarray of int
        Samples by which the second comes later.
    error : ndarray
        Mean square of what is left.
    """

    first: Array
    second: Array
    lag: Array
    error: Array


def match_pairs(waveforms: ArrayLike, templates: ArrayLike, *, max_shift: int = 1) -> PairMatches:
    """Try every pair of templates at every lag, and keep the sum nearest to each cut-out.

    Parameters
    ----------
    waveforms : array_like, shape (n_spikes, n_samples, n_channels)
    templates : array_like, shape (n_templates, n_samples, n_channels)
    max_shift : int
        Samples by which the first template may miss its place, since an overlap moves the peak.

    Returns
    -------
    PairMatches
    """
    spikes, shapes = np.asarray(waveforms, float), np.asarray(templates, float)
    if shapes.ndim != 3 or not len(shapes) or spikes.shape[1:] != shapes.shape[1:]:
        raise ValueError(
            f"waveforms {spikes.shape} and templates {shapes.shape} must both be (n, n_samples, "
            "n_channels) with the last two alike, and there must be a template."
        )
    n_templates, n_samples, _ = shapes.shape
    padded = np.pad(shapes, [(0, 0), (n_samples, n_samples), (0, 0)])
    lags = range(1 - n_samples, n_samples)
    placed = [(-1, 0)] + [(unit, lag) for unit in range(n_templates) for lag in lags]
    units, delays = np.array(placed).T
    moved = np.array([padded[u, n_samples - lag :][:n_samples].ravel() for u, lag in placed])
    moved[0] = 0  # no second spike
    firsts = np.flatnonzero((units >= 0) & (np.abs(delays) <= max_shift))

    # |x − a − b|² = |x|² − 2 x·a − 2 x·b + |a + b|², and the last term is the same for all x.
    energies = np.sum(moved**2, axis=1)
    sums = energies[firsts, None] + 2 * moved[firsts] @ moved.T + energies
    sums[units[firsts, None] == units] = np.inf  # a neuron cannot fire twice within a cut-out
    rows = spikes.reshape(len(spikes), moved.shape[1])
    best, errors = np.zeros((len(rows), 2), int), np.zeros(len(rows))
    for i, row in enumerate(rows):
        products = moved @ row
        distances = sums - 2 * (products[firsts, None] + products)
        best[i] = np.unravel_index(distances.argmin(), distances.shape)
        errors[i] = max(0, row @ row + distances.min()) / row.size
    first, second = firsts[best[:, 0]], best[:, 1]
    lag = np.where(second > 0, delays[second] - delays[first], 0)
    return PairMatches(units[first], units[second], lag, errors)


def label_overlaps(waveforms: Array, labels: Array, remnant: Array) -> tuple[Array, PairMatches]:
    """Give each spike of the `remnant` mask the first unit of a pair that explains it.

    The templates are the means of units 0, 1, ... Returns new labels, and the remnant's matches.
    """
    members = [waveforms[labels == unit] for unit in range(labels.max() + 1)]
    matches = match_pairs(waveforms[remnant], [own.mean(axis=0) for own in members])
    usual = np.mean([own.var(axis=0).mean() for own in members])
    labels = labels.copy()
    labels[remnant] = np.where(matches.error <= _TOLERANCE * usual, matches.first, labels[remnant])
    return labels, matches
