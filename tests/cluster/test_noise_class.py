import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from mea_lab.cluster import NoiseClassKMeans
from mea_lab.numerics.separation import separation


@parametrize_with_checks([NoiseClassKMeans(max_clusters=3)])
def test_estimator_checks(estimator, check):
    check(estimator)


def clouds(centres, sizes):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    noise = np.random.default_rng(0).normal(size=(len(labels), len(centres[0])))
    return np.asarray(centres)[labels] + noise, labels


def test_separation_is_the_distance_in_standard_deviations():
    points, labels = clouds([[0, 0], [3, 4]], [5000, 5000])
    cloud = points[labels == 0]
    assert separation(cloud, points[labels == 1]) == pytest.approx(5, abs=0.1)
    halves = 2 * np.sqrt(2 / np.pi) / np.sqrt(1 - 2 / np.pi)
    left = cloud[:, 0] < 0
    assert separation(cloud[left], cloud[~left]) == pytest.approx(halves, abs=0.1)


@pytest.mark.parametrize("sizes", [[400], [400, 400], [900, 200, 100, 30]])
def test_it_counts_the_clouds(sizes):
    points, true = clouds(9 * np.eye(9), sizes)
    assert adjusted_rand_score(NoiseClassKMeans().fit_predict(points), true) == 1


@pytest.mark.parametrize("n_clusters", [None, 2])
def test_faint_events_form_a_noise_class_besides_the_units(n_clusters):
    points, true = clouds([[0, 0], [9, 0], [0, 9]], [600, 200, 200])
    faint = (true == 0) & (np.arange(1000) % 10 > 0)  # some noise is larger
    model = NoiseClassKMeans(n_clusters).fit(points, faint=faint)
    assert np.mean((model.labels_ == -1) == (true == 0)) > 0.99
    assert sorted(model.predict([[0, 0], [9, 0], [0, 9]])) == [-1, 0, 1]


def test_a_unit_with_some_faint_spikes_stays_whole():
    points, true = clouds([[0, 0], [9, 0]], [300, 300])
    model = NoiseClassKMeans().fit(points, faint=(true == 0) & (np.arange(600) % 5 == 0))
    assert adjusted_rand_score(model.labels_, true) == 1


def test_only_faint_events_give_no_unit():
    points = clouds([[0, 0]], [100])[0]
    assert set(NoiseClassKMeans(2).fit(points, faint=np.ones(100)).labels_) == {-1}
    with pytest.raises(ValueError, match="one mark for each row"):
        NoiseClassKMeans().fit(points, faint=[True])
