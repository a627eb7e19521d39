"""Shift-invariant detection with wavelet packet (2,0) (Hulata et al. 2002, section 5.1)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.chunks import to_samples
from ..features.packet_tree import PAPER_RATE, Packet, packet_shapes, stretched
from .peaks import Peaks, local_extremes

_REACH_MS = 1.5  # holds all but a millionth of the packet's energy
_PEAK_SEARCH_MS = 0.25  # half the distance at which the paper tells two spikes apart


def packet_trace(traces: ArrayLike, sampling_rate: float) -> Array:
    """Return the coefficient of packet (2,0) when it is centred on each sample in turn.

    The packet tree has this packet only at every fourth sample, so its coefficients depend on
    where a spike falls. Taking every shift ends that, and amounts to a low-pass filter at 1.5 kHz.

    Parameters
    ----------
    traces : array_like, shape (n_samples,) or (n_samples, n_channels)
    sampling_rate : float
        In Hz. The packet keeps the width in ms that it has at the paper's 12 kHz.

    Returns
    -------
    ndarray of float32, shaped like `traces`
        Scaled so that slow waves keep their size.
    """
    from scipy.ndimage import correlate1d

    packet = _packet(check_positive("sampling_rate", sampling_rate, "Hz"))
    return correlate1d(np.asarray(traces, np.float32), packet, axis=0)


def packet_peaks(
    traces: Array, sampling_rate: float, noise: Array, threshold: float, signs: Array
) -> Peaks:
    """Return the extremes of `packet_trace`, each moved to the peak of the trace under it.

    `noise` is that of the packet trace; the other arguments are those of `local_extremes`.
    """
    found = local_extremes(packet_trace(traces, sampling_rate), noise, threshold, signs)
    reach = max(1, to_samples(_PEAK_SEARCH_MS, sampling_rate))
    near = np.clip(found.samples[:, None] + np.arange(-reach, reach + 1), 0, len(traces) - 1)
    values = traces[near, found.channels[:, None]] * np.sign(found.heights)[:, None]
    moved = near[np.arange(len(near)), values.argmax(axis=1)]
    return found._replace(samples=moved).select(np.argsort(moved, kind="stable"))


@cache
def _packet(sampling_rate: float) -> Array:
    shape = packet_shapes([Packet(2, 0, 8)], 128)
    reach = to_samples(_REACH_MS, sampling_rate)
    offsets = np.arange(-reach, reach + 1)
    packet = stretched(shape, int(shape.argmax()), PAPER_RATE / sampling_rate, offsets)[0]
    return packet / packet.sum()
