"""Which merges a user is asked about, because they are more often a slip than meant."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from ...core.display import shortened
from ...core.sorting import Sorting

_MOST_AT_ONCE = 3
_ALWAYS_NEAR_UM, _ALWAYS_FAR_UM = 100.0, 300.0
_NEAR_PITCHES = 1.5  # between those two, the eight neighbours on a grid are near


def doubt_about_merging(sorting: Sorting, units: pd.DataFrame) -> str:
    """Return the question to ask before merging some rows of the unit table, or ""."""
    names = f"Units {shortened(units.index)}"
    homes = sorted({sorting.channel_names.index(name) for name in units["electrode"] if name})
    if len(homes) > 1 and sorting.positions is not None:
        distance = pdist(sorting.positions[homes]).max()
        if distance > _reach_um(sorting.positions, homes[0]):
            return f"{names} lie {distance:.0f} µm apart, so they are hardly one neuron."
    elif len(homes) > 1:
        groups = () if sorting.spikes is None else sorting.spikes.groups
        if not any(set(homes) <= set(group) for group in groups):
            return f"{names} lie on different electrodes, whose distance is unknown."
    return f"This makes one unit of {len(units)}." if len(units) > _MOST_AT_ONCE else ""


def _reach_um(positions: np.ndarray, channel: int) -> float:
    distances = np.linalg.norm(positions - positions[channel], axis=1)
    pitch = distances[distances > 0].min(initial=np.inf)
    return float(np.clip(_NEAR_PITCHES * pitch, _ALWAYS_NEAR_UM, _ALWAYS_FAR_UM))
