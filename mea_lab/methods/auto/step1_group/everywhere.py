"""Telling an artefact from a spike: no neuron is about as large all over an array."""

import numpy as np
from scipy.spatial.distance import cdist

from ....core.arrays import Array
from ....core.layout import same_well
from ....detect.preparation import Prepared
from .. import tuning


def squared_distances(positions: Array) -> Array:
    """Return the squared distances between electrodes in µm², (n_channels, n_channels)."""
    return cdist(positions, positions, "sqeuclidean")


def witnesses(prepared: Prepared) -> Array:
    """Return electrodes all over each one's well, (n_channels, k); -1 where too few are distant.

    Without positions, all that are not linked to it count as distant.
    """
    recording, n = prepared.filtered, prepared.filtered.n_channels
    in_well = same_well(recording.wells, n) & (prepared.noise > 0)
    is_far = in_well & ~prepared.linked
    if recording.positions is not None:
        is_far &= squared_distances(recording.positions) > tuning.FAR_UM**2
    table = np.full((n, tuning.N_WITNESSES), -1)
    for channel in np.flatnonzero(is_far.sum(axis=1) >= tuning.MIN_FAR):
        well = np.flatnonzero(in_well[channel])
        table[channel] = well[np.linspace(0, len(well) - 1, table.shape[1]).round().astype(int)]
    return table


def is_everywhere(traces: Array, samples: Array, channels: Array, table: Array) -> Array:
    """Return which peaks of (n_samples, n_channels) are about as large on most `witnesses`."""
    own = traces[samples, channels][:, None]
    shown = traces[samples[:, None], table[channels]] * np.sign(own)
    largest = np.maximum(shown.max(axis=1, keepdims=True), np.abs(own))
    is_even = 2 * np.sum(shown > tuning.EVEN_SHARE * largest, axis=1) > table.shape[1]
    return is_even & (table[channels, 0] >= 0)
