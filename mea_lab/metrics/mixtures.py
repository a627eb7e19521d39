"""Signs in a unit's cut-outs that they are not all one neuron's."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cluster.valleys import deepest_valley
from ..core.arrays import Array
from ..core.curation import MIN_SPIKES
from .isolation import spread

_SAME_SHAPE = 0.85  # correlation of a cut-out with its neuron's shape, once they are aligned
_N_AXES = 3
_SURE_VALLEY = 3.5  # standard errors
_BURST_SHRINK = 0.75  # later spikes of a burst keep at least this share of their size


def of_usual_sign(waveforms: Array, peak_index: int) -> Array:
    """Return which cut-outs, (n, n_samples, width), have the sign of most where they were cut."""
    peaks = waveforms[:, peak_index]
    is_positive = peaks[:, np.abs(peaks).sum(axis=0).argmax()] > 0
    return is_positive == (is_positive.mean() > 0.5)


def share_of_other_sign(waveforms: Array, is_usual: Array) -> float:
    """Return the share of cut-outs that have the other sign and another shape.

    A recorder may trigger on either lobe of one neuron's spike. Those cut-outs match the usual ones
    after a shift, and do not count.
    """
    if is_usual.all():
        return 0.0
    mean, reach = waveforms[is_usual].mean(axis=0), waveforms.shape[1] // 3
    column = np.abs(mean).max(axis=0).argmax()
    shifted = sliding_window_view(np.pad(mean[:, column], reach), len(mean)).astype(float)
    others = waveforms[~is_usual, :, column].astype(float)
    lengths = np.outer(np.linalg.norm(others, axis=1), np.linalg.norm(shifted, axis=1))
    is_alike = (others @ shifted.T > _SAME_SHAPE * lengths).any(axis=1)
    return float(np.sum(~is_alike) / len(waveforms))


def share_of_second_shape(waveforms: Array, sessions: Array) -> float:
    """Return the share of cut-outs beyond a valley in their cloud, or 0 if it has none.

    `sessions` numbers the session of each. A neuron may look different in each session, and shrink
    during a burst; neither is a second shape.
    """
    rows = waveforms.reshape(len(waveforms), -1).astype(float)
    centred = rows.copy()
    for session in np.unique(sessions):
        centred[sessions == session] -= rows[sessions == session].mean(axis=0)
    for values in _principal_values(centred):
        if not (width := spread(values) / 2):
            continue
        sureness, cut = deepest_valley(values, width)
        fewer = min(np.sum(values > cut), np.sum(values <= cut))
        if sureness > _SURE_VALLEY and fewer >= MIN_SPIKES:
            sides = rows[values > cut].mean(axis=0), rows[values <= cut].mean(axis=0)
            if not _is_shrunken_copy(*sorted(sides, key=lambda side: float(side @ side))):
                return float(fewer / len(rows))
    return 0.0


def _principal_values(centred: Array) -> Array:
    """Return the rows' places on their first principal axes, (n_axes, n); overlaps count little."""
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    capped = centred / np.maximum(lengths, np.median(lengths) or 1)
    axes = capped[: 2 * _N_AXES].T
    for _ in range(4):  # power iteration: a full SVD of every unit would slow each edit
        axes = np.linalg.qr(capped.T @ (capped @ axes))[0]
    return np.ascontiguousarray((centred @ axes[:, :_N_AXES]).T)


def _is_shrunken_copy(small: Array, large: Array) -> bool:
    scale = small @ large / (large @ large)
    return bool(scale > _BURST_SHRINK and scale**2 * (large @ large) > 0.97 * (small @ small))
