import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import check_estimator

from mea_lab.cluster import RestartedKMeans


def test_estimator_checks():
    check_estimator(RestartedKMeans(2, n_init=3), on_skip=None)


def test_outliers_that_win_the_least_sum_of_squares_get_no_cluster():
    true = np.repeat([0, 1, 2, 3], [300, 300, 300, 10])
    centres = np.array([[0, 0], [8, 0], [40, 0], [40, 60]])
    points = centres[true] + np.random.default_rng(0).normal(size=(len(true), 2))
    plain = KMeans(3, n_init=20, random_state=0).fit_predict(points)
    assert adjusted_rand_score(true[:900], plain[:900]) < 0.6
    assert adjusted_rand_score(true[:900], RestartedKMeans(3).fit_predict(points)[:900]) > 0.99


def test_the_count_is_found_among_many_dimensions_of_noise():
    true = np.arange(600) % 3
    points = 7 * np.eye(40)[true] + np.random.default_rng(0).normal(size=(600, 40))
    assert adjusted_rand_score(true, RestartedKMeans().fit_predict(points)) > 0.99


def test_there_are_no_more_clusters_than_distinct_points():
    assert set(RestartedKMeans(5).fit_predict([[0.0], [1.0]] * 6)) == {0, 1}
