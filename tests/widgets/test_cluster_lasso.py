import numpy as np
import pandas as pd
import pytest
from bokeh import events
from scipy.spatial import ConvexHull, Delaunay
from sklearn.decomposition import FastICA

import mea_lab as ml
from mea_lab.plots.style import unit_color
from mea_lab.widgets.figures import common as panels
from mea_lab.widgets.state import feature_space as picking
from tests.widgets.showing import Shown, box_around, run

EVERYTHING = {"x": [-900, 900, 900, -900], "y": [-900, -900, 900, 900]}


def points_of(sorting, unit):
    table = ml.widgets.feature_table(sorting.spikes)
    return table[["PC 1", "PC 2"]].to_numpy(float)[sorting.labels == unit]


def in_use(plot, column):
    return [each for each in plot.renderers if len(each.data_source.data.get(column, ()))]


def dots_by_colour(plot):
    dots = [each for each in in_use(plot, "x") if hasattr(each.glyph, "marker")]
    return {each.glyph.fill_color: len(each.data_source.data["x"]) for each in dots}


def test_inside_agrees_with_a_triangulation_and_knows_notches():
    rng = np.random.default_rng(0)
    points, corners = pd.DataFrame(rng.normal(size=(3000, 2))), rng.normal(size=(15, 2))
    found = ml.widgets.inside(points, corners[ConvexHull(corners).vertices])
    np.testing.assert_array_equal(
        found, np.flatnonzero(Delaunay(corners).find_simplex(points) >= 0)
    )
    notched = [(0, 0), (4, 0), (4, 4), (2, 1), (0, 4)]
    three = pd.DataFrame([(2, 0.5), (2, 2), (0.5, 2)], index=[10, 11, 12])
    assert list(ml.widgets.inside(three, notched)) == [10, 12]


def test_a_drawn_outline_gets_short_and_keeps_its_shape():
    angles = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    corners = np.array(
        picking.simplified(np.c_[np.cos(angles), 1e-4 * np.sin(angles)], (0.01, 1e-6))
    )
    assert len(corners) < 60
    assert ConvexHull(corners * (1, 1e4)).volume == pytest.approx(np.pi, rel=0.01)


def test_each_edit_does_what_it_says_and_undoes_without_limit(cutouts):
    start = cutouts[0]
    lasso, labels = ml.widgets.ClusterLasso(start), [start.labels]
    first, second, third = (np.flatnonzero(start.labels == unit) for unit in range(3))

    def check(changes):
        expected = labels[-1].copy()
        for spikes, unit in changes:
            expected[spikes] = unit
        np.testing.assert_array_equal(lasso.sorting.labels, expected)
        assert len(lasso.selection) == 0
        labels.append(expected)

    lasso.selection = np.r_[first[:5], second[:5]]
    lasso.new_unit()
    check([(first[:5], 3), (second[:5], 3)])
    lasso.selection = np.r_[first[5:9], third[:7]]
    lasso.split()
    check([(first[5:9], 4), (third[:7], 5)])
    lasso.merge()  # the two that the split has left picked
    check([(first[5:9], 6), (third[:7], 6)])
    lasso.selection = third[7:9]
    lasso.assign(1)
    check([(third[7:9], 1)])
    for spike in second[5:65]:
        lasso.selection = np.array([spike])
        lasso.mark_noise()
        check([(spike, -1)])
    for step, expected in [(lasso.undo, labels[-2::-1]), (lasso.redo, labels[1:])]:
        for each in expected:
            step()
            np.testing.assert_array_equal(lasso.sorting.labels, each)
        with pytest.raises(ValueError, match="nothing to"):
            step()
    np.testing.assert_array_equal(run(lasso.code, data=start).labels, labels[-1])


def test_a_lasso_takes_spikes_that_are_not_drawn(cutouts, monkeypatch):
    monkeypatch.setattr(panels, "MOST_POINTS", 60)
    sorting = cutouts[0]
    shown = Shown(lasso := ml.widgets.ClusterLasso(sorting))
    assert shown["scatter"].title.text.endswith("450 spikes, 60 drawn")
    x, y = np.transpose(box_around(points_of(sorting, 1), 5))
    shown.send("scatter", events.SelectionGeometry, geometry={"x": x, "y": y}, final=True)
    np.testing.assert_array_equal(lasso.selection, np.flatnonzero(sorting.labels == 1))
    assert shown["selected"].text == f"{len(lasso.selection)} selected"
    curves = [each.glyph for each in in_use(shown["waveforms"], "xs")]
    assert [each.line_color for each in curves if each.line_alpha < 0.5] == [unit_color(1)]


def test_colouring_by_truth(cutouts):
    sorting, truth = cutouts
    shown = Shown(lasso := ml.widgets.ClusterLasso(sorting.merge([0, 1, 2]), truth))
    assert dots_by_colour(shown["scatter"]) == {unit_color(3): 450}
    lasso.colour_by = "truth"
    counts = enumerate(np.bincount(truth.labels))
    assert dots_by_colour(shown["scatter"]) == {unit_color(unit): n for unit, n in counts}
    with pytest.raises(ValueError, match="no truth"):
        ml.widgets.ClusterLasso(sorting, colour_by="truth")


