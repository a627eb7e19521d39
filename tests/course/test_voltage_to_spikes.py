import statistics

import numpy as np
import pytest
from scipy import signal, stats

from tests.course.verdicts import accepts, rejects


@pytest.mark.parametrize(
    "solution",
    [
        lambda x: statistics.median(abs(value) for value in x) / 0.6745,
        lambda x: 1.4826 * np.percentile(abs(x), 50),
        lambda x: stats.median_abs_deviation(x, scale="normal"),
    ],
)
def test_any_median_estimate_of_the_noise_is_accepted(solution):
    accepts("noise_estimate", solution)


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (np.std, "standard deviation"),
        (lambda x: np.median(abs(x)), "Now divide"),
        (lambda x: np.median(abs(x)) * 0.6745, "rather than multiply"),
        (lambda x: np.mean(abs(x)) / 0.6745, "raise the mean"),
        (lambda x: np.median(x) / 0.6745, "absolute values first"),
        (lambda x: abs(x) / 0.6745, "one number is due"),
        (lambda x: 8.4, "You return 8.4"),
    ],
)
def test_wrong_noise_estimates_get_their_hint(solution, hint):
    rejects("noise_estimate", solution, hint)


def troughs(x, limit):
    return [n for n in range(1, len(x) - 1) if x[n] < min(-limit, x[n - 1], x[n + 1])]


@pytest.mark.parametrize(
    "solution", [troughs, lambda x, limit: signal.find_peaks(-x, height=limit)[0][::-1]]
)
def test_troughs_are_accepted_as_a_list_and_in_any_order(solution):
    accepts("threshold_peaks", solution)


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda x, limit: np.flatnonzero(x < -limit), "all samples below"),
        (lambda x, limit: np.flatnonzero(np.diff(1 * (x < -limit)) == 1) + 1, "crossings"),
        (lambda x, limit: np.array(troughs(x, limit)) - 1, "add 1"),
        (lambda x, limit: troughs(x, -np.inf), "all local minima"),
        (lambda x, limit: troughs(x, -limit), "Mind the sign"),
        (lambda x, limit: [n for n in troughs(x, -np.inf) if abs(x[n]) > limit], "not its size"),
        (lambda x, limit: troughs(-x, limit), "positive peaks"),
        (lambda x, limit: x[troughs(x, limit)], "voltages"),
        (lambda x, limit: signal.find_peaks(-x, height=limit), "tuple"),
        (lambda x, limit: np.isin(range(len(x)), troughs(x, limit)), "mask"),
        (lambda x, limit: troughs(x, 5), "below -limit"),
        (lambda x, limit: troughs(x, limit)[:1], "A trough lies"),
    ],
)
def test_wrong_troughs_get_their_hint(solution, hint):
    rejects("threshold_peaks", solution, hint)


@pytest.mark.parametrize(
    "solution",
    [
        lambda x: [x[n] ** 2 - x[n - 1] * x[n + 1] for n in range(1, len(x) - 1)],
        lambda x: x * x - np.roll(x, 1) * np.roll(x, -1),
    ],
)
def test_the_energy_operator_is_accepted_with_or_without_its_ends(solution):
    accepts("energy_operator", solution)


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (np.square, "square alone"),
        (lambda x: x[1:-1] ** 2 + x[:-2] * x[2:], "rather than add"),
        (lambda x: x[:-2] * x[2:] - x[1:-1] ** 2, "sign"),
        (lambda x: x[:-2] ** 2 - x[1:-1] * x[2:], "not the one before"),
        (lambda x: abs(x[1:-1] ** 2 - x[:-2] * x[2:]), "can be negative"),
        (lambda x: x**2 - x[:-1] * x[1:], "ValueError"),
    ],
)
def test_wrong_energy_operators_get_their_hint(solution, hint):
    rejects("energy_operator", solution, hint)
