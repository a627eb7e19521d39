"""Pairing the spikes of two lists by their times."""

import numpy as np

from ..core.arrays import Array

ROUNDING_S = 1e-9  # times a whole number of samples apart must not be parted by float error
_MAX_PAIRS = 50_000_000


def close_pairs(first: Array, second: Array, within_ms: float) -> tuple[Array, Array]:
    """Return the indices (i, j) of all pairs of times, in seconds, at most `within_ms` apart.

    The pairs come in order of ``first[i]``, and then of ``second[j]``.
    """
    reach = within_ms / 1000 + ROUNDING_S
    rows, columns = np.argsort(first, kind="stable"), np.argsort(second, kind="stable")
    starts = np.searchsorted(second[columns], first[rows] - reach, "left")
    counts = np.searchsorted(second[columns], first[rows] + reach, "right") - starts
    if counts.sum() > _MAX_PAIRS:
        raise ValueError(
            f"On average {counts.mean():,.0f} spikes lie within {within_ms:g} ms of each spike, "
            "too many to pair by time. Check that the times are in seconds and the window in ms."
        )
    places = np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return np.repeat(rows, counts), columns[places]


def first_come(left: Array, right: Array) -> Array:
    """Return which pairs (left[k], right[k]) to keep so that no value of a side is used twice.

    Earlier pairs win. For pairs in the order of `close_pairs`, that keeps as many as can be kept.
    """
    contested = _is_repeated(left) | _is_repeated(right)
    kept = ~contested
    used_left, used_right = set(), set()
    rivals = (np.flatnonzero(contested), left[contested], right[contested])
    for k, one, other in zip(*(part.tolist() for part in rivals), strict=True):
        if one not in used_left and other not in used_right:
            kept[k] = True
            used_left.add(one)
            used_right.add(other)
    return kept


def _is_repeated(values: Array) -> Array:
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return counts[index] > 1
