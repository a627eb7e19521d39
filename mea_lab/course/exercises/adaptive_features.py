"""The exercises of notebook 5."""

import numpy as np
from scipy.stats import norm

from ...core.arrays import Array
from ..hints import Attempt, Hint, Random, Solution, as_numbers, exercise


@exercise(
    "A share is one weighted Gaussian at that value, divided by the sum of all of them.",
    "That is the E step. The M step is three averages weighted by these shares.",
)
def gaussian_shares(solution: Solution, rng: Random) -> Attempt:
    """Check the E step of a mixture in one dimension."""
    values, n = rng.uniform(-3, 3, 6), rng.integers(2, 4)
    weights, means, widths = rng.dirichlet([3] * n), rng.uniform(-2, 2, n), rng.uniform(0.7, 2, n)
    densities = norm.pdf(values[:, None], means, widths)
    weighted = weights * densities
    mistakes = {
        "Divide each row by its sum, so that a value's shares add up to 1.": weighted,
        "Multiply each Gaussian by its weight first.": _shares(densities),
        "A wider Gaussian is lower: divide each by its width.": _shares(weighted * widths),
        "The widths are standard deviations, not variances.": _shares(
            weights * norm.pdf(values[:, None], means, np.sqrt(widths))
        ),
        "Sum over the Gaussians (axis 1), not over the values.": _shares(weighted.T).T,
        "The numbers are right, but each value should be a row: transpose.": _shares(weighted).T,
    }
    return Attempt(solution(values, weights, means, widths), _shares(weighted), mistakes)


@exercise(
    "Go down the ranking, and skip a column that is like any kept so far.",
    "The method does the same, and stops when it has six.",
)
def pick_features(solution: Solution, rng: Random) -> Attempt:
    """Check the greedy choice under a limit on correlation."""
    features = 3 + 2 * rng.normal(size=(20, 2)) @ rng.normal(size=(2, 7))
    ratings, limit = rng.random(7), rng.uniform(0.5, 0.95)
    signed, ranking = np.asarray(np.corrcoef(features.T)), np.argsort(ratings)
    is_alike, got = np.abs(signed) > limit, as_numbers(solution(features, ratings, limit))
    if got.ndim != 1 or not len(got):
        raise Hint("Return a list of column indices; the best column is always among them.")

    def pick(order: Array = ranking, alike: Array = is_alike, last: int = 0) -> list:
        kept: list[int] = []
        for column in order:
            kept += [] if alike[column, kept[-last:]].any() else [column]
        return kept

    like_a_better = np.tril(is_alike[np.ix_(ranking, ranking)], -1).any(axis=1)
    by_rating = "Go through the columns in the order of their ratings: np.argsort."
    mistakes = {
        "A lower rating is better: start with the lowest.": pick(ranking[::-1]),
        by_rating: pick(np.arange(7)),
        f"Return the best first. {by_rating}": sorted(pick()),
        "Skip a column that is like any kept so far.": ranking,
        "A correlation of −1 repeats too: take its size.": pick(alike=signed > limit),
        "Compare with all kept columns, not just the last.": pick(last=1),
        "Compare only with the columns that you have kept.": ranking[~like_a_better],
        "Use the limit that you are given.": pick(alike=np.abs(signed) > 0.9),
    }
    return Attempt(got, pick(), mistakes)


def _shares(densities: Array) -> Array:
    return densities / densities.sum(axis=1, keepdims=True)
