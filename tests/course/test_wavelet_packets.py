import numpy as np
import pytest
import pywt
from scipy.special import rel_entr

from tests.course.verdicts import accepts, rejects


def test_haar_split_in_other_ways():
    accepts("haar_split", lambda x: pywt.dwt(x, "haar"))
    accepts("haar_split", lambda x: np.array([[1, 1], [-1, 1]]) @ x.reshape(-1, 2).T / 2**0.5)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda x: (x[::2] + x[1::2], x[::2] - x[1::2]), "doubled"),
        (lambda x: ((x[::2] + x[1::2]) / 2, (x[1::2] - x[::2]) / 2), "not by 2"),
        (lambda x: pywt.dwt(x, "haar")[::-1], "low band"),
        (lambda x: ((x[:-1] + x[1:]) / 2**0.5, (x[:-1] - x[1:]) / 2**0.5), "each sample once"),
    ],
)
def test_haar_split_mistakes(mistake, words):
    rejects("haar_split", mistake, words)


def bottom_up(costs, pick=min):
    best = [(cost, [(len(costs) - 1, band)]) for band, cost in enumerate(costs[-1])]
    for level in reversed(range(len(costs) - 1)):
        joined = [(a[0] + b[0], b[1] + a[1]) for a, b in zip(best[::2], best[1::2], strict=True)]
        best = [pick((c, [(level, j)]), joined[j]) for j, c in enumerate(costs[level])]
    return best[0][1]


def greedy(costs, level=0, band=0):
    if level + 1 == len(costs) or costs[level][band] <= costs[level + 1][2 * band :][:2].sum():
        return [(level, band)]
    return greedy(costs, level + 1, 2 * band) + greedy(costs, level + 1, 2 * band + 1)


def test_choose_basis_in_other_ways():
    accepts("choose_basis", bottom_up)
    accepts("choose_basis", lambda costs: set(bottom_up(costs)))


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda costs: bottom_up(costs, max), "highest cost"),
        (greedy, "too early"),
        (lambda costs: [(len(costs) - 1, j) for j in range(len(costs[-1]))], "is possible"),
        (lambda costs: [(1, 0), (2, 1)], "every frequency once"),
        (lambda costs: [(0, 1), (1, 1)], "level first"),
        (lambda costs: 3.0, "list of (level, band)"),
    ],
)
def test_choose_basis_mistakes(mistake, words):
    rejects("choose_basis", mistake, words)


def shares(group):
    return np.mean(group**2, axis=0) / np.mean(group**2, axis=0).sum()


def both_ways(p, q):
    return rel_entr(p, q) + rel_entr(q, p)


def test_packet_discrimination_in_other_ways():
    accepts("packet_discrimination", lambda a, b: both_ways(shares(a), shares(b)))
    accepts("packet_discrimination", lambda a, b: both_ways(shares(a), shares(b)) / np.log(2))


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda a, b: rel_entr(shares(a), shares(b)), "one direction"),
        (lambda a, b: both_ways((a**2).sum(0), (b**2).sum(0)), "by their sum"),
        (lambda a, b: both_ways(shares(a.mean(0)[None]), shares(b.mean(0)[None])), "Square each"),
        (lambda a, b: both_ways(shares(a), shares(b)).sum(), "each packet"),
    ],
)
def test_packet_discrimination_mistakes(mistake, words):
    rejects("packet_discrimination", mistake, words)
