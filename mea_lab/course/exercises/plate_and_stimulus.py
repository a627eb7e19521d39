"""The exercises of notebook 12."""

from itertools import combinations

import numpy as np

from ..hints import Attempt, Random, Solution, exercise


@exercise(
    "For each choice of indices, the second group is all the values that are left.",
    "Three wells against three have only 20 splits, so p is never below 0.1. Use more wells.",
)
def permutation_p(solution: Solution, rng: Random) -> Attempt:
    """Check the exact two-sided p-value of a difference of means."""
    a, b = (rng.normal(rng.uniform(4, 6), 1, rng.integers(2, 5)) for _ in range(2))
    values, real = np.r_[a, b], a.mean() - b.mean()
    sums = np.array([sum(chosen) for chosen in combinations(values, len(a))])
    differences = sums / len(a) - (values.sum() - sums) / len(b)
    sizes, one_way = np.abs(differences), "You count only one direction."
    is_as_large = sizes >= abs(real) - 1e-9
    mistakes = {
        "The real split counts too: compare with >=, and allow for rounding.": np.mean(
            sizes > abs(real) + 1e-9
        ),
        f"{one_way} Compare the sizes of the differences.": np.mean(differences >= real - 1e-9),
        f"{one_way} Take abs of both differences.": np.mean(differences <= real + 1e-9),
        f"{one_way} Take abs of each split's difference.": np.mean(differences >= abs(real) - 1e-9),
        "Take abs of the real difference too.": np.mean(sizes >= real - 1e-9),
        "That is the number of such splits. Divide by the number of all.": is_as_large.sum(),
    }
    return Attempt(solution(a, b), is_as_large.mean(), mistakes)


@exercise(
    "For each name in np.unique(wells), average the values where wells equals it.",
    "Now a well with many electrodes counts once, like any other.",
)
def well_means(solution: Solution, rng: Random) -> Attempt:
    """Check one mean for each well, without the missing values."""
    names = rng.permutation(["A1", "A2", "B1", "C4"])[: rng.integers(2, 5)]
    wells, values = np.r_[names, rng.choice(names, 9)], rng.integers(0, 9, len(names) + 9) / 1
    values[-2:] = np.nan
    own = {well: values[wells == well] for well in sorted(names)}
    mistakes = {
        "One NaN spoils its well's mean. Use np.nanmean.": [each.mean() for each in own.values()],
        "You count NaN as 0. Leave it out.": [np.nan_to_num(each).mean() for each in own.values()],
        "Put the wells in alphabetical order, as np.unique does.": [
            np.nanmean(own[well]) for well in names
        ],
        "Those are medians. Take means.": [np.nanmedian(each) for each in own.values()],
        "That is the mean of all electrodes. Take one for each well.": np.nanmean(values),
    }
    return Attempt(solution(values, wells), [np.nanmean(each) for each in own.values()], mistakes)


@exercise(
    "For each pulse take times - pulse, keep the delays in range, and note the first.",
    "Report it with the share of trials that it rests on.",
)
def median_latency(solution: Solution, rng: Random) -> Attempt:
    """Check the median delay of the first spike after the artefact and within the window."""
    pulses, artefact, window = np.arange(1.0, 8), rng.uniform(0.002, 0.01), rng.uniform(0.2, 0.4)
    answers = rng.permutation(len(pulses)) < rng.integers(3, 7)
    delays = np.sort(rng.uniform(artefact, window, (len(pulses), 2))) + np.c_[~answers * window]
    times = np.sort(np.r_[pulses + artefact / 2, pulses - 0.1, *(np.c_[pulses] + delays)])
    firsts = delays[answers, 0]
    mistakes = {
        "That is the artefact. Skip the spikes up to `artefact` after a pulse.": artefact / 2,
        "That is the mean. Take the median, which one late spike cannot pull.": firsts.mean(),
        "Leave out the trials that have no spike within the window.": np.median(delays[:, 0]),
        "You count trials without an answer as 0. Leave them out.": np.median(
            delays[:, 0] * answers
        ),
        "Take only the first spike of each trial.": np.median(delays[answers]),
        "Count the delay from the pulse, not from the artefact's end.": np.median(firsts)
        - artefact,
        "Return seconds, not milliseconds.": 1000 * np.median(firsts),
    }
    return Attempt(solution(times, pulses, artefact, window), np.median(firsts), mistakes)
