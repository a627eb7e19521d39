"""The exercises of notebook 5."""

import numpy as np
from scipy.stats import norm

from ...core.arrays import Array
from ..hints import Hint, Solution, as_numbers, exercise, expect


@exercise
def gaussian_shares(solution: Solution) -> str:
    """Check the E step of a mixture in one dimension."""
    values = np.array([-2.0, -0.6, 0.1, 0.7, 1.4, 3.0])
    for mixture in (
        [[0.7, 0.3], [-1, 1.5], [0.8, 1.3]],
        [[0.2, 0.5, 0.3], [-2, 0, 2], [2, 0.7, 1.2]],
    ):
        weights, means, widths = np.array(mixture)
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
            "The numbers are right, but each value should be a row: transpose.": _shares(
                weighted
            ).T,
        }
        hint = "A share is one weighted Gaussian at that value, divided by the sum of all of them."
        expect(solution(values, weights, means, widths), _shares(weighted), hint, mistakes=mistakes)
    return "That is the E step. The M step is three averages weighted by these shares."


@exercise
def pick_features(solution: Solution) -> str:
    """Check the greedy choice under a limit on correlation."""
    # Columns point in these directions of a plane, so a correlation is the cosine between two.
    plane = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]] * 5)
    cases = [
        ([0, 90, 5, 45], [0.3, 0.1, 0.2, 0.4], 0.9, "Skip a column that is like any kept so far."),
        ([0, 175, 80], [0.1, 0.2, 0.3], 0.9, "A correlation of −1 repeats too: take its size."),
        ([0, 60, 10], [0.1, 0.2, 0.3], 0.9, "Compare with all kept columns, not just the last."),
        ([0, 20, 40], [0.1, 0.2, 0.3], 0.9, "Compare only with the columns that you have kept."),
        ([0, 45, 90], [0.1, 0.2, 0.3], 0.5, "Use the limit that you are given."),
    ]
    answers = [[1, 2, 3], [0, 2], [0, 1], [0, 2], [0, 2]]
    for (degrees, ratings, limit, hint), right in zip(cases, answers, strict=True):
        angles = np.radians(degrees)
        features = 3 + 2 * plane @ [np.cos(angles), np.sin(angles)]
        got = as_numbers(solution(features, np.array(ratings), limit))
        if got.ndim != 1 or not len(got):
            raise Hint("Return a list of column indices; the best column is always among them.")
        if got[0] == np.argmax(ratings):
            raise Hint("A lower rating is better: start with the lowest.")
        if got[0] != right[0]:
            raise Hint("Go through the columns in the order of their ratings: np.argsort.")
        if got.tolist() != right:
            raise Hint(hint)
    return "The method does the same, and stops when it has six."


def _shares(densities: Array) -> Array:
    return densities / densities.sum(axis=1, keepdims=True)
