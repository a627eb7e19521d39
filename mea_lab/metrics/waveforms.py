"""The waveforms of each unit, and the electrodes that they lie on."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array
from ..core.sorting import Sorting
from ..core.spool import take

_BLOCK = 4096  # cut-outs copied at a time
_FINER = 16  # widths are measured on a curve through the samples, at this many points for each


def mean_waveforms(sorting: Sorting) -> Array:
    """Return each unit's mean waveform, shape (n_units, n_samples, n_channels).

    Units come in the order of ``sorting.unit_ids``, and channels in that of
    ``sorting.spikes.channel_names``. A channel that none of a unit's cut-outs covers is zero.
    A cut-out does not count on a channel where it is all zeros, as in a bad stretch.
    """
    spikes = sorting.spikes
    if spikes is None:
        raise ValueError(
            "This sorting holds no waveforms. Give it cut-outs: "
            "ml.Sorting(times, labels, spikes=cut_outs)."
        )
    shape = (len(sorting.unit_ids), spikes.n_samples, len(spikes.channel_names))
    means = np.zeros(shape, np.float32)
    for mean, rows in zip(means, unit_rows(sorting), strict=True):
        counts = np.zeros(shape[2])
        for group in np.unique(spikes.group_index[rows]):
            own, channels = rows[spikes.group_index[rows] == group], list(spikes.groups[group])
            for start in range(0, len(own), _BLOCK):
                block = take(spikes.waveforms, own[start : start + _BLOCK])[:, :, : len(channels)]
                mean[:, channels] += block.sum(axis=0)
                counts[channels] += block.any(axis=1).sum(axis=0)
        mean /= np.maximum(counts, 1)
    return means


def widths_ms(waveform: Array, sampling_rate: float) -> tuple[float, float]:
    """Return the time from a spike's trough to the peak after it, and the trough's half width.

    A spike that points upwards, with no trough half as large, is measured upside down. What ends
    beyond `waveform`, shape (n_samples,), is NaN.
    """
    from scipy.interpolate import CubicSpline

    if len(waveform) < 3:
        return np.nan, np.nan
    samples = np.arange(len(waveform))
    curve = CubicSpline(samples, waveform)(np.arange(samples[-1] * _FINER + 1) / _FINER)
    curve = curve if -curve.min() >= curve.max() / 2 else -curve
    trough, step_ms = curve.argmin(), 1000 / sampling_rate / _FINER
    peak = trough + curve[trough:].argmax()
    has_peak = curve[peak] > 0 and peak < len(curve) - _FINER
    above_half = np.r_[np.nan, np.flatnonzero(curve > curve[trough] / 2), np.nan]
    after = 1 + np.count_nonzero(above_half < trough)
    half_width = above_half[after] - above_half[after - 1] - 1
    return float((peak - trough) * step_ms) if has_peak else np.nan, float(half_width * step_ms)


def unit_rows(sorting: Sorting) -> Iterator[Array]:
    """Yield the indices of each unit's spikes, in the order of ``sorting.unit_ids``."""
    labels, units = sorting.labels, sorting.unit_ids
    is_small = units.max(initial=0) < 2**15  # NumPy sorts 16-bit numbers ten times as fast
    order = np.argsort(labels.astype(np.int16) if is_small else labels, kind="stable")
    edges = np.searchsorted(labels, [units, units + 1], sorter=order)
    for start, stop in edges.T:
        yield order[start:stop]


def rows_by_unit(sorting: Sorting, before: dict[int, Array]) -> dict[int, Array]:
    """Return `unit_rows` by unit, with the very arrays from `before` an edit that still hold."""
    labels, units = sorting.labels, sorting.unit_ids.tolist()
    if not before:
        return dict(zip(units, unit_rows(sorting), strict=True))
    counts = np.bincount(labels + 1)[1:]
    kept = {u: before[u] for u in units if len(before.get(u, ())) == counts[u]}
    kept = {unit: rows for unit, rows in kept.items() if np.all(labels[rows] == unit)}
    return {u: kept[u] if u in kept else np.flatnonzero(labels == u) for u in units}


def main_group(group_index: Array) -> int:
    """Return the group of electrodes that most of these spikes were cut from."""
    return int(np.bincount(group_index).argmax())


def unit_electrodes(sorting: Sorting) -> Array | None:
    """Return each unit's electrodes as a mask (n_units, n_channels); None if all are the same."""
    spikes = sorting.spikes
    if spikes is None or len(spikes.groups) < 2:
        return None
    covered = np.zeros((len(sorting.unit_ids), len(spikes.channel_names)), bool)
    for mask, rows in zip(covered, unit_rows(sorting), strict=True):
        mask[list(spikes.groups[main_group(spikes.group_index[rows])])] = True
    return covered
