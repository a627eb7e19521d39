"""Solutions to the exercises of notebook 7."""

import numpy as np


def morlet_coefficient(x, scale, shift):
    """Return the coefficient of the waveform x at one scale and shift, both in samples."""
    u = (np.arange(len(x)) - shift) / scale
    return np.sum(x * np.exp(-(u**2) / 2) * np.cos(5 * u)) / np.sqrt(scale)


def project_on_factors(scalogram, frequency_factors, time_factors):
    """Return the loadings that rebuild a scalogram best, shape (n_components,)."""
    pairs = zip(frequency_factors.T, time_factors.T, strict=True)
    patterns = np.column_stack([np.outer(b, c).ravel() for b, c in pairs])
    return np.linalg.lstsq(patterns, scalogram.ravel())[0]


def ward_cost(first, second):
    """Return by how much joining two clusters raises the sum of squares."""
    gap = first.mean(axis=0) - second.mean(axis=0)
    return len(first) * len(second) / (len(first) + len(second)) * np.sum(gap**2)
