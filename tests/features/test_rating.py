import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import norm
from sklearn.decomposition import PCA

from mea_lab.features import choose_features, rank_features, rate_features
from mea_lab.features.rating import mixture_rating


def two_groups(gap, share=0.5, n=4000, seed=0):
    return np.random.default_rng(seed).normal(size=n) + gap * (np.arange(n) < share * n)


def rated(values):
    return rate_features(np.reshape(values, (-1, 1)))[0]


def test_the_mixture_is_recovered_in_the_features_own_unit():
    rating = rated(100 + 10 * two_groups(6, share=0.3))
    assert_allclose(rating.weights, [0.7, 0.3], atol=0.01)
    assert_allclose(rating.means, [100, 160], atol=1)
    assert_allclose(rating.widths, 10, rtol=0.1)
    for density in (rating.histogram, rating.smoothed):
        assert np.trapezoid(density, rating.grid) == pytest.approx(1, abs=0.01)
    assert_allclose(np.trapezoid(rating.components(), rating.grid), rating.weights, atol=0.01)


def test_the_rating_equals_equation_10_with_overlaps_by_integration():
    weights, means, widths = np.array([[0.2, 0.5, 0.3], [-2, 0, 1.5], [0.7, 0.4, 0.5]])

    def overlap(i, k):
        return quad(lambda x: np.sqrt(norm.pdf(x, means, widths)[[i, k]].prod()), -9, 9)[0]

    left = (overlap(0, 1) + overlap(0, 2) + 0.05) / (2 * 0.2)
    right = (overlap(2, 1) + overlap(2, 0) + 0.05) / (1.5 * 0.3)
    assert mixture_rating(weights, means, widths) == pytest.approx(min(left, right))


def test_wider_gaps_rate_better_whatever_the_scale_or_sign():
    ratings = [rated(two_groups(gap)).rating for gap in (0, 3.5, 5, 8)]
    assert ratings[0] == np.inf
    assert ratings[0] > ratings[1] > ratings[2] > ratings[3]
    assert rated(7 - 1e-6 * two_groups(5)).rating == pytest.approx(ratings[2], rel=0.02)


@pytest.mark.parametrize("n", [30, 300, 3000])
def test_chance_seldom_makes_a_second_maximum(n):
    ratings = rate_features(np.random.default_rng(0).normal(size=(n, 200)))
    assert sum(rating.multimodal for rating in ratings) <= 2


def test_a_few_outliers_are_no_group():
    assert not rated(two_groups(9, share=0.003)).multimodal


def test_a_far_clump_of_few_spikes_rates_below_two_real_groups():
    clump = rated(two_groups(15, share=0.025))
    assert clump.multimodal
    assert rated(two_groups(5)).rating < clump.rating


def test_outliers_widen_no_gaussian():
    values = two_groups(6)
    values[::50] = np.linspace(-15, 20, 80)
    assert_allclose(rated(values).widths, 1, atol=0.15)


def test_unimodal_features_come_second_by_the_variance_that_they_explain():
    waveforms = np.random.default_rng(0).normal(size=(4000, 3)) * [1, 3, 2]
    pca = PCA().fit(waveforms)
    features = np.column_stack([pca.transform(waveforms)[:, ::-1] * [99, 1, 1], two_groups(5)])
    ratings = rate_features(features, waveforms)
    explained = [rating.explained_variance for rating in ratings[:3]]
    assert_allclose(explained, pca.explained_variance_ratio_[::-1])
    assert list(rank_features(ratings)) == [3, 2, 1, 0]


def test_the_choice_skips_repeats_and_constants():
    best = two_groups(8)
    noise = np.random.default_rng(1).normal(size=(2, 4000))
    features = np.column_stack([noise[0], noise[1] - best, np.full(4000, 0.1), best])
    ratings = rate_features(features)
    assert list(choose_features(features, ratings)) == [3, 0]
    assert list(choose_features(features, ratings, max_correlation=1)) == [3, 1, 0]
    assert list(choose_features(features, ratings, max_features=1)) == [3]
    with pytest.raises(ValueError, match="max_correlation"):
        choose_features(features, ratings, max_correlation=90)


def test_one_row_is_rated_without_fault():
    ratings = rate_features([[0.0, 5.0]])
    assert [rating.multimodal for rating in ratings] == [False, False]
    assert list(choose_features([[0.0, 5.0]], ratings)) == [0]
