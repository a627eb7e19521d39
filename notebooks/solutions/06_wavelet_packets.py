"""Solutions to the exercises of notebook 6."""

import numpy as np


def haar_split(x):
    """Return the low and the high band of x, each of shape (len(x) // 2,)."""
    return (x[0::2] + x[1::2]) / np.sqrt(2), (x[0::2] - x[1::2]) / np.sqrt(2)


def choose_basis(costs, level=0, band=0):
    """Return the list of blocks (level, band) that covers this block at the least cost."""
    if level == len(costs) - 1:
        return [(level, band)]
    halves = choose_basis(costs, level + 1, 2 * band) + choose_basis(costs, level + 1, 2 * band + 1)
    if sum(costs[i][j] for i, j in halves) < costs[level][band]:
        return halves
    return [(level, band)]


def packet_discrimination(first, second):
    """Return how well each packet tells two groups apart, shape (n_packets,)."""
    p = (first**2).sum(axis=0) / (first**2).sum()
    q = (second**2).sum(axis=0) / (second**2).sum()
    return (p - q) * np.log(p / q)
