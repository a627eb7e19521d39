"""Signs in a unit's cut-outs that they are not all one neuron's."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cluster.valleys import deepest_valley
from ..core.arrays import Array
from ..core.curation import MIN_SPIKES
from .isolation import BACKGROUND, Rival, UnitSample, best_d_prime, median, spread

_APART = 4.0  # d′; a sorter's own cut makes two clouds look further apart than they are
_FEW, _FEW_EVENTS = 0.25, 0.1  # of the background, only what crosses the threshold is seen
_SMALLER = 0.85  # of a unit's size; larger unassigned events are its own outliers
_SAME_SHAPE = 0.85  # correlation of a cut-out with its neuron's shape, once they are aligned
_N_AXES = 3
_SURE_VALLEY = 3.5  # standard errors
_LOOSER = 1.5  # a second neuron scatters about as the first does
_BURST_SHRINK = 0.75  # later spikes of a burst keep at least this share of their size


def confusable(rivals: Iterable[Rival], distances: Iterable[float], count: int) -> int | None:
    """Return the rival whose spikes may well be among a unit's `count`, or None.

    `distances` holds the plain d′ to each. A rival with far fewer spikes has too few to lend.
    """
    close = [
        (max(distance, best_d_prime(rival.mine, rival.theirs)), rival.unit)
        for rival, distance in zip(rivals, distances, strict=True)
        if distance < _APART
        and rival.n_spikes > count * (_FEW_EVENTS if rival.unit == BACKGROUND else _FEW)
    ]
    return min(close)[1] if close and min(close)[0] < _APART else None


def background_of(unit: UnitSample, unassigned: UnitSample | None) -> list[Rival]:
    """Return, as a rival, the unassigned events of a unit's electrodes that are smaller than it."""
    if unassigned is None or not unit.mean.any():
        return []
    mean = unit.mean.astype(float)
    sizes = np.einsum("ijk,jk->i", unassigned.waveforms, mean) / np.sum(mean**2)
    is_small = (sizes > 0) & (sizes < _SMALLER)
    if is_small.sum() < MIN_SPIKES:
        return []
    count = round(unassigned.count * is_small.mean())
    return [Rival(BACKGROUND, count, unit.waveforms, unassigned.waveforms[is_small])]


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


def share_of_second_shape(waveforms: Array, times: Array, sessions: Array) -> float:
    """Return the share of cut-outs beyond a valley in their cloud, or 0 if it has none.

    `times` may be NaN, and `sessions` numbers the session of each. A neuron may drift, change
    between sessions, shrink in a burst and overlap with others; none of that is a second shape.
    """
    rows = waveforms.reshape(len(waveforms), -1).astype(float)
    centred = rows.copy()
    for session in np.unique(sessions):
        centred[sessions == session] = _without_drift(
            rows[sessions == session], times[sessions == session]
        )
    for values in _principal_values(centred):
        if not (width := spread(values) / 2):
            continue
        sureness, cut = deepest_valley(values, width)
        is_rarer = (values > cut) == (np.mean(values > cut) < 0.5)
        if sureness > _SURE_VALLEY and is_rarer.sum() >= MIN_SPIKES:
            rare, common = rows[is_rarer], rows[~is_rarer]
            if not (_are_overlaps(rare, common) or _differ_only_in_size(rare, common)):
                return float(is_rarer.mean())
    return 0.0


def _without_drift(rows: Array, times: Array) -> Array:
    """Return the rows less their mean, which may follow a parabola in time."""
    if len(rows) < MIN_SPIKES or not np.ptp(times) > 0:
        return rows - rows.mean(axis=0)
    curves = np.linalg.qr(np.vander((times - times.min()) / np.ptp(times), 3))[0]
    return rows - curves @ (curves.T @ rows)


def _principal_values(centred: Array) -> Array:
    """Return the rows' places on their first principal axes, (n_axes, n); overlaps count little."""
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    capped = centred / np.maximum(lengths, median(lengths) or 1)
    axes = capped[: 2 * _N_AXES].T
    for _ in range(4):  # power iteration: a full SVD of every unit would slow each edit
        axes = np.linalg.qr(capped.T @ (capped @ axes))[0]
    return np.ascontiguousarray((centred @ axes[:, :_N_AXES]).T)


def _are_overlaps(rare: Array, common: Array) -> bool:
    """Whether the rarer cut-outs are few and unlike each other, as sums with other spikes are."""
    scatters = [median(np.linalg.norm(side - side.mean(axis=0), axis=1)) for side in (rare, common)]
    return len(rare) < len(common) / 3 and scatters[0] > _LOOSER * scatters[1]


def _differ_only_in_size(*sides: Array) -> bool:
    small, large = sorted(
        (side.mean(axis=0) for side in sides), key=lambda mean: float(mean @ mean)
    )
    scale = small @ large / (large @ large)
    return bool(scale > _BURST_SHRINK and scale**2 * (large @ large) > 0.97 * (small @ small))
