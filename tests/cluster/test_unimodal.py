import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from mea_lab.cluster import SilhouetteKMeans, UnimodalClusters
from mea_lab.cluster.valleys import two_clouds


@parametrize_with_checks(
    [UnimodalClusters(noise_level=0.1), SilhouetteKMeans(max_clusters=3, n_init=1)]
)
def test_scikit_learn_conformance(estimator, check):
    check(estimator)


def clouds(sizes, gap):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return np.random.default_rng(0).normal(size=(len(labels), 6)) + gap * np.eye(6)[labels], labels


@pytest.mark.parametrize("sizes", [[300, 300, 300], [2000, 15], [400, 200, 100, 50, 400]])
def test_the_count_is_found_whatever_the_sizes(sizes):
    points, labels = clouds(sizes, gap=8)
    assert adjusted_rand_score(labels, UnimodalClusters().fit_predict(points)) > 0.99


@pytest.mark.parametrize("draw", ["normal", "uniform", "exponential"])
def test_a_stretched_or_skewed_cloud_stays_whole(draw):
    points, _ = clouds([3000], gap=0)
    points[:, 0] += 10 * getattr(np.random.default_rng(1), draw)(size=3000)
    assert UnimodalClusters().fit_predict(points).max() == 0


def test_two_close_clouds_are_told_from_one_wide_one():
    rng = np.random.default_rng(0)
    close = rng.normal(size=1000) + np.repeat([0, 2.8], 500)
    assert two_clouds(close) == pytest.approx(1.4, abs=0.3)
    assert two_clouds(rng.normal(0, close.std(), 1000)) is None


@pytest.mark.parametrize("sizes", [[600], [200, 200], [200, 200, 200, 200]])
def test_silhouettes_choose_the_count(sizes):
    assert len(SilhouetteKMeans().fit(clouds(sizes, gap=8)[0]).cluster_centers_) == len(sizes)
