import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import norm

from tests.course.verdicts import accepts, rejects


def normalised(values, axis=1):
    return values / values.sum(axis=axis, keepdims=True)


def test_shares_through_logarithms_are_accepted():
    accepts(
        "gaussian_shares",
        lambda x, a, m, s: softmax(np.log(a) + norm.logpdf(x[:, None], m, s), axis=1),
    )


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda x, a, m, s: a * norm.pdf(x[:, None], m, s), "add up to 1"),
        (lambda x, a, m, s: normalised(norm.pdf(x[:, None], m, s)), "its weight"),
        (lambda x, a, m, s: normalised(a * norm.pdf((x[:, None] - m) / s)), "its width"),
        (lambda x, a, m, s: normalised(a * norm.pdf(x[:, None], m, s**0.5)), "not variances"),
        (lambda x, a, m, s: normalised(a * norm.pdf(x[:, None], m, s), 0), "axis 1"),
        (lambda x, a, m, s: normalised(a * norm.pdf(x[:, None], m, s)).T, "transpose"),
    ],
)
def test_wrong_shares_get_their_hint(solution, hint):
    rejects("gaussian_shares", solution, hint)


def picker(order=np.argsort, size=abs, rivals=lambda kept, seen: kept, fixed_limit=None):
    def solution(features, ratings, limit):
        kept, seen = [], []
        for j in order(ratings):
            alike = [np.corrcoef(features[:, j], features[:, k])[0, 1] for k in rivals(kept, seen)]
            if all(size(r) < (fixed_limit or limit) for r in alike):
                kept.append(j)
            seen.append(j)
        return np.array(kept)

    return solution


def test_picking_pair_by_pair_is_accepted():
    accepts("pick_features", picker())


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (picker(order=lambda ratings: np.argsort(-ratings)), "lower rating"),
        (picker(order=lambda ratings: range(len(ratings))), "order of their ratings"),
        (picker(rivals=lambda kept, seen: []), "Skip a column"),
        (picker(size=float), "take its size"),
        (picker(rivals=lambda kept, seen: kept[-1:]), "not just the last"),
        (picker(rivals=lambda kept, seen: seen), "only with"),
        (picker(fixed_limit=0.9), "limit that you are given"),
        (lambda features, ratings, limit: features[:, :2], "column indices"),
    ],
)
def test_wrong_picks_get_their_hint(solution, hint):
    rejects("pick_features", solution, hint)
