"""The exercises of notebook 7."""

import numpy as np

from ..hints import Solution, exercise, expect


@exercise
def morlet_coefficient(solution: Solution) -> str:
    """Check one coefficient of the continuous wavelet transform."""
    x = np.random.default_rng(0).normal(size=48)
    for scale, shift in ((4.0, 20), (9.5, 31)):
        u, unshifted = (np.arange(48) - shift) / scale, np.arange(48) / scale
        wavelet, root = np.exp(-(u**2) / 2) * np.cos(5 * u), np.sqrt(scale)
        right = x @ wavelet / root
        mistakes = {
            "Divide by the root of the scale, so that all wavelets have one energy.": right * root,
            "Divide by the root of the scale, not by the scale.": right / root,
            "Sum the products, rather than average them.": right / len(x),
            "These are the products. Sum them.": x * wavelet / root,
            "The envelope is exp(-u**2 / 2).": x @ (np.exp(-(u**2)) * np.cos(5 * u)) / root,
            "Centre the wavelet: u is (t - shift) / scale.": (
                x @ (np.exp(-(unshifted**2) / 2) * np.cos(5 * unshifted)) / root
            ),
        }
        hint = "With t = np.arange(len(x)), build the wavelet at u = (t - shift) / scale."
        expect(solution(x, scale, shift), right, hint, mistakes=mistakes)
    return "One such number for each scale and shift makes the scalogram."


@exercise
def project_on_factors(solution: Solution) -> str:
    """Check the least-squares loadings of a new spike."""
    rng = np.random.default_rng(0)
    for n_frequencies, n_times, rank in ((6, 10, 3), (8, 8, 2)):
        b, c = rng.normal(1, 1, (n_frequencies, rank)), rng.normal(1, 1, (n_times, rank))
        b, c = b / np.linalg.norm(b, axis=0), c / np.linalg.norm(c, axis=0)
        scalogram = rng.normal(1, 1, (n_frequencies, n_times))
        patterns = np.einsum("fr,tr->rft", b, c).reshape(rank, -1)
        swapped = np.einsum("fr,tr->rtf", b, c).reshape(rank, -1)
        values = scalogram.ravel()
        mistakes = {
            "Dot products would do for orthogonal patterns, and these are not. Solve the "
            "least-squares problem with np.linalg.lstsq.": patterns @ values,
            "Flatten the patterns like the scalogram: frequency first, so np.outer(b, c).": (
                values @ np.linalg.pinv(swapped)
            ),
        }
        hint = "Flatten each np.outer(b, c) into a column; np.linalg.lstsq(...)[0] fits them."
        right = values @ np.linalg.pinv(patterns)
        expect(solution(scalogram, b, c), right, hint, mistakes=mistakes)
    return "This is how a spike gets its loadings without a new decomposition."


@exercise
def ward_cost(solution: Solution) -> str:
    """Check by how much a join raises the sum of squares."""
    rng = np.random.default_rng(0)
    for n_first, n_second in ((5, 12), (1, 7)):
        first, second = rng.normal(0, 1, (n_first, 3)), rng.normal(2, 1, (n_second, 3))
        distance = np.linalg.norm(first.mean(axis=0) - second.mean(axis=0))
        weight, both = n_first * n_second / (n_first + n_second), np.vstack([first, second])
        mistakes = {
            "Square the distance. The paper's Eq. 4 leaves the square out too.": weight * distance,
            "Weigh it by the sizes: joining large clusters costs more.": distance**2,
            "Take one mean for each feature, with axis=0.": (
                weight * (first.mean() - second.mean()) ** 2
            ),
            "That is the sum of squares after the join. Subtract those before it.": (
                len(both) * both.var(axis=0).sum()
            ),
        }
        hint = "Multiply the squared distance between the two means by n1 * n2 / (n1 + n2)."
        expect(solution(first, second), weight * distance**2, hint, mistakes=mistakes)
    return "Ward's method always makes the join for which this is least."
