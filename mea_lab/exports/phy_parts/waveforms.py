"""The arrays behind phy's waveform, feature and amplitude views."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.lib.format import header_data_from_array_1_0, write_array_header_1_0

from ...core.arrays import Array, thinned
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...core.spool import block_rows, take
from ...metrics.waveforms import main_group, mean_waveforms, unit_rows
from ..cutouts import principal_axes

FEWEST = 2  # phylib squeezes every array it loads, so no axis may have length 1
_N_COMPONENTS = 3


def templates(sorting: Sorting, n_channels: int) -> Array:
    """Return mean waveforms, shape (n_templates, n_samples, n_channels); row i is unit i."""
    if sorting.spikes is not None:
        means = mean_waveforms(sorting)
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
    for unit in np.unique(labels):
        own = spikes.groups[main_group(spikes.group_index[rows[labels == unit]])]
        channels[unit] = [*own, *np.setdiff1d(np.arange(n_channels), own)][:width]
    column_of = np.full((len(spikes.groups), n_channels), -1, np.int16)
    for columns, group in zip(column_of, spikes.groups, strict=True):
        columns[list(group)] = np.arange(len(group))

    def waveforms(places: Array) -> Array:
        columns = column_of[spikes.group_index[rows[places], None], channels[labels[places]]]
        cut = np.take_along_axis(take(spikes.waveforms, rows[places]), columns[:, None], axis=2)
        padding = (0, 0), (0, n_samples - spikes.n_samples), (0, 0)
        return np.pad(cut * (columns[:, None] >= 0), padding)

    places = np.arange(len(rows))
    parts = np.array_split(places, 1 + len(rows) // block_rows(spikes.waveforms))
    sample = waveforms(thinned(places, 2000)).transpose(0, 2, 1).reshape(-1, n_samples)
    axes = principal_axes(sample[sample.any(axis=1)], _N_COMPONENTS).T
    _save_parts(folder / "_phy_spikes_subset.waveforms.npy", len(rows), map(waveforms, parts))
    _save_parts(folder / "pc_features.npy", len(rows), (axes @ waveforms(part) for part in parts))
    arrays: dict[str, Array] = {
        "_phy_spikes_subset.spikes": places,
        "_phy_spikes_subset.channels": channels[labels],
        "pc_feature_ind": channels.astype(np.uint32),
        "amplitudes": np.abs(spikes._peak_channels()[1][rows]),
    }
    for name, array in arrays.items():
        save_array(folder / f"{name}.npy", array)


def save_array(path: Path, array: Array) -> None:
    """Write a .npy file. Unlike `numpy.save`, this notices every write that a full disk refuses."""
    _save_parts(path, len(array), [array])


def _save_parts(path: Path, n_rows: int, parts: Iterable[Array]) -> None:
    with path.open("wb") as file:
        for part in map(np.ascontiguousarray, parts):
            if not file.tell():
                shape = {"shape": (n_rows, *part.shape[1:])}
                write_array_header_1_0(file, header_data_from_array_1_0(part) | shape)
            file.write(part.data)
