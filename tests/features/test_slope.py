import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import comb
from sklearn.utils.estimator_checks import check_estimator

from mea_lab.features import Difference, WindowSlope


@pytest.mark.parametrize("estimator", [Difference(), WindowSlope()], ids=repr)
def test_estimator_checks(estimator):
    check_estimator(estimator, on_skip=None)


@pytest.mark.parametrize("order", range(5))
def test_differences_follow_the_binomial_formula(order):
    x = np.random.default_rng(0).normal(size=(3, 12))
    terms = [
        comb(order, i) * (-1) ** (order - i) * x[:, i : 12 - order + i] for i in range(order + 1)
    ]
    assert_allclose(Difference(order).fit_transform(x), sum(terms))


def test_no_difference_reaches_into_the_next_electrode():
    difference = Difference(2, n_channels=2)
    assert_array_equal(difference.fit_transform([[0, 1, 4, 9, 50, 50, 47, 50]]), [[2, 2, -3, 6]])
    assert difference.get_feature_names_out()[2] == "difference 0, electrode 2"


def test_window_slopes_worked_by_hand():
    x = [[0, 3, 1, 9, 9, -1, 2, 4]]
    assert_allclose(WindowSlope(3).fit_transform(x), [[9 / 3, 10 / 3, 2 / 3]])
    moved = WindowSlope(3, edge=5)
    assert_allclose(moved.fit_transform(x), [[3 / 3, 10 / 3, 5 / 3]])
    assert list(moved.get_feature_names_out()) == ["slope 0 to 2", "slope 2 to 5", "slope 5 to 7"]


def test_no_window_reaches_into_the_next_electrode():
    assert_allclose(WindowSlope(2, n_channels=2).fit_transform([[0, 2, 1, 90, 96, 94]]), [[1, 3]])


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Difference(4), "needs 5 values"),
        (Difference(1.5), "whole number"),
        (WindowSlope(0), "whole number"),
        (WindowSlope(n_channels=3), "cannot hold 3 electrodes"),
    ],
)
def test_impossible_settings_are_named(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(np.ones((2, 4)))