def test_clicks_pick_units_to_merge(cutouts):
    sorting = cutouts[0]
    shown = Shown(lasso := ml.widgets.ClusterLasso(sorting))
    shown.click("scatter", *points_of(sorting, 0)[0])
    shown.press("Merge")
    assert "at least two" in shown.error
    shown.click("scatter", *points_of(sorting, 2)[0], shift=True)
    assert shown.data("chips")["picked"] == [0, 2]
    shown.press("Merge")
    assert (list(lasso.sorting.unit_ids), shown.error) == ([1, 3], None)


def test_edits_are_saved_with_their_outline_and_can_be_undone_after_loading(cutouts, tmp_path):
    lasso = ml.widgets.ClusterLasso(cutouts[0])
    lasso.lasso(polygon := box_around(points_of(cutouts[0], 0)[:20]))
    lasso.split()
    lasso.sorting.save(tmp_path / "s.h5")
    loaded = ml.load(tmp_path / "s.h5")
    np.testing.assert_array_equal(loaded.labels, lasso.sorting.labels)
    np.testing.assert_array_equal(loaded.edits[0].origin["polygon"], polygon)
    again = ml.widgets.ClusterLasso(loaded)
    again.undo()
    np.testing.assert_array_equal(again.sorting.labels, cutouts[0].labels)
    np.testing.assert_array_equal(run(again.code, data=loaded).labels, cutouts[0].labels)


def test_code_is_exact_even_for_an_extractor_that_is_random(cutouts):
    lasso = ml.widgets.ClusterLasso(cutouts[0], extractor=FastICA(2))
    lasso.lasso([(0, -9), (9, -9), (9, 9), (0, 9)])
    lasso.new_unit()
    np.testing.assert_array_equal(run(lasso.code, data=cutouts[0]).labels, lasso.sorting.labels)


def test_an_electrode_with_no_spikes_says_so(small_array):
    shown = Shown(lasso := ml.widgets.ClusterLasso(ml.sort(small_array[0], "pca", threshold=7)))
    assert lasso.electrode == "23"
    shown["Electrode"].value = "33"
    assert shown.notices("scatter") == shown.notices("waveforms") == ["No spikes here"]
    shown.press("New unit")
    assert "No spikes are selected" in shown.error


def test_a_wrong_feature_or_input_is_named(cutouts):
    with pytest.raises(ValueError, match="Did you mean 'PC 1'"):
        ml.widgets.ClusterLasso(cutouts[0], x="PC1")
    with pytest.raises(ValueError, match="no cut-outs"):
        ml.widgets.ClusterLasso(ml.Sorting([0.1], [0]))
    with pytest.raises(TypeError, match="not ndarray"):
        ml.widgets.ClusterLasso(np.zeros((5, 30)))


def test_nothing_is_picked_at_first_and_a_lasso_cuts_only_what_is(cutouts):
    sorting = cutouts[0]
    shown = Shown(lasso := ml.widgets.ClusterLasso(sorting, electrode="0"))
    shown.press("Merge")
    assert (lasso.units, lasso.sorting) == ([], sorting)
    shown.input("chips", "toggle", unit=1)
    shown.send("scatter", events.SelectionGeometry, geometry=EVERYTHING, final=True)
    shown.press("Mark noise")
    np.testing.assert_array_equal(lasso.sorting.labels == -1, sorting.labels == 1)
    np.testing.assert_array_equal(run(lasso.code, data=sorting).labels, lasso.sorting.labels)


def test_a_script_can_cut_out_one_unit_after_another(cutouts):
    sorting = cutouts[0]
    lasso = ml.widgets.ClusterLasso(sorting)
    for unit in (0, 1):
        lasso.lasso(box_around(points_of(sorting, unit), 1))
        lasso.new_unit()
    assert list(lasso.sorting.unit_ids) == [2, 3, 4]
    lasso.units = [2]
    lasso.lasso(np.transpose(list(EVERYTHING.values())))
    np.testing.assert_array_equal(lasso.selection, np.flatnonzero(sorting.labels == 2))


def test_a_script_needs_to_pick_nothing(cutouts, small_array):
    lasso = ml.widgets.ClusterLasso(cutouts[0])
    lasso.merge()
    assert list(lasso.sorting.unit_ids) == [3]
    sorting = ml.sort(small_array[0], "pca", threshold=7)
    there = np.flatnonzero(sorting.electrodes == sorting.channel_names.index("24"))
    lasso = ml.widgets.ClusterLasso(sorting.assign(there[:3], -1), electrode="23")
    lasso.electrode = "24"
    lasso.lasso(np.transpose(list(EVERYTHING.values())))
    np.testing.assert_array_equal(lasso.selection, there)


@pytest.mark.parametrize("view", ["ClusterLasso", "FeatureExplorer"])
def test_x_and_y_name_the_features_that_are_drawn(cutouts, view):
    view = getattr(ml.widgets, view)(cutouts[0], extractor="pca")
    view.param.update(x="PC 3", y="PC 2")
    for extractor in picking.EXTRACTORS:
        view.extractor = extractor
        assert [view.x, view.y] == view.state.readings.axes
    view.param.update(extractor="pca", x="PC 3", y="PC 1")
    with pytest.raises(ValueError, match="Unknown feature 'PC 99'"):
        view.x = "PC 99"
    assert [view.x, view.y] == view.state.readings.axes == ["PC 3", "PC 1"]
