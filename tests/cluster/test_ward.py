import numpy as np
import pytest
from sklearn.cluster import AgglomerativeClustering
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, calinski_harabasz_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from mea_lab.cluster import WardClusters


@parametrize_with_checks([WardClusters()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_labels_and_indices_equal_those_from_their_definitions():
    points = make_blobs(200, 3, centers=4, cluster_std=3, random_state=0)[0]
    cuts = {k: AgglomerativeClustering(k).fit_predict(points) for k in range(1, 7)}
    within = {
        k: sum(np.sum(labels == c) * points[labels == c].var(axis=0).sum() for c in range(k))
        for k, labels in cuts.items()
    }
    diff = {k: (k - 1) ** (2 / 3) * within[k - 1] - k ** (2 / 3) * within[k] for k in range(2, 7)}
    ward = WardClusters(4).fit(points)
    assert adjusted_rand_score(ward.labels_, cuts[4]) == 1
    for k in range(2, 6):
        assert ward.calinski_harabasz_[k] == pytest.approx(calinski_harabasz_score(points, cuts[k]))
        assert ward.krzanowski_lai_[k] == pytest.approx(abs(diff[k] / diff[k + 1]))


def test_the_count_is_the_smaller_of_the_two_optima():
    smaller = set()
    for seed in range(12):
        ward = WardClusters().fit(make_blobs(150, centers=5, cluster_std=2, random_state=seed)[0])
        ch, kl = (max(i, key=i.get) for i in (ward.calinski_harabasz_, ward.krzanowski_lai_))
        assert ward.labels_.max() + 1 == min(ch, kl)
        smaller.add(np.sign(ch - kl))
    assert {-1, 1} <= smaller


def test_points_beyond_the_sample_go_to_the_nearest_centre():
    points, true = make_blobs(20_000, centers=10 * np.eye(3), shuffle=False, random_state=0)
    ward = WardClusters(sample_size=300).fit(points)
    assert ward.linkage_.shape == (299, 4)
    assert adjusted_rand_score(ward.labels_, true) == 1


def test_one_cloud_is_cut_unless_separation_is_asked_for():
    cloud = np.random.default_rng(0).normal(size=(300, 5))
    assert WardClusters().fit(cloud).labels_.max() >= 1
    assert WardClusters(min_separation=4).fit(cloud).labels_.max() == 0
    assert WardClusters(min_separation=4).fit(np.vstack([cloud, cloud + 5])).labels_.max() == 1


@pytest.mark.parametrize("n_clusters", [None, 4])
@pytest.mark.parametrize("n_distinct", [1, 2, 3])
def test_repeated_points_give_as_many_clusters_as_differ(n_distinct, n_clusters):
    points = np.eye(3)[:n_distinct].repeat(30, axis=0)
    assert WardClusters(n_clusters).fit(points).labels_.max() + 1 == n_distinct
