"""Where on a dense array each spike lies, and how large it is."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.chunks import to_samples
from ..core.spikes import Spikes
from ..core.spool import block_rows, take

PEAK_MS = 0.2  # a spike peaks on all electrodes near it within this of its time
_RIM = 0.3  # share of the largest height; lower electrodes would pull by their noise alone


class Places(NamedTuple):
    """Spikes as points in time and space.

    Attributes
    ----------
    times : ndarray, shape (n,)
        In seconds.
    positions : ndarray, shape (n, 2)
        In µm.
    sizes : ndarray, shape (n,)
        In the unit of the data.
    """

    times: Array
    positions: Array
    sizes: Array


def locate(times: Array, peaks: Array, electrodes: Array) -> Places:
    """Place spikes at the centre of mass of their heights.

    `peaks`, shape (n, n_samples, width), reaches `PEAK_MS` to each side of the spikes' `times`.
    `electrodes`, shape (n, width, 2), holds the positions at which it was recorded.
    """
    heights = np.abs(peaks).max(axis=1)
    weights = np.maximum(heights - _RIM * heights.max(axis=1, keepdims=True), 1e-30)
    positions = np.einsum("nc,ncd->nd", weights / weights.sum(axis=1, keepdims=True), electrodes)
    return Places(times, positions, np.linalg.norm(weights.astype(float), axis=1) / (1 - _RIM))


def places_of(spikes: Spikes, rows: Array, electrodes: Array) -> Places:
    """Return the places of some cut-outs, given the (n_channels, 2) positions of the electrodes."""
    width, reach = spikes.waveforms.shape[2], to_samples(PEAK_MS, spikes.sampling_rate)
    channels = np.array([np.resize(group, width) for group in spikes.groups])  # the rest is zeros
    window = slice(max(0, spikes.peak_index - reach), spikes.peak_index + reach + 1)
    pieces = [
        locate(
            spikes.times[own],
            take(spikes.waveforms, own)[:, window],
            electrodes[channels[spikes.group_index[own]]],
        )
        for own in np.array_split(rows, 1 + len(rows) // block_rows(spikes.waveforms))
    ]
    return Places(*map(np.concatenate, zip(*pieces, strict=True)))
