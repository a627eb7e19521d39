"""Cut-outs that occur again with the same noise, as in a recording that was looped.

Each would form a cluster with its copies, so only the first is learnt from.
"""

import numpy as np

from ....core.arrays import Array
from ....core.curation import MIN_SPIKES
from .. import tuning

_N_TRIED, _BLOCK = 16, 500  # rows that show whether there are copies; that are compared at once


def distinct(waveforms: Array, noise_variance: float) -> Array:
    """Return the indices of the cut-outs, (n, n_samples, width), that copy no earlier one.

    One electrode would not do, as in its bad stretches all cut-outs are alike there.
    """
    rows = waveforms.transpose(0, 2, 1).reshape(len(waveforms), -1)
    limit = tuning.REPEAT_SHARE * 2 * noise_variance * rows.shape[1]
    everything = np.arange(len(rows))
    if not _are_copies(rows, everything[-_N_TRIED:], limit).any():
        return everything
    blocks = np.array_split(everything, 1 + len(rows) // _BLOCK)
    return everything[~np.concatenate([_are_copies(rows, block, limit) for block in blocks])]


def distinct_cutouts(waveforms: Array) -> Array:
    """Return the indices of the first of equal cut-outs; all, if they were made without noise."""
    rows = np.ascontiguousarray(waveforms).reshape(len(waveforms), -1)
    firsts = np.sort(np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)[1])
    return firsts if len(firsts) >= 2 * MIN_SPIKES else np.arange(len(rows))


def _are_copies(rows: Array, chosen: Array, limit: float) -> Array:
    lengths = np.vecdot(rows, rows)
    distances = lengths[chosen, None] + lengths - 2 * rows[chosen] @ rows.T
    return ((distances < limit) & (np.arange(len(rows)) < chosen[:, None])).any(axis=1)
