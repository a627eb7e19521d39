"""Choosing an orthonormal basis from the packet tree (Hulata et al. 2002, sections 4 and 5.2).

A *block* (level, band) is all packets of one band. A *basis* is a list of blocks whose bands
cover every frequency once.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from ..core.arrays import Array
from .packet_tree import Packet

Block = tuple[int, int]
_TINY = 1e-12  # stands for an energy share of zero, which has no logarithm


def energy_shares(tables: ArrayLike) -> Array:
    """Return the share of the signals' energy in each packet (Eqs. 5 and 8).

    Parameters
    ----------
    tables : array_like, shape (n_levels + 1, n_samples) or (n_signals, n_levels + 1, n_samples)
        From `packet_table`.

    Returns
    -------
    ndarray, shape (n_levels + 1, n_samples)
        Every row sums to 1, unless all signals are zero.
    """
    squares = np.square(np.asarray(tables, float))
    energy = squares.reshape(-1, *squares.shape[-2:]).sum(axis=0)
    return energy / (energy[0].sum() or 1)


def best_basis(shares: ArrayLike) -> list[Block]:
    """Return the basis that holds the energy in the fewest packets: that of least entropy (Eq. 4).

    `shares`, shape (n_levels + 1, n_samples), are from `energy_shares`. The result lists
    (level, band) from low to high frequencies.
    """
    return cheapest_basis(entr(np.asarray(shares, float)))


def discriminant_basis(class_shares: ArrayLike) -> list[Block]:
    """Return the local discriminant basis, in which classes differ most in their energy shares.

    For more than two classes each pair has a basis of its own, and a block gets one vote from each
    basis that holds it. The result has the most votes, counted over all frequencies.

    Parameters
    ----------
    class_shares : array_like, shape (n_classes, n_levels + 1, n_samples)
        The `energy_shares` of each of two or more classes. An axis of electrodes may follow the
        first; their differences add up.

    Returns
    -------
    list of (level, band)
        From low to high frequencies.
    """
    shares = np.asarray(class_shares, float)
    if shares.ndim < 3 or len(shares) < 2:
        raise ValueError(
            f"class_shares has shape {shares.shape}; give one table of energy shares for each of "
            "at least two classes. For one class use best_basis."
        )
    bases = [cheapest_basis(-discrimination(pair)) for pair in combinations(shares, 2)]
    votes = np.zeros(shares.shape[-2:])
    for (level, band), count in Counter(block for basis in bases for block in basis).items():
        votes[level].reshape(2**level, -1)[band] = count
    return cheapest_basis(-votes)


def discrimination(class_shares: ArrayLike) -> Array:
    """Return each packet's term of Eq. 6, summed over all pairs of classes.

    `class_shares` are as for `discriminant_basis`; the result has shape (n_levels + 1, n_samples).
    """
    shares = np.asarray(class_shares, float)
    terms = [(p - q) * np.log((p + _TINY) / (q + _TINY)) for p, q in combinations(shares, 2)]
    return np.reshape(terms, (-1, *shares.shape[-2:])).sum(axis=0)


def cheapest_basis(costs: Array) -> list[Block]:
    """Return the basis whose packets' `costs`, shape (n_levels + 1, n_samples), sum to least.

    From the bottom of the tree up, a block is kept unless its two halves can do better.
    """

    def best_below(level: int, band: int) -> tuple[float, list[Block]]:
        own = costs[level].reshape(2**level, -1)[band].sum()
        if level + 1 < len(costs):
            low_cost, low = best_below(level + 1, 2 * band)
            high_cost, high = best_below(level + 1, 2 * band + 1)
            if low_cost + high_cost < own:
                return low_cost + high_cost, low + high
        return own, [(level, band)]

    return best_below(0, 0)[1]


def wavelet_basis(n_levels: int) -> list[Block]:
    """Return the basis of the ordinary wavelet transform, which splits only the lowest band."""
    return [(n_levels, 0), *((level, 1) for level in range(n_levels, 0, -1))]


def basis_packets(basis: Sequence[Block], n_samples: int) -> list[Packet]:
    """Return the `n_samples` packets of a basis, block after block."""
    return [Packet(level, band, k) for level, band in basis for k in range(n_samples >> level)]
