from itertools import combinations, groupby

import numpy as np
import pandas as pd
import pytest

from tests.course.verdicts import accepts, rejects


def intervals_in_runs(times, limit):
    return np.array([len(list(run)) for quick, run in groupby(np.diff(times) <= limit) if quick])


def spanning(times, ahead):
    return times[ahead:] - times[:-ahead]


def on_a_grid(times, window, duration):
    grid = np.linspace(0, duration, 2000)
    return (np.abs(grid[:, None] - times) <= window).any(axis=1).mean()


def permuting(is_extreme):
    def solution(a, b):
        values = {*a, *b}
        splits = [(group, list(values - {*group})) for group in combinations(values, len(a))]
        return np.mean(
            [is_extreme(np.mean(x) - np.mean(y), a.mean() - b.mean()) for x, y in splits]
        )

    return solution


def latency(average=np.nanmedian, *, skips=True, stops=True):
    def solution(times, pulses, artefact, window):
        delays = times[np.searchsorted(times, pulses + skips * artefact)] - pulses
        return average(np.where(stops & (delays > window), np.nan, delays))

    return solution


@pytest.mark.parametrize(
    ("name", "solution"),
    [
        ("count_bursts", lambda t, limit, n: sum(intervals_in_runs(t, limit) >= n - 1)),
        ("time_for_n_spikes", lambda trains, n: spanning(np.sort(np.hstack(trains)), n - 1)),
        ("tiled_share", on_a_grid),
        ("permutation_p", permuting(lambda d, real: abs(d) > abs(real) - 1e-9)),
        ("well_means", lambda values, wells: pd.Series(values).groupby(wells).mean()),
        ("median_latency", latency()),
    ],
)
def test_other_solutions_are_accepted(name, solution):
    accepts(name, solution)


@pytest.mark.parametrize(
    ("name", "solution", "hint"),
    [
        ("count_bursts", lambda t, limit, n: sum(intervals_in_runs(t, limit) >= n), "n - 1"),
        ("count_bursts", lambda t, limit, n: sum(intervals_in_runs(t, limit) >= n - 2), "short"),
        ("count_bursts", lambda t, s, n: sum(intervals_in_runs(t, s * 0.999) >= n - 1), "exactly"),
        ("count_bursts", lambda t, limit, n: len(intervals_in_runs(t, limit)), "two or more"),
        ("count_bursts", lambda t, limit, n: sum(np.diff(t) > limit) + 1, "every piece"),
        ("time_for_n_spikes", lambda ts, n: spanning(np.sort(np.hstack(ts)), n), "n + 1"),
        ("time_for_n_spikes", lambda ts, n: spanning(np.hstack(ts), n - 1), "Sort"),
        ("tiled_share", lambda t, w, d: 2 * w * len(t) / d, "twice"),
        (
            "tiled_share",
            lambda t, w, d: (np.minimum(np.diff(t), 2 * w).sum() + 2 * w) / d,
            "sticks",
        ),
        ("permutation_p", permuting(lambda d, real: abs(d) > abs(real) + 1e-9), "real split"),
        ("permutation_p", permuting(lambda d, real: d <= real + 1e-9), "one direction"),
        ("permutation_p", permuting(lambda d, real: abs(d) >= real), "abs of the real"),
        ("well_means", lambda v, w: [v[w == each].mean() for each in np.unique(w)], "nanmean"),
        ("well_means", lambda v, w: pd.Series(v).groupby(w, sort=False).mean(), "alphabetical"),
        ("median_latency", latency(skips=False), "artefact"),
        ("median_latency", latency(stops=False), "within the window"),
        ("median_latency", latency(np.nanmean), "the mean"),
    ],
)
def test_usual_mistakes_get_their_hint(name, solution, hint):
    rejects(name, solution, hint)
