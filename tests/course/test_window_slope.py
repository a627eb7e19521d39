import numpy as np
import pytest

from tests.course.verdicts import accepts, rejects


def over_windows(measure, *, extra=1, step=None):
    def solution(x, width):
        starts = range(0, x.shape[1] - width, step or width)
        return [[measure(row[at : at + width + extra], width) for at in starts] for row in x]

    return solution


def test_other_second_differences_are_accepted():
    accepts("second_difference", lambda x: np.diff(np.diff(x)))
    accepts("second_difference", lambda x: [np.convolve(row, [1, -2, 1], "valid") for row in x])


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (np.diff, "first difference"),
        (lambda x: np.diff(x, 2, axis=0), "axis 1"),
        (lambda x: x[:, 2:] - x[:, :-2], "middle sample is missing"),
        (lambda x: -np.diff(x, 2), "sign"),
        (lambda x: x[:, 2:] - x[:, 1:-1] + x[:, :-2], "twice"),
        (lambda x: np.gradient(np.gradient(x, axis=1), axis=1), "loses two samples"),
    ],
)
def test_wrong_second_differences_get_their_hint(solution, hint):
    rejects("second_difference", solution, hint)


def test_window_slopes_by_loops_are_accepted():
    accepts("window_slope", over_windows(lambda w, width: (max(w) - min(w)) / width))


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (over_windows(lambda w, width: np.ptp(w)), "Divide each range"),
        (over_windows(lambda w, width: np.ptp(w) / len(w)), "number of samples"),
        (over_windows(lambda w, width: np.ptp(w) / width, extra=0), "share their edge"),
        (over_windows(lambda w, width: np.ptp(w) / width, step=1), "whole width"),
        (over_windows(lambda w, width: (w[-1] - w[0]) / width), "two ends"),
        (over_windows(lambda w, width: abs(w[-1] - w[0]) / width), "two ends"),
        (over_windows(lambda w, width: np.ptp(w) / 4), "both included"),
    ],
)
def test_wrong_window_slopes_get_their_hint(solution, hint):
    rejects("window_slope", solution, hint)
