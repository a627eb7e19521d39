"""Solutions to the exercises of notebook 8."""

import numpy as np


def eigenmatrix_of(snapshot, sampling_rate, limit):
    """Return each electrode's amplitude and lag in ms, shape (n_channels, 2)."""
    depths, samples = -snapshot.min(axis=0), snapshot.argmin(axis=0)
    lags_ms = (samples - samples[depths.argmax()]) * 1000 / sampling_rate
    matrix = np.column_stack([depths, lags_ms])
    matrix[depths <= limit] = 0
    return matrix


def best_template(residual, templates):
    """Return the index of the template to subtract next, or -1 for the blank one."""
    errors = np.mean((residual - templates) ** 2, axis=1)
    return errors.argmin() if errors.min() < np.mean(residual**2) else -1


def rebuild_image(labels, amplitudes, duration):
    """Return the sum of the templates' amplitudes, each scaled by its neuron's rate in Hz."""
    counts = np.bincount(labels[labels >= 0], minlength=len(amplitudes))
    return counts / duration @ amplitudes
