import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

import mea_lab as ml
from mea_lab.widgets import controls
from mea_lab.widgets.state.feature_space import EXTRACTORS
from tests.widgets.showing import Shown, run


def three_features(rows):
    """Noise, a feature that tells unit 0 from the others, and nearly a copy of that one."""
    rng = np.random.default_rng(0)
    telling = 12.0 * (LABELS[: len(rows)] == 0) + rng.normal(size=len(rows))
    return np.c_[rng.normal(size=len(rows)), telling, -telling + rng.normal(size=len(rows))]


LABELS = ml.simulate.cutouts(n_spikes=450)[1].labels


@pytest.fixture
def view(cutouts):
    return ml.widgets.FeatureExplorer(*cutouts, extractor=FunctionTransformer(three_features))


def test_features_are_ranked_chosen_and_correlated(view, cutouts):
    assert list(view.ratings.index) == ["feature 2", "feature 3", "feature 1"]
    assert view.ratings["feature 1"] == np.inf
    assert view.chosen == ["feature 2", "feature 1"]
    assert view.sorting is cutouts[0]
    shown = Shown(view)
    assert shown.drawn("features")["fill"] == [controls.TINT, controls.PAPER, controls.TINT]
    np.testing.assert_allclose(
        shown.drawn("correlations")["r"], view.table.corr().stack(), atol=0.006
    )


def test_a_click_drives_the_scatter_and_only_the_button_clusters(view, cutouts):
    shown = Shown(view)
    shown.click("features", 0.5, 0.5)  # drops the telling one
    shown.set("Units", 1)
    assert (view.chosen, view.sorting) == (["feature 1"], cutouts[0])
    shown.set("Units", None)
    shown.press("Cluster again")
    assert list(view.sorting.unit_ids) == [3]
    shown.click("features", 1.5, 0.5)
    shown.press("Cluster again")
    assert (view.x, view.y) == ("feature 3", "feature 1")
    assert shown["chosen"].xaxis.axis_label == "feature 3 (a.u.)"
    assert list(view.sorting.unit_ids) == [3, 4]
    assert ml.metrics.label_accuracy((LABELS == 0).astype(int), view.sorting.labels) > 0.98
    view.undo()
    view.undo()
    assert view.sorting is cutouts[0]


@pytest.mark.parametrize("curate", [lambda s: s.tag(0, "good"), lambda s: s.merge([0, 1])])
def test_clustering_asks_before_it_replaces_curated_units(view, curate):
    view.sorting = curated = curate(view.sorting)
    shown = Shown(view)
    shown.press("Cluster again")
    assert view.sorting is curated
    shown.answer("Replace them")
    assert set(view.sorting.unit_ids).isdisjoint(curated.unit_ids)


def test_a_wrong_choice_changes_nothing(view, cutouts):
    for chosen, words in [([], "at least one"), (["feature 9"], "Unknown feature")]:
        with pytest.raises(ValueError, match=words):
            view.chosen = chosen
    assert (view.chosen, view.sorting) == (["feature 2", "feature 1"], cutouts[0])


@pytest.mark.parametrize("extractor", EXTRACTORS)
def test_every_extractor_shows_all_its_features_and_its_code_runs(cutouts, extractor):
    sorting, truth = cutouts
    view = ml.widgets.FeatureExplorer(sorting, extractor=extractor, n_units=3)
    assert list(view.sorting.unit_ids) == [3, 4, 5]
    if extractor != "window_slope":  # differences drown in white noise, as in the method itself
        assert ml.metrics.label_accuracy(truth.labels, view.sorting.labels) > 0.9
    assert view.code.count("cluster_again") == 1
    np.testing.assert_array_equal(run(view.code, data=sorting).labels, view.sorting.labels)
    shown, titles = Shown(view), []
    for first, _ in shown["Ranks"].options:
        shown["Ranks"].value = first
        titles += shown.drawn("features")["title"]
    assert [int(title.partition(".")[0]) for title in titles] == list(
        range(1, len(view.ratings) + 1)
    )


def test_it_leaves_other_electrodes_alone_and_steers_a_linked_lasso(small_array):
    start = ml.sort(small_array[0])
    lasso = ml.widgets.ClusterLasso(start.tag(2, "good"), electrode="23")
    view = ml.widgets.FeatureExplorer(lasso.state)
    view.chosen = ["PC 3", "PC 1"]
    assert (lasso.x, lasso.y, lasso.sorting) == ("PC 3", "PC 1", view.sorting)
    np.testing.assert_array_equal(view.sorting.train(2), start.train(2))
    assert view.sorting.tags == {2: "good"}
    shown = Shown(view)
    lasso.electrode = "33"
    assert (view.chosen, shown.error) == ([], None)
    assert "Too few spikes" in shown.notices("features")[0]


def test_what_its_arguments_made_is_no_unsaved_work(cutouts):
    view = ml.widgets.FeatureExplorer(cutouts[0], extractor="pca", n_units=2)
    assert (len(view.sorting.unit_ids), view.state.unsaved) == (2, False)
    view.n_units = 3
    assert view.state.unsaved
