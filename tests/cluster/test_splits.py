import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.decomposition import PCA
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

from mea_lab.cluster import SplitTree
from mea_lab.metrics import label_accuracy


def clouds(centres, sizes, seed=0):
    true = np.repeat(np.arange(len(sizes)), sizes)
    rows = np.random.default_rng(seed).normal(size=(len(true), 16))
    rows[:, : len(centres[0])] += np.array(centres)[true]
    return rows, true


def kinds(tree):
    return sorted(node.kind for node in tree.root_.walk() if not node.children)


def test_estimator_checks():
    check_estimator(SplitTree(), on_skip=None)


def test_features_chosen_afresh_find_what_the_first_choice_cannot_see():
    rows, true = clouds([[0, 0], [60, -4], [60, 4]], [400, 300, 300])
    tree = SplitTree(features=PCA(1)).fit(rows)
    assert label_accuracy(true, tree.labels_) > 0.99
    axes = [np.abs(n.extractor.components_).argmax() for n in tree.root_.walk() if n.children]
    assert axes == [0, 1]
    fresh, _ = clouds([[0, 0], [60, -4], [60, 4]], [400, 300, 300], seed=1)
    assert label_accuracy(true, tree.predict(fresh)) > 0.99
    assert_array_equal(tree.predict(rows), tree.labels_)


@pytest.mark.parametrize("n", [12, 25, 60, 200, 2000])
def test_one_cloud_stays_whole(n):
    for seed in range(4):
        assert set(SplitTree().fit_predict(clouds([[9]], [n], seed)[0])) == {0}


def test_a_feature_that_jumps_within_one_cloud_splits_nothing():
    jumping = FunctionTransformer(lambda x: x[:, :2] + 10 * (x[:, :2] > 0))
    tree = SplitTree(features=jumping).fit(clouds([[0]], [1000])[0])
    assert tree.root_.ratings[0].multimodal
    assert kinds(tree) == ["unit"]


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_given_count_is_met_with_or_without_valleys(count):
    rows, _ = clouds([[0, 0], [12, 0], [0, 12]], [200] * 3)
    assert SplitTree(count).fit_predict(rows).max() + 1 == count


def test_small_events_are_noise_and_do_not_count_as_a_unit():
    rows, true = clouds([[3, 0], [20, 0], [20, 12]], [300] * 3)
    tree = SplitTree(2, noise_height=5).fit(rows)
    assert kinds(tree) == ["noise", "unit", "unit"]
    assert np.all(tree.labels_[true == 0] == -1)
    assert not tree.remnant_[true == 0].any()
    assert kinds(SplitTree(noise_height=99).fit(rows)) == ["noise", "unit", "unit"]


def test_if_all_events_are_small_none_is_called_noise():
    rows, _ = clouds([[-4], [4]], [300] * 2)
    assert kinds(SplitTree(noise_height=5).fit(rows)) == ["unit", "unit"]


@pytest.mark.parametrize(("spread", "kind"), [(1, "unit"), (2.5, "remnant")])
def test_a_rare_cluster_is_a_unit_only_if_its_spikes_are_alike(spread, kind):
    rows, true = clouds([[0], [0]], [900, 50])
    rows[true == 1] = spread * rows[true == 1] + 20 * np.eye(16)[0]
    assert kinds(SplitTree().fit(rows)) == sorted([kind, "unit"])
