"""The nonlinear energy operator (NEO), which favours what is both large and quick."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array


def neo(traces: ArrayLike, axis: int = 0, *, lag: int = 1) -> Array:
    """Return x[n]² − x[n−lag]·x[n+lag] along `axis`, shaped like `traces`, with 0 at both ends."""
    x = np.moveaxis(np.asarray(traces, np.result_type(np.asarray(traces), "f4")), axis, 0)
    energy = np.zeros_like(x)
    energy[lag:-lag] = x[lag:-lag] ** 2 - x[: -2 * lag] * x[2 * lag :]
    return np.moveaxis(energy, 0, axis)
