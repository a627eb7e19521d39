"""*Escorts*: other spikes that keep coming at about one lag, in a fast burst or after a stimulus.

A plain mean holds the escort too. Matching that would hide the escort for good, and each lag
between the two would get a template of its own.
"""

import numpy as np

from ....core.arrays import Array, counts_within
from ....core.curation import MIN_SPIKES
from .. import tuning


def escorted_share(room_ms: Array) -> float:
    """Return the largest share of spikes that have another at about one lag.

    `room_ms` is (n, 2): from each spike to the one before it and to the one after it.
    """
    lags = np.sort((room_ms * (-1, 1))[np.isfinite(room_ms)])
    return float(counts_within(lags, tuning.ESCORT_JITTER_MS).max(initial=0)) / len(room_ms)


def without_escorts(aligned: Array, room_ms: Array, times_ms: Array) -> Array:
    """Replace what other spikes cover in (n, n_samples, width) by the mean of the uncovered.

    `times_ms` is each sample's from the peak. What hardly any cut-out shows uncovered fades to 0.
    """
    covered_ms = np.array(tuning.COVERED_MS)
    # Two spikes that are too close for that share the time between them in the same proportion.
    reach = np.maximum(room_ms - covered_ms[::-1], room_ms * covered_ms / covered_ms.sum())
    inside_ms = np.minimum(reach[:, :1] + times_ms, reach[:, 1:] - times_ms)
    own = (0.5 + inside_ms / tuning.COVER_FADE_MS).clip(0, 1).astype(np.float32)[:, :, None]
    fewest = max(tuning.FEW_UNCOVERED * len(aligned), MIN_SPIKES / 2)
    uncovered = own * aligned
    return uncovered + (1 - own) * (uncovered.sum(axis=0) / np.maximum(own.sum(axis=0), fewest))
