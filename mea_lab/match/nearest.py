"""Giving each cut-out its most likely template, when no trace is at hand to subtract from."""

import numpy as np

from ..cluster.shiftable import Shiftable, energy
from ..core.arrays import Array

_STEP = 0.25  # samples between the delays that are tried
_FAR_COST = 25.0  # -2 log of the chance of a spike away from the middle of a cut-out


def nearest_template(
    white: Array,
    cutouts: Shiftable,
    templates: Array,
    spreads: Array,
    counts: Array,
    delays: Array,
    reach: float,
) -> Array:
    """Return the template of each whitened cut-out, (n, n_samples, width)."""
    rows = white.transpose(0, 2, 1).reshape(len(white), -1)
    offsets = np.arange(-cutouts.length // 3, 2 * cutouts.length // 3, _STEP)
    shapes = np.concatenate(
        [cutouts.delayed(t, offsets + d) for t, d in zip(templates, delays, strict=True)]
    )
    units = np.repeat(np.arange(len(templates)), len(offsets))
    is_near = np.tile(np.abs(offsets) <= reach, len(templates))
    costs = -2 * np.log(counts / counts.sum())[units] + _FAR_COST * ~is_near
    stiffness = spreads[units] ** -2.0

    def best(rows: Array, among: Array) -> tuple[Array, Array, Array]:
        pull = rows @ shapes[among].T + stiffness[among].astype(np.float32)
        amplitudes = pull / (energy(shapes[among]) + stiffness[among]).astype(np.float32)
        gains = np.abs(amplitudes) * pull - (stiffness + costs)[among].astype(np.float32)
        index = gains.argmax(axis=1)
        each = np.arange(len(rows))
        chosen = np.flatnonzero(among)[index]
        return (
            units[chosen],
            gains[each, index],
            rows - amplitudes[each, index, None] * shapes[chosen],
        )

    near, near_gain, rest = best(rows, is_near)
    near_gain += np.maximum(best(rest, ~is_near)[1], 0)
    far, far_gain, rest = best(rows, ~is_near)
    beside, beside_gain, _ = best(rest, is_near)
    other = np.where(beside_gain > 0, beside, far)
    return np.where(far_gain + np.maximum(beside_gain, 0) > near_gain, other, near)
