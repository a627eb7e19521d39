import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_t
from sklearn.mixture import GaussianMixture
from sklearn.utils.estimator_checks import check_estimator

from mea_lab.cluster import RemnantMixture

SHAPE = np.array([[2.0, 0.8], [0.8, 1.0]])


def two_clouds():
    rng = np.random.default_rng(0)
    return np.vstack([rng.multivariate_normal([0, 0], SHAPE, 2000), rng.normal(5, 0.7, (1000, 2))])


@pytest.mark.parametrize("degrees_of_freedom", [None, 4])
def test_estimator_checks(degrees_of_freedom):
    check_estimator(RemnantMixture(degrees_of_freedom=degrees_of_freedom), on_skip=None)


@pytest.mark.parametrize("kind", ["full", "tied"])
def test_without_outliers_it_agrees_with_scikit_learn(kind):
    ours = RemnantMixture(same_shape=kind == "tied").fit(two_clouds())
    theirs = GaussianMixture(2, covariance_type=kind, random_state=0).fit(two_clouds())
    a, b = np.argsort(ours.means_[:, 0]), np.argsort(theirs.means_[:, 0])
    assert_allclose(ours.means_[a], theirs.means_[b], atol=0.03)
    assert_allclose(
        ours.covariances_[a], np.broadcast_to(theirs.covariances_, (2, 2, 2))[b], atol=0.08
    )
    assert np.mean(ours.labels_ < 0) < 0.002


def test_outliers_go_to_the_remnant_and_stretch_no_cluster():
    points = np.vstack([two_clouds(), np.random.default_rng(1).uniform(-40, 40, (150, 2))])
    mixture = RemnantMixture().fit(points, start=points.sum(axis=1) > 6)
    assert np.mean(mixture.labels_[3000:] < 0) > 0.9
    assert np.mean(mixture.labels_[:3000] < 0) < 0.002
    assert_allclose(mixture.covariances_[0], SHAPE, atol=0.15)


def test_a_t_distribution_is_recovered():
    points = multivariate_t([1, -1], SHAPE, df=3, seed=0).rvs(5000)
    mixture = RemnantMixture(1, degrees_of_freedom=3).fit(points)
    assert_allclose(mixture.means_[0], [1, -1], atol=0.06)
    assert_allclose(mixture.covariances_[0], SHAPE, rtol=0.12)
