"""The waveforms of each unit, and the electrodes that they lie on."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array
from ..core.sorting import Sorting
from ..core.spool import take

_BLOCK = 4096  # cut-outs copied at a time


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


def unit_rows(sorting: Sorting) -> Iterator[Array]:
    """Yield the indices of each unit's spikes, in the order of ``sorting.unit_ids``."""
    labels, units = sorting.labels, sorting.unit_ids
    is_small = units.max(initial=0) < 2**15  # NumPy sorts 16-bit numbers ten times as fast
    order = np.argsort(labels.astype(np.int16) if is_small else labels, kind="stable")
    edges = np.searchsorted(labels, [units, units + 1], sorter=order)
    for start, stop in edges.T:
        yield order[start:stop]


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
