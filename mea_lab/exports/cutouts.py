"""What several formats need to know of spikes and their cut-outs."""

import numpy as np

from ..core.arrays import Array
from ..core.sorting import Sorting

_MOST_FITTED = 5000


def require_times(sorting: Sorting, tool: str) -> None:
    """Raise a ValueError if the sorting has no spike times."""
    if not sorting.has_times:
        raise ValueError(
            f"{tool} needs spike times, and these cut-outs have none. Give them with "
            "ml.Spikes(waveforms, sampling_rate, times), or export to CSV, Wave_clus or HTML."
        )


def principal_axes(rows: Array, n_axes: int) -> Array:
    """Return axes of shape (n_columns, n_axes) to project `rows` on; zero beyond their rank."""
    sample = rows[:: 1 + len(rows) // _MOST_FITTED]
    axes = np.zeros((rows.shape[1], n_axes), np.float32)
    if len(sample):
        found = np.linalg.svd(sample, full_matrices=False).Vh[:n_axes]
        axes[:, : len(found)] = found.T
    return axes
