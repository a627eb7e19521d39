"""Solutions to the exercises of notebook 9."""

import numpy as np


def unit_accuracy(true_times, found_times):
    is_close = np.abs(true_times[:, None] - found_times) <= 0.0004
    hits = is_close.any(axis=1).sum()
    misses, false_positives = len(true_times) - hits, len(found_times) - hits
    return hits / (hits + misses + false_positives)


def whiten_cutouts(waveforms, covariance):
    factor = np.linalg.cholesky(covariance)
    return np.linalg.solve(factor, waveforms.T).T


def best_subtraction(trace, templates):
    gains = np.array([2 * np.correlate(trace, w, "valid") - w @ w for w in templates])
    return np.unravel_index(gains.argmax(), gains.shape)
