import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from mea_lab.metrics import label_accuracy, score_detection


def test_label_accuracy_ignores_false_detections_and_counts_unassigned_as_wrong():
    assert label_accuracy([0, 0, 0, 1, 1, -1], [4, 4, 2, 2, -1, 4]) == 3 / 5
    assert label_accuracy([0, 1], [-1, -1]) == 0


def test_label_accuracy_gives_each_unit_its_own_cluster():
    assert label_accuracy([0, 0, 0, 1, 1], [7, 7, 7, 7, 7]) == 3 / 5


def test_label_accuracy_needs_labels_that_belong_together():
    with pytest.raises(ValueError, match="one of each"):
        label_accuracy([0, 1], [0])
    with pytest.raises(ValueError, match="no true spike"):
        label_accuracy([-1], [0])


def test_detection_errors_are_marked_in_the_order_given():
    score = score_detection([3.0, 1.0004, 2.0005], [1.0, 2.0, 3.0, 3.0002])
    assert (score.hits, score.misses, score.false_positives) == (2, 2, 1)
    assert score.missed.tolist() == [False, True, False, True]
    assert score.spurious.tolist() == [False, False, True]
    assert "2 of 4" in repr(score)
    assert score_detection([], [1.0]).misses == 1


def test_crowded_spikes_get_as_many_hits_as_the_best_matching():
    detected, true = np.random.default_rng(0).uniform(0, 0.1, (2, 300))
    close = csr_array(np.abs(detected[:, None] - true) <= 0.0004)
    assert score_detection(detected, true).hits == np.sum(maximum_bipartite_matching(close) >= 0)
