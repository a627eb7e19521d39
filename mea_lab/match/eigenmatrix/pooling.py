"""Averaging neighbouring electrodes, so that a faint spike that reaches many can be detected.

Goh's detector looks at one electrode at a time, and misses most spikes once they are no larger
than its threshold. Neighbours share the spike but not the noise, so their mean stands clearer.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ...core.arrays import Array
from ...core.layout import same_well

CLEARANCE = 3.0  # noise levels above the threshold, at which a peak is all but never missed
_PITCHES = (0.45, 0.6, 0.8, 1.1)
_WORTHWHILE = 1.2  # pooling blurs the templates, so it must raise the faintest by this factor


def pooling_radii(positions: Array | None) -> list[float]:
    """Return the radii in µm that are worth trying, ascending from 0."""
    if positions is None or len(places := np.unique(positions, axis=0)) < 2:
        return [0.0]
    pitch = np.median(np.sort(cdist(places, places), axis=1)[:, 1])
    return [0.0, *(float(f"{pitch * share:.3g}") for share in _PITCHES)]


def pooling_weights(
    positions: Array | None, wells: Sequence[str] | None, live: Array, radius_um: float
) -> Array | None:
    """Return Gaussian weights, (n_channels, n_channels), over the `live` channels of each well.

    A radius of 0 gives None.
    """
    if radius_um == 0:
        return None
    if isinstance(radius_um, str) or not 0 < radius_um < np.inf:
        raise ValueError(f"pooling_um must be a radius of 0 or more in µm, not {radius_um!r}.")
    if positions is None:
        raise ValueError(
            "Pooling averages neighbouring electrodes, so it needs their positions. Use "
            "recording.with_layout(...), or pooling_um=0."
        )
    weights = np.exp(-0.5 * (cdist(positions, positions) / radius_um) ** 2) * np.outer(live, live)
    weights[(weights < 1e-3) | ~same_well(wells, len(live))] = 0
    return (weights / np.maximum(weights.sum(axis=0), 1)).astype(np.float32)


def pooled(samples: Array, weights: Array | None) -> Array:
    """Return samples, shape (..., n_channels), averaged with `pooling_weights`."""
    return samples if weights is None else samples @ weights


def choose_radius(faintest: dict[float, float], threshold: float) -> float:
    """Return the least pooling that helps, given the faintest peak's height at each radius."""
    least = min(faintest)
    if faintest[least] >= threshold + CLEARANCE:
        return least
    clear = [radius for radius, height in faintest.items() if height >= threshold + CLEARANCE]
    best = min(clear) if clear else max(faintest, key=faintest.__getitem__)
    return best if faintest[best] >= _WORTHWHILE * faintest[least] else least
