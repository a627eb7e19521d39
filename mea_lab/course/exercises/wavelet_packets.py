"""The exercises of notebook 6."""

import numpy as np
from numpy.linalg import norm

from ...core.arrays import Array
from ...features.packet_bases import Block, cheapest_basis, discrimination
from ...features.packet_tree import packet_table
from ..hints import Attempt, Hint, Random, Solution, as_numbers, exercise


@exercise(
    "Return two arrays: the sums and the differences of x[0::2] and x[1::2], over √2.",
    "Split both halves again and again, and you have the whole packet tree.",
)
def haar_split(solution: Solution, rng: Random) -> Attempt:
    """Check one split into a low and a high band."""
    x = rng.normal(size=2 * rng.integers(3, 9))
    low, high = packet_table(x, "haar", 1)[1].reshape(2, -1)
    got = as_numbers(solution(x))
    if got.shape == (2, len(low)) and got[1] @ high < -0.999 * norm(got[1]) * norm(high):
        high = -high  # either order of subtraction gives an orthonormal basis
    right = np.array([low, high])
    mistakes = {
        "The energy has doubled. Divide both halves by the root of 2.": right * np.sqrt(2),
        "Means lose half the energy. Divide by the root of 2, not by 2.": right / np.sqrt(2),
        "Return the low band, the sums, first.": right[::-1],
        "Take each sample once: pair x[0::2] with x[1::2].": (
            np.array([x[:-1] + x[1:], x[:-1] - x[1:]]) / np.sqrt(2)
        ),
    }
    return Attempt(got, right, mistakes)


@exercise(
    "Those are the costs of your basis and of the best that is possible. Keep a block if it costs "
    "no more than the best bases of its two halves together.",
    "One comparison for each block has searched every basis there is.",
)
def choose_basis(solution: Solution, rng: Random) -> Attempt:
    """Check the search for the basis of least cost, by that cost."""
    costs = [rng.uniform(1, 3, 2**i) / 2**i for i in range(rng.integers(2, 6))]
    width = len(costs[-1])
    table = np.array([np.repeat(c * len(c) / width, width // len(c)) for c in costs])

    def total(blocks: list[Block]) -> float:
        return sum(costs[level][band] for level, band in blocks)

    def greedy(level: int, band: int) -> float:
        halves = [(level + 1, 2 * band), (level + 1, 2 * band + 1)]
        is_whole = level == len(costs) - 1 or costs[level][band] <= total(halves)
        return costs[level][band] if is_whole else sum(greedy(*half) for half in halves)

    mistakes = {
        "That basis has the highest cost. Low entropy is what we want.": total(
            cheapest_basis(-table)
        ),
        "You stop too early. Compare a block with the best that each half can do, however deep, "
        "and not just with the halves' own costs.": greedy(0, 0),
    }
    got = total(_as_blocks(solution(costs), len(costs)))
    return Attempt(got, total(cheapest_basis(table)), mistakes, 1e-9)


@exercise(
    "p is (first**2).sum(axis=0) over its own sum, q likewise; then (p - q) log(p / q).",
    "The packets with the largest values become the features.",
)
def packet_discrimination(solution: Solution, rng: Random) -> Attempt:
    """Check Eq. 6 for each packet, from the coefficients of two groups; also in bits."""
    n_packets = rng.integers(4, 9)
    first = rng.normal(1, 2, (30, n_packets)) * rng.uniform(0.2, 2, n_packets)
    second = rng.normal(3, 1, (50, n_packets)) * rng.uniform(0.2, 2, n_packets)
    energies = np.square(first).sum(axis=0), np.square(second).sum(axis=0)
    p, q = (_shares(energy) for energy in energies)
    right = _terms(p, q)
    mistakes = {
        "That is one direction only. Add q log(q/p) to p log(p/q).": p * np.log(p / q),
        "Divide each group's energies by their sum first.": _terms(*energies),
        "Square each spike's coefficients before you sum over the spikes.": _terms(
            *(_shares(group.mean(axis=0) ** 2) for group in (first, second))
        ),
        "Return one value for each packet, not their sum.": right.sum(),
    }
    attempt = Attempt(solution(first, second), right, mistakes)
    return attempt._replace(got=right) if attempt.agrees(right / np.log(2)) else attempt


def _as_blocks(got: object, n_levels: int) -> list[Block]:
    """Return a solution's blocks in order, or raise a hint unless they are a basis."""
    array = as_numbers(list(got) if isinstance(got, set) else got)
    if array.ndim != 2 or array.shape[1] != 2:
        raise Hint("Return a list of (level, band) pairs, such as [(1, 0), (2, 2), (2, 3)].")
    covered = np.zeros(2 ** (n_levels - 1))
    for level, band in array:
        if level not in range(n_levels) or band not in range(2 ** int(level)):
            raise Hint(f"There is no block ({level:g}, {band:g}). Give the level first.")
        covered.reshape(2 ** int(level), -1)[int(band)] += 1
    if np.any(covered != 1):
        raise Hint(
            "These blocks do not cover every frequency once. The halves of (level, band) are "
            "(level + 1, 2 * band) and (level + 1, 2 * band + 1)."
        )
    return sorted((int(level), int(band)) for level, band in array)


def _shares(energies: Array) -> Array:
    return energies / energies.sum()


def _terms(p: Array, q: Array) -> Array:
    return discrimination([[p], [q]])[0]
