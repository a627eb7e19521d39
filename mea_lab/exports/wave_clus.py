"""A Wave_clus result, ``times_*.mat``."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from ..core.arrays import Array
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from .cutouts import principal_axes

_N_FEATURES = 10
_MOST_VALUES = 2**31 // 8  # a variable of a version 5 file holds 2 GB


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write spikes in order of time, with classes from 1 up without gaps; 0 is unassigned."""
    order = np.argsort(sorting.times, kind="stable")
    classes = np.searchsorted(sorting.unit_ids, sorting.labels, "right")
    rate = sorting.sampling_rate or (recording.sampling_rate if recording else np.nan)
    variables: dict[str, Any] = {
        "cluster_class": np.column_stack([classes, 1000 * sorting.times])[order],
        "unit_ids": sorting.unit_ids.astype(float),
        "spikes": np.zeros((len(sorting), 0)),
        "par": {"sr": rate},
    }
    if (spikes := sorting.spikes) is not None:
        variables |= _cutout_variables(spikes, order)
        variables["par"] |= {
            "w_pre": spikes.peak_index + 1.0,
            "w_post": spikes.n_samples - spikes.peak_index - 1.0,
            "channels": float(spikes.waveforms.shape[2]),
        }
    with path.open("wb") as file:  # given a name, SciPy may add ".mat" to it
        savemat(file, variables, oned_as="column")


def _cutout_variables(spikes: Spikes, order: Array) -> dict[str, Array]:
    if spikes.waveforms.size >= _MOST_VALUES:
        raise ValueError(
            f"The {len(spikes):,} cut-outs exceed the 2 GB that a MATLAB 5 variable holds. Sort "
            "fewer electrodes at a time, or export to NWB, phy or CSV."
        )
    rows = spikes.as_matrix()[order]
    return {
        "spikes": rows.astype(float),
        "inspk": (rows @ principal_axes(rows, _N_FEATURES)).astype(float),
        "channel": spikes._peak_channels()[0][order] + 1.0,
        "channel_names": np.array(spikes.channel_names, object),
    }
