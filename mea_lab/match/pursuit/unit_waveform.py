"""The template that `pursue` subtracts: a whole waveform, on the electrodes that show it."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...features.whitening import Whitening

MAX_PARTS = 5  # on any number of electrodes, so many products hold nearly all of a spike


@dataclass(frozen=True)
class UnitWaveform:
    """What the spikes of one unit look like.

    Attributes
    ----------
    waveform : ndarray, shape (n_samples, width)
        In noise levels, strongest electrode first.
    channels : ndarray of int, shape (width,)
    peak_index : int
        The sample that is reported as a spike's time.
    noise : Whitening
        Of those electrodes.
    spread : float
        Standard deviation of a spike's amplitude as a share of the template's.
    rate_hz : float
        How often the unit fires.
    n_averaged : int
        The number of spikes in the waveform.
    """

    waveform: Array
    channels: Array
    peak_index: int
    noise: Whitening
    spread: float
    rate_hz: float
    n_averaged: int = 1

    @property
    def height(self) -> float:
        """The largest deflection, in noise levels."""
        return float(np.abs(self.waveform).max())


def factors(waveform: Array) -> tuple[Array, Array]:
    """Return up to `MAX_PARTS` courses in time and footprints on the electrodes.

    ``courses.T @ footprints`` is the (n_samples, width) waveform without most of its noise. On a
    dense array, matching these few courses is many times quicker than matching every electrode.
    """
    width = waveform.shape[1]
    if width <= MAX_PARTS:
        return waveform.T, np.eye(width, dtype=np.float32)
    footprints = np.linalg.eigh(waveform.T @ waveform)[1][:, -MAX_PARTS:].T
    return footprints @ waveform.T, footprints
