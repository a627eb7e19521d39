"""Solutions to the exercises of notebook 4."""

import numpy as np


def second_difference(waveforms):
    """Return the second difference of each row, shape (n_spikes, n_samples - 2)."""
    return waveforms[:, 2:] - 2 * waveforms[:, 1:-1] + waveforms[:, :-2]


def window_slope(waveforms, width):
    """Return the slope in each window, shape (n_spikes, n_windows)."""
    starts = range(0, waveforms.shape[1] - 1, width)
    windows = [waveforms[:, start : start + width + 1] for start in starts]
    return np.column_stack([w.max(axis=1) - w.min(axis=1) for w in windows]) / width
