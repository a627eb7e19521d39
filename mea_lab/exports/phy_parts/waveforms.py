"""The arrays behind phy's waveform, feature and amplitude views."""

from pathlib import Path

import numpy as np
from numpy.lib.format import open_memmap

from ...core.arrays import Array
from ...core.chunks import to_samples
from ...core.recording import Recording
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...metrics.waveforms import main_group, mean_waveforms, unit_rows
from ...preprocess.blanking import fill_gaps
from ...preprocess.filters import bandpass
from ..cutouts import principal_axes

FEWEST = 2  # phylib squeezes every array it loads, so no axis may have length 1
_N_COMPONENTS = 3
_HALF_WINDOW_MS = 1.5
_N_AVERAGED = 30


def templates(sorting: Sorting, recording: Recording | None, n_channels: int) -> Array:
    """Return mean waveforms, shape (n_templates, n_samples, n_channels); row i is unit i."""
    if sorting.spikes is not None:
        means = mean_waveforms(sorting)
    elif recording is not None:
        filtered = bandpass(fill_gaps(recording))
        means = np.array([_mean_at(filtered, sorting.train(unit)) for unit in sorting.unit_ids])
    else:
        means = np.zeros((len(sorting.unit_ids), FEWEST, n_channels), np.float32)
        if (electrodes := sorting.electrodes) is not None:  # phy finds the channel by the template
            for mean, rows in zip(means, unit_rows(sorting), strict=True):
                mean[-1, np.bincount(electrodes[rows]).argmax()] = -1
    shape = (max(sorting.unit_ids[-1] + 1, FEWEST), max(means.shape[1], FEWEST), n_channels)
    padded = np.zeros(shape, np.float32)
    padded[sorting.unit_ids, : means.shape[1], : means.shape[2]] = means
    return padded


def write_cutouts(
    folder: Path, spikes: Spikes, rows: Array, labels: Array, shape: tuple[int, ...]
) -> None:
    """Write the cut-outs `rows` with their features, each on the channels of its unit.

    `labels` has one entry a row, and `shape` is that of the templates.
    """
    n_templates, n_samples, n_channels = shape
    width = max(*map(len, spikes.groups), FEWEST)
    channels = np.tile(np.arange(width, dtype=np.int32), (n_templates, 1))
    waveforms = open_memmap(
        folder / "_phy_spikes_subset.waveforms.npy", "w+", np.float32, (len(rows), n_samples, width)
    )
    for unit in np.unique(labels):
        groups = spikes.group_index[rows[labels == unit]]
        own = spikes.groups[main_group(groups)]
        channels[unit] = [*own, *np.setdiff1d(np.arange(n_channels), own)][:width]
        for group in np.unique(groups):
            places = np.flatnonzero(labels == unit)[groups == group]
            shared = np.intersect1d(channels[unit], spikes.groups[group], return_indices=True)
            for column, source in zip(*shared[1:], strict=True):
                waveforms[places, : spikes.n_samples, column] = spikes.waveforms[
                    rows[places], :, source
                ]
    sample = waveforms[:: 1 + len(rows) // 2000].transpose(0, 2, 1).reshape(-1, n_samples)
    arrays = {
        "_phy_spikes_subset.spikes": np.arange(len(rows)),
        "_phy_spikes_subset.channels": channels[labels],
        "pc_features": principal_axes(sample[sample.any(axis=1)], _N_COMPONENTS).T @ waveforms,
        "pc_feature_ind": channels.astype(np.uint32),
        "amplitudes": np.abs(spikes._peak_channels()[1][rows]),
    }
    waveforms.flush()
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)


def _mean_at(recording: Recording, times: Array) -> Array:
    half = max(1, to_samples(_HALF_WINDOW_MS, recording.sampling_rate))
    samples = np.round((times - recording.start_time) * recording.sampling_rate).astype(int)
    samples = samples[(samples >= half) & (samples + half <= recording.n_samples)]
    chosen = samples[:: 1 + len(samples) // _N_AVERAGED]
    total = np.zeros((2 * half, recording.n_channels))
    for sample in chosen:
        total += recording.traces(sample - half, sample + half)
    return total / max(len(chosen), 1)
