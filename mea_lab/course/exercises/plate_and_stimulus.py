"""The exercises of notebook 12."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ..hints import Solution, exercise, expect


@exercise
def permutation_p(solution: Solution) -> str:
    """Check the exact two-sided p-value of a difference of means."""
    for first, second in (([2.1, 4.3, 1.2], [3.9, 6.4, 5.0, 9.7]), ([7.0, 8, 9], [1.0, 2, 3])):
        a, b = np.array(first), np.array(second)
        values, real = np.r_[a, b], a.mean() - b.mean()
        sums = np.array([sum(chosen) for chosen in combinations(values, len(a))])
        differences = sums / len(a) - (values.sum() - sums) / len(b)
        is_as_large = np.abs(differences) >= abs(real) - 1e-9
        mistakes = {
            "The real split counts too: compare with >=, and allow for rounding.": np.mean(
                np.abs(differences) > abs(real) + 1e-9
            ),
            "You count only one direction. Compare the sizes of the differences, with "
            "abs.": np.mean(np.sign(real) * differences >= abs(real) - 1e-9),
            "Every split counts. Take abs of the real difference too.": 1,
            "That is the number of such splits. Divide by the number of all.": is_as_large.sum(),
        }
        hint = "For each choice of indices, the second group is all the values that are left."
        expect(solution(a, b), is_as_large.mean(), hint, mistakes=mistakes)
    return "Three wells against three have only 20 splits, so p is never below 0.1. Use more wells."


@exercise
def well_means(solution: Solution) -> str:
    """Check one mean for each well, without the missing values."""
    wells = np.array(["B1", "A2", "B1", "A1", "A2", "B1", "A2", "B1"])
    for values in ([1, 0, 2, 5, np.nan, 9, 3, 0], [4, 1, np.nan, 2, 1, 4, 7, 1]):
        own = [np.array(values)[wells == well] for well in np.unique(wells)]
        right = np.array([np.nanmean(each) for each in own])
        mistakes: dict[str, ArrayLike] = {
            "One NaN spoils its well's mean. Use np.nanmean.": [each.mean() for each in own],
            "You count NaN as 0. Leave it out.": [np.nan_to_num(each).mean() for each in own],
            "Put the wells in alphabetical order, as np.unique does.": right[::-1],
            "Those are medians. Take means.": [np.nanmedian(each) for each in own],
            "That is the mean of all electrodes. Take one for each well.": np.nanmean(values),
        }
        hint = "For each name in np.unique(wells), average the values where wells equals it."
        expect(solution(np.array(values), wells), right, hint, mistakes=mistakes)
    return "Now a well with many electrodes counts once, like any other."


@exercise
def median_latency(solution: Solution) -> str:
    """Check the median delay of the first spike after the artefact and within the window."""
    pulses = np.arange(1.0, 6)
    for scale in (1, 2):
        firsts, late = scale * np.array([0.01, 0.02, 0.09]), 0.4 * scale
        answers = np.r_[pulses[:3] + firsts, pulses[:3] + scale * 0.15]
        times = np.sort(np.r_[pulses + 0.001, answers, pulses[3:] + late, pulses - 0.1])
        mistakes = {
            "That is the artefact. Skip the spikes up to `artefact` after a pulse.": 0.001,
            "That is the mean. Take the median, which one late spike cannot pull.": firsts.mean(),
            "Leave out the trials that have no spike within the window.": firsts[2],
            "You count trials without an answer as 0. Leave them out.": firsts[0],
            "Take only the first spike of each trial.": (firsts[2] + scale * 0.15) / 2,
            "Return seconds, not milliseconds.": 1000 * firsts[1],
        }
        hint = "For each pulse take times - pulse, keep the delays in range, and note the first."
        expect(solution(times, pulses, 0.002, 0.3 * scale), firsts[1], hint, mistakes=mistakes)
    return "Report it with the share of trials that it rests on: here three of five."
