"""Templates that are pulses from outside, and no neuron."""

import numpy as np

from ....core.arrays import Array
from .. import tuning


def is_artefact(times: Array, are_everywhere: Array) -> bool:
    """Return whether events, at times in ms, are on all electrodes or keep time with the mains."""
    if are_everywhere.mean() > tuning.EVERYWHERE_SHARE:
        return True
    periods = 1000 / np.array(tuning.MAINS_HZ)
    on_time = np.abs(np.diff(times)[:, None] - periods) < tuning.LOCKED_MS
    return bool(on_time.mean(axis=0).max() > tuning.MAINS_SHARE)
