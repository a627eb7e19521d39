"""The exercises of notebook 2."""

import numpy as np

from ...core.arrays import Array
from ...detect.energy import neo
from ...preprocess.noise import noise_level
from ..hints import Hint, Solution, as_numbers, exercise, expect


@exercise
def noise_estimate(solution: Solution) -> str:
    """Check median(|x|) / 0.6745 on noise with spikes in it."""
    rng = np.random.default_rng(0)
    for sigma in (8.0, 0.5):
        x = rng.normal(0, sigma, 20_000)
        x[::50] -= 12 * sigma
        x[1::50] += 12 * sigma  # spikes in a filtered trace leave its median at 0
        median = np.median(np.abs(x))
        mistakes = {
            "That is the standard deviation, which the spikes raise. Use a median.": x.std(),
            "That is the median of |x|. Now divide it by 0.6745.": median,
            "Divide by 0.6745, rather than multiply.": median * 0.6745,
            "Take the median of |x|: spikes raise the mean.": np.abs(x).mean() / 0.6745,
            "Take absolute values first: the median of x is about 0.": np.median(x) / 0.6745,
            "Take absolute values before the median, not after.": abs(np.median(x)) / 0.6745,
        }
        hint = "Take np.abs, then np.median, then divide by 0.6745."
        expect(solution(x), noise_level(x), hint, mistakes=mistakes, tolerance=0.01)
    return "Every threshold in this course is a multiple of this number."


@exercise
def threshold_peaks(solution: Solution) -> str:
    """Check that each local minimum below the threshold is found once."""
    x = np.array([0, 1, -2, -6, -9, -7, 0, 8, 1, -3, -1, -4.5, -7, -5.5, 2, -12, -8, 0, 1.0])
    for trace, limit in ((x, 5.0), (3 * x[::-1], 24.0)):
        below, dips = trace < -limit, _minima(trace)
        right = dips[below[dips]]
        crossings = np.flatnonzero(below[1:] & ~below[:-1]) + 1
        got = solution(trace, limit)
        if isinstance(got, tuple):
            raise Hint("That is a tuple, as np.where or find_peaks returns. Take its first item.")
        found = np.sort(as_numbers(got).ravel())
        if np.asarray(got).dtype == bool:
            raise Hint("That is a mask. np.flatnonzero turns it into sample numbers.")
        mistakes = {
            "These are all samples below the threshold. Keep only those that are also lower "
            "than both neighbours.": np.flatnonzero(below),
            "These are the threshold crossings. A spike's time is its lowest point.": crossings,
            "Each index is 1 too small: x[1:-1] begins at sample 1, so add 1.": right - 1,
            "These are all local minima. Keep only those below -limit.": dips,
            "These are positive peaks. Our spikes go below -limit.": _minima(-trace, limit),
            "These are the voltages. Return the sample numbers.": np.sort(trace[right]),
        }
        hint = "A trough lies below -limit, and below the samples before and after it."
        expect(found, right, hint, mistakes=mistakes)
    return "Add a dead time, and you have ml.detect.find_spikes."


@exercise
def energy_operator(solution: Solution) -> str:
    """Check x[n]² − x[n−1]·x[n+1] on the inner samples; the ends may be dropped or kept."""
    rng = np.random.default_rng(0)
    for x in (rng.normal(size=12), 5 * np.sin(0.3 * np.arange(40))):
        got = as_numbers(solution(x))
        before, now, after = x[:-2], x[1:-1], x[2:]
        mistakes = {
            "That is the square alone. Subtract the product of the two neighbours.": now**2,
            "Subtract the product of the neighbours, rather than add it.": now**2 + before * after,
            "The sign is reversed: the square comes first.": before * after - now**2,
            "Square the middle sample.": now - before * after,
            "Square the middle sample, x[1:-1], not the one before it.": before**2 - now * after,
            "Do not take absolute values: the operator can be negative.": np.abs(neo(x)[1:-1]),
        }
        hint = "x[1:-1] are the inner samples, and x[:-2] and x[2:] their neighbours."
        expect(got[1:-1] if got.shape == x.shape else got, neo(x)[1:-1], hint, mistakes=mistakes)
    return "It needs only three samples at a time, which is why it suits implanted hardware."


def _minima(x: Array, limit: float = -np.inf) -> Array:
    inner = x[1:-1]
    return np.flatnonzero((inner < x[:-2]) & (inner < x[2:]) & (inner < -limit)) + 1
