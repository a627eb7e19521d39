"""Solutions to the exercises of notebook 2."""

import numpy as np


def noise_estimate(x):
    return np.median(np.abs(x)) / 0.6745


def threshold_peaks(x, limit):
    inner = x[1:-1]
    is_trough = (inner < -limit) & (inner < x[:-2]) & (inner <= x[2:])
    return np.flatnonzero(is_trough) + 1  # inner begins at sample 1


def energy_operator(x):
    return x[1:-1] ** 2 - x[:-2] * x[2:]
