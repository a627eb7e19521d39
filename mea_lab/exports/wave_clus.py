"""A Wave_clus result, ``times_*.mat``."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from ..core.arrays import Array
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..io.spike_lists.description import DESCRIPTION, describe
from ..io.spike_lists.sorters.wave_clus import checksum
from .cutouts import principal_axes
from .experiment import described_units, how_made, session_of_each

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
        "mea_lab_settings": how_made(sorting),
    }
    cutouts = None
    if (spikes := sorting.spikes) is not None:
        kept = ("groups", "peak_index", "noise_levels", "voltage_unit")
        cutouts = {name: getattr(spikes, name) for name in kept}
        variables |= _cutout_variables(spikes, order)
        variables["par"] |= {
            "w_pre": spikes.peak_index + 1.0,
            "w_post": spikes.n_samples - spikes.peak_index - 1.0,
            "channels": float(spikes.waveforms.shape[2]),
        }
    variables |= _experiment_variables(sorting, order)
    tags = {np.searchsorted(sorting.unit_ids, unit, "right"): t for unit, t in sorting.tags.items()}
    text = describe(sorting, cutouts=cutouts, tags=tags, checksum=checksum(classes[order]))
    variables[DESCRIPTION] = np.frombuffer(text.encode(), np.uint8)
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
        "group": spikes.group_index[order] + 1.0,
    }


def _experiment_variables(sorting: Sorting, order: Array) -> dict[str, Array]:
    table = described_units(sorting)
    texts = {f"{name}s": table[name].tolist() for name in ("tag", "verdict", "reason")}
    numbers = {}
    if sorting.electrodes is not None:
        numbers["channel"] = sorting.electrodes[order] + 1.0
        texts |= {"channel_names": sorting.channel_names, "wells": sorting.wells}
    if (sessions := session_of_each(sorting)) is not None:
        numbers["session"] = sessions[order] + 1.0
        texts["session_names"] = [each.name for each in sorting.sessions]
    return numbers | {name: np.array(cells, object) for name, cells in texts.items() if cells}
