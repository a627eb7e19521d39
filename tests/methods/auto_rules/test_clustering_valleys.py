"""The tests of one cloud or two, which `mea_lab.cluster` holds for "auto"."""

import numpy as np
import pytest
from scipy.special import ndtri

from mea_lab.cluster.modes import SIGNIFICANCE, find_modes, parted
from mea_lab.cluster.valleys import deepest_valley, two_clouds


def cloud(count, centre=0.0, width=1.0):
    """Return values that are as normal as so many can be."""
    return centre + width * ndtri((np.arange(count) + 0.5) / count)


def points(seed, *clouds):
    """Return clouds of (count, centre) in six dimensions, which differ along the first."""
    rng = np.random.default_rng(seed)
    return [rng.normal(size=(count, 6)) + centre * np.eye(6)[0] for count, centre in clouds]


@pytest.mark.parametrize(("gap", "has_valley"), [(2.4, False), (2.8, True)])
def test_a_ripple_is_no_valley_however_many_values_show_it(gap, has_valley):
    score, _ = deepest_valley(np.append(cloud(100_000), cloud(100_000, gap)), 1)
    assert (score > SIGNIFICANCE) == has_valley


def test_a_few_scattered_values_far_from_the_rest_are_cut_off_midway():
    score, cut = deepest_valley(np.append(cloud(500), np.linspace(14, 21, 12)), 1)
    assert score > SIGNIFICANCE
    assert cut == pytest.approx(8.5, abs=1)


@pytest.mark.parametrize(
    ("clouds", "are_two"),
    [
        ([(500, 0), (500, 2.8)], True),
        ([(30, 0), (30, 2.6)], False),
        ([(5000, 0), (5000, 2.0)], False),
        ([(2000, 0, 1.4), (2000, 4, 1.4)], False),
        ([(100, 0), (12, 5)], False),
        ([(500, 0), (500, 2.8), (20, 30, 5)], True),
    ],
    ids=["two", "few", "close", "wide", "a small count", "with overlaps"],
)
def test_two_clouds_must_be_clear_apart_narrow_and_large(clouds, are_two):
    cut = two_clouds(np.concatenate([cloud(*each) for each in clouds]))
    assert cut == (pytest.approx(1.4, abs=0.1) if are_two else None)


@pytest.mark.parametrize("width", [1.4, 1.7, 3.5])
def test_one_wide_cloud_is_not_two(width):
    assert two_clouds(cloud(1000, 0, width)) is None


@pytest.mark.parametrize("centres", [[0], [0, 8], [0, 8, 16, 24]])
def test_pieces_are_joined_unless_a_valley_parts_them(centres):
    modes = find_modes(np.concatenate(points(0, *((150, centre) for centre in centres))))
    expected = np.arange(150 * len(centres)).reshape(-1, 150)
    assert sorted(sorted(mode) for mode in modes) == expected.tolist()


def test_two_clouds_without_a_deep_valley_are_still_two_modes():
    for seed in range(3):
        assert len(find_modes(np.concatenate(points(seed, (300, 0), (300, 2.8))))) == 2


def test_a_wide_cloud_is_searched_with_windows_as_wide():
    splits = [
        len(find_modes(np.random.default_rng(seed).normal(0, 12, (2000, 2)))) for seed in range(8)
    ]
    assert splits == [1] * 8


def test_an_axis_on_which_few_points_happen_to_agree_fakes_no_gap():
    first, second = np.zeros((2, 12, 2))
    first[:, 0], second[:, 0] = cloud(12), cloud(12, 8)
    first[:, 1], second[:, 1] = 0, 0.01
    assert parted(first, second).tolist() == [False] * 12 + [True] * 12


def test_a_cloud_with_long_tails_is_not_halved():
    assert two_clouds(np.append(cloud(800, 0, 0.7), cloud(200, 0, 2.4))) is None


def test_a_gap_narrower_than_the_noise_is_no_valley():
    assert parted(cloud(200, 0, 0.1)[:, None], cloud(200, 0.9, 0.1)[:, None]) is None
