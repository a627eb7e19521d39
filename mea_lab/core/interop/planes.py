"""Probes that other programs place in three dimensions."""

import numpy as np

from ..arrays import Array

_FLAT_UM = 0.01


def in_own_plane(positions: Array) -> Array:
    """Return (n_channels, 2) µm with the same distances, or all three axes if no plane fits."""
    if positions.shape[1] < 3:
        return positions
    flat_axes = np.flatnonzero(np.ptp(positions, axis=0) < _FLAT_UM)
    if len(flat_axes):
        return np.delete(positions, flat_axes[-1], axis=1)
    centred = positions - positions.mean(axis=0)
    turned = centred @ np.linalg.eigh(centred.T @ centred)[1]  # the least extent comes first
    return turned[:, 1:] if np.ptp(turned[:, 0]) < _FLAT_UM else positions
