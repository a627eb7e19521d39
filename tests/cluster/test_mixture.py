import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_t
from sklearn.mixture import GaussianMixture
from sklearn.utils.estimator_checks import check_estimator

from mea_lab.cluster import RemnantMixture
from mea_lab.metrics import label_accuracy

SHAPE = np.array([[2.0, 0.8], [0.8, 1.0]])


def two_clouds():
    rng = np.random.default_rng(0)
    return np.vstack([rng.multivariate_normal([0, 0], SHAPE, 2000), rng.normal(5, 0.7, (1000, 2))])


by_em_and_by_bayes = pytest.mark.parametrize("bayes", [False, True])


@pytest.mark.parametrize("options", [{}, {"degrees_of_freedom": 4}, {"variational_bayes": True}])
def test_estimator_checks(options):
    check_estimator(RemnantMixture(**options), on_skip=None)


@pytest.mark.parametrize("kind", ["full", "tied"])
@by_em_and_by_bayes
def test_without_outliers_it_agrees_with_scikit_learn(kind, bayes):
    ours = RemnantMixture(same_shape=kind == "tied", variational_bayes=bayes).fit(two_clouds())
    theirs = GaussianMixture(2, covariance_type=kind, random_state=0).fit(two_clouds())
    a, b = np.argsort(ours.means_[:, 0]), np.argsort(theirs.means_[:, 0])
    assert_allclose(ours.means_[a], theirs.means_[b], atol=0.03)
    assert_allclose(
        ours.covariances_[a], np.broadcast_to(theirs.covariances_, (2, 2, 2))[b], atol=0.08
    )
    assert np.mean(ours.labels_ < 0) < 0.002


@by_em_and_by_bayes
def test_outliers_go_to_the_remnant_and_stretch_no_cluster(bayes):
    points = np.vstack([two_clouds(), np.random.default_rng(1).uniform(-40, 40, (150, 2))])
    mixture = RemnantMixture(variational_bayes=bayes).fit(points, start=points.sum(axis=1) > 6)
    first = np.bincount(mixture.labels_[:2000] + 1).argmax() - 1
    assert np.mean(mixture.labels_[3000:] < 0) > 0.9
    assert np.mean(mixture.labels_[:3000] < 0) < 0.002
    assert_allclose(mixture.covariances_[first], SHAPE, atol=0.15)


@by_em_and_by_bayes
@pytest.mark.parametrize("axis", [0, 1])
def test_the_start_decides_between_equally_good_cuts(axis, bayes):
    corners = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], 100, axis=0)
    points = corners + np.random.default_rng(0).normal(0, 0.1, corners.shape)
    mixture = RemnantMixture(variational_bayes=bayes).fit(points, start=corners[:, axis])
    assert label_accuracy(corners[:, axis], mixture.labels_) > 0.98


def test_the_prior_of_variational_bayes_keeps_a_cluster_of_few_points_wide():
    points = np.vstack([np.random.default_rng(0).normal(size=(200, 2)), np.full((10, 2), 8.0)])
    em, bayes = (RemnantMixture(variational_bayes=b).fit(points) for b in (False, True))
    narrowest = [np.linalg.eigvalsh(each.covariances_).min() for each in (em, bayes)]
    assert narrowest[1] > 100 * narrowest[0]


def test_a_t_distribution_is_recovered():
    points = multivariate_t([1, -1], SHAPE, df=3, seed=0).rvs(5000)
    mixture = RemnantMixture(1, degrees_of_freedom=3).fit(points)
    assert_allclose(mixture.means_[0], [1, -1], atol=0.06)
    assert_allclose(mixture.covariances_[0], SHAPE, rtol=0.12)
