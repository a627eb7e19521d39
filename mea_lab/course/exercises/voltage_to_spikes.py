"""The exercises of notebook 2."""

import numpy as np

from ...detect.energy import neo
from ...preprocess.noise import noise_level
from ..hints import Attempt, Hint, Random, Solution, as_numbers, exercise


@exercise(
    "Take np.abs, then np.median, then divide by 0.6745.",
    "Every threshold in this course is a multiple of this number.",
)
def noise_estimate(solution: Solution, rng: Random) -> Attempt:
    """Check median(|x|) / 0.6745 on noise with spikes in it."""
    half = rng.normal(0, 1, 2000) + 12 * (rng.random(2000) < 0.04)
    x = rng.uniform(0.5, 10) * rng.permutation(np.r_[half, -half] - 0.01)  # centred, as if filtered
    median = np.median(np.abs(x))
    mistakes = {
        "That is the standard deviation, which the spikes raise. Use a median.": x.std(),
        "That is the median of |x|. Now divide it by 0.6745.": median,
        "Divide by 0.6745, rather than multiply.": median * 0.6745,
        "Take the median of |x|: spikes raise the mean.": np.abs(x).mean() / 0.6745,
        "Take absolute values first: the median of x is about 0.": np.median(x) / 0.6745,
        "Take absolute values before the median, not after.": abs(np.median(x)) / 0.6745,
    }
    return Attempt(solution(x), noise_level(x), mistakes, 0.015)


@exercise(
    "A trough lies below -limit, and below the samples before and after it.",
    "Add a dead time, and you have ml.detect.find_spikes.",
)
def threshold_peaks(solution: Solution, rng: Random) -> Attempt:
    """Check that each local minimum below the threshold is found once, also near the ends."""
    x, limit = np.convolve(rng.normal(0, 10, 60), [1, 1, 1], "valid"), rng.uniform(2, 15)
    inner, below = x[1:-1], x < -limit
    dips = np.flatnonzero((inner < x[:-2]) & (inner < x[2:])) + 1
    right = dips[below[dips]]
    got = solution(x, limit)
    if isinstance(got, tuple):
        raise Hint("That is a tuple, as np.where or find_peaks returns. Take its first item.")
    if as_numbers(got).size and np.asarray(got).dtype == bool:
        raise Hint("That is a mask. np.flatnonzero turns it into sample numbers.")
    mistakes = {
        "These are all samples below the threshold. Keep only those that are also lower "
        "than both neighbours.": np.flatnonzero(below),
        "These are the threshold crossings. A spike's time is its lowest point.": (
            np.flatnonzero(below[1:] & ~below[:-1]) + 1
        ),
        "Each index is 1 too small: x[1:-1] begins at sample 1, so add 1.": right - 1,
        "These are all local minima. Keep only those below -limit.": dips,
        "A dip between two positive peaks is no spike. Compare x with -limit, not its size with "
        "limit.": dips[np.abs(x[dips]) > limit],
        "Mind the sign: limit is positive, and a trough lies below -limit.": dips[x[dips] < limit],
        "These are positive peaks. Our spikes go below -limit.": (
            np.flatnonzero((inner > x[:-2]) & (inner > x[2:]) & (inner > limit)) + 1
        ),
        "These are the voltages. Return the sample numbers.": np.sort(x[right]),
    }
    return Attempt(np.sort(as_numbers(got).ravel()), right, mistakes)


@exercise(
    "x[1:-1] are the inner samples, and x[:-2] and x[2:] their neighbours.",
    "It needs only three samples at a time, which is why it suits implanted hardware.",
)
def energy_operator(solution: Solution, rng: Random) -> Attempt:
    """Check x[n]² − x[n−1]·x[n+1] on the inner samples; the ends may be dropped or kept."""
    x = rng.normal(size=rng.integers(12, 40))
    got, before, now, after = as_numbers(solution(x)), x[:-2], x[1:-1], x[2:]
    mistakes = {
        "That is the square alone. Subtract the product of the two neighbours.": now**2,
        "Subtract the product of the neighbours, rather than add it.": now**2 + before * after,
        "The sign is reversed: the square comes first.": before * after - now**2,
        "Square the middle sample.": now - before * after,
        "Square the middle sample, x[1:-1], not the one before it.": before**2 - now * after,
        "Do not take absolute values: the operator can be negative.": np.abs(neo(x)[1:-1]),
    }
    return Attempt(got[1:-1] if got.shape == x.shape else got, neo(x)[1:-1], mistakes)
