"""The exercises of notebook 7."""

import numpy as np

from ..hints import Attempt, Random, Solution, exercise


@exercise(
    "With t = np.arange(len(x)), build the wavelet at u = (t - shift) / scale.",
    "One such number for each scale and shift makes the scalogram.",
)
def morlet_coefficient(solution: Solution, rng: Random) -> Attempt:
    """Check one coefficient of the continuous wavelet transform."""
    x, scale = rng.normal(size=rng.integers(40, 60)), rng.uniform(3, 10)
    shift, t = int(rng.integers(10, 35)), np.arange(len(x))
    u, unshifted = (t - shift) / scale, t / scale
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
    return Attempt(solution(x, scale, shift), right, mistakes)


@exercise(
    "Flatten each np.outer(b, c) into a column; np.linalg.lstsq(...)[0] fits them.",
    "This is how a spike gets its loadings without a new decomposition.",
)
def project_on_factors(solution: Solution, rng: Random) -> Attempt:
    """Check the least-squares loadings of a new spike."""
    n_frequencies, n_times, rank = rng.integers([6, 8, 2], [9, 11, 4])
    b, c = rng.normal(1, 1, (n_frequencies, rank)), rng.normal(1, 1, (n_times, rank))
    scalogram = rng.normal(1, 1, (n_frequencies, n_times))
    patterns = np.einsum("fr,tr->rft", b, c).reshape(rank, -1)
    swapped, values = np.einsum("fr,tr->rtf", b, c).reshape(rank, -1), scalogram.ravel()
    mistakes = {
        "Dot products would do for orthogonal patterns, and these are not. Solve the "
        "least-squares problem with np.linalg.lstsq.": patterns @ values,
        "Flatten the patterns like the scalogram: frequency first, so np.outer(b, c).": (
            values @ np.linalg.pinv(swapped)
        ),
    }
    return Attempt(solution(scalogram, b, c), values @ np.linalg.pinv(patterns), mistakes)


@exercise(
    "Multiply the squared distance between the two means by n1 * n2 / (n1 + n2).",
    "Ward's method always makes the join for which this is least.",
)
def ward_cost(solution: Solution, rng: Random) -> Attempt:
    """Check by how much a join raises the sum of squares."""
    n_first, n_second, n_features = rng.integers([1, 5, 2], [6, 13, 5])
    first = rng.normal(0, 1, (n_first, n_features))
    second = rng.normal(2, 1, (n_second, n_features))
    distance = np.linalg.norm(first.mean(axis=0) - second.mean(axis=0))
    weight, both = n_first * n_second / (n_first + n_second), np.vstack([first, second])
    mistakes = {
        "Square the distance. The paper's Eq. 4 leaves the square out too.": weight * distance,
        "Weigh it by the sizes: joining large clusters costs more.": distance**2,
        "Take one mean for each feature, with axis=0.": weight
        * (first.mean() - second.mean()) ** 2,
        "That is the sum of squares after the join. Subtract those before it.": (
            len(both) * both.var(axis=0).sum()
        ),
    }
    return Attempt(solution(first, second), weight * distance**2, mistakes)
