import json

import numpy as np
import pytest
from sklearn.cluster import KMeans

import mea_lab as ml
from tests.widgets.showing import Shown, run

RIGHT_HALF = [(0, -900), (900, -900), (900, 900), (0, 900)]


def assert_same(sorting, other):
    np.testing.assert_array_equal(sorting.times, other.times)
    np.testing.assert_array_equal(sorting.labels, other.labels)
    assert sorting.tags == other.tags


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def bare_cutouts():
    return ml.Spikes(ml.simulate.cutouts(n_spikes=90)[0].waveforms, 24000)


INPUTS = {
    "one electrode": lambda: ml.simulate.electrode(duration=2)[0],
    "120 electrodes": lambda: ml.simulate.array(ml.Layout.mea120(), 3, duration=1, rate_hz=30)[0],
    "no positions": lambda: ml.Recording(noise(9000, 6), 20000),
    "cut-outs without times": bare_cutouts,
    "one cut-out": lambda: ml.Spikes(noise(1, 30), 20000),
    "identical cut-outs": lambda: ml.Spikes(np.tile(noise(30), (40, 1)), 20000),
    "no cut-outs": lambda: ml.Spikes(np.empty((0, 30, 4)), 20000),
    "times alone": lambda: ml.Sorting([0.1, 0.2, 0.5], [4, 4, 9]),
    "a spike list": lambda: ml.Sorting([0.1, 0.2, 0.5], [0, 0, 1], electrodes=[2, 2, 0]),
    "labels alone": lambda: ml.Sorting(None, [0, 1, -1]),
    "nothing": lambda: ml.Sorting([], []),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_every_page_copes_with_every_kind_of_input(kind):
    data = INPUTS[kind]()
    app = ml.explore(data)
    assert_same(app.sorting, data if isinstance(data, ml.Sorting) else ml.sort(data))
    shown = Shown(app)
    for page in app.param.page.objects:
        app.page = page
        is_hopeless = page == "Templates" and not len(app.sorting.unit_ids)
        assert "no unit" in shown.error if is_hopeless else shown.error is None, page


def test_show_code_reproduces_a_whole_session(small_array):
    recording = small_array[0]
    app = ml.explore(recording, method="pca", n_components=4, exclude=[4])
    shown = Shown(app)
    app.page = "Detect"
    shown["Threshold"].value = 5.5
    shown["Settings"].active = shown["Show code"].active = True
    shown["n_units"].value = "2"
    assert "Sort applies" in shown["summary"].text
    shown.press("Sort")
    lasso = ml.widgets.ClusterLasso(app.state, electrode="24")
    lasso.merge(app.state.readings.of_units.on(["24"]))
    shown.input("units", "tag", tag="good")
    features = ml.widgets.FeatureExplorer(app.state, electrode="23", extractor="adaptive")
    features.chosen = ["PC 1", "negative amplitude"]
    lasso.lasso(RIGHT_HALF)
    lasso.split()
    app.sorting = app.sorting.assign([0, 1], -1)
    assert shown.error is None
    assert {edit.action for edit in app.sorting.edits} >= {"merge", "tag", "new_unit", "split"}
    code = shown["code"].value
    assert 'n_components=4, threshold=5.5, n_units=2, exclude=["33"]' in code
    assert len(code.splitlines()) < 20
    assert_same(run(code, data=recording), app.sorting)


def test_sorting_again_can_be_undone_with_its_settings(cutouts):
    app = ml.explore(cutouts[0].spikes, method="pca", n_components=2)
    app.sorting = curated = app.sorting.merge([0, 1]).tag(2, "good")
    shown = Shown(app)
    shown["Method"].value = "window_slope"
    shown.press("Sort")
    assert app.sorting is curated
    shown.answer("Sort anyway")
    assert (app.sorting.method, app.sorting.edits) == ("window_slope", ())
    assert "Undo brings back the last result with its 2 edits" in shown["status"].text
    shown.press("Undo")
    assert app.sorting is curated
    assert (shown["Method"].value, app.state.options) == ("pca", {"n_components": 2})


def test_a_failed_sort_keeps_the_result(cutouts):
    shown = Shown(app := ml.explore(cutouts[0]))
    shown["Settings"].active = True
    shown["n_units"].value = "__import__('os')"
    shown.press("Sort")
    assert "n_units must be a whole number" in shown.error
    assert app.sorting is cutouts[0]


def test_eigenmatrix_takes_its_templates_from_the_curated_units(small_array):
    recording = small_array[0]
    app = ml.explore(ml.sort(recording), recording=recording)
    app.sorting = app.sorting.merge([0, 1])
    app.state.method = "eigenmatrix"
    app.state.sort()
    assert list(app.sorting.unit_ids) == [2, 3]
    assert_same(run(app.code, data=app.state.data, recording=recording), app.sorting)


def test_an_estimator_is_a_method_too(cutouts):
    spikes, model = cutouts[0].spikes, KMeans(2, random_state=0)
    app = ml.explore(spikes, method=model)
    assert Shown(app)["Method"].value == "KMeans"
    assert_same(run(app.code, data=spikes, method=model), app.sorting)


def test_table_grid_and_pages_follow_each_other(small_array):
    shown = Shown(app := ml.explore(*small_array))
    app.page = "Firing"
    shown.input("units", "pick", unit=2)
    assert (app.state.electrode, shown["electrodes"].text[:12]) == ("24", "Electrode 24")
    np.testing.assert_array_equal(shown.drawn("raster")["t"], app.sorting.train(2))
    shown.click("grid", 200, 400)
    assert app.state.units == [0, 1]


def test_the_score_and_the_comparison_follow_an_edit(cutouts):
    sorting, truth = cutouts
    shown = Shown(app := ml.explore(sorting, truth))
    app.page = "Score"
    assert "mean accuracy 1.000" in shown["score"].text
    app.sorting = sorting.assign(sorting.labels == 0, -1)
    assert shown["score table"].source.data["accuracy"] == [0, 1, 1]
    app.page = "Compare"
    assert f"agree on {np.mean(sorting.labels != 0):.1%}" in shown["agreement"].text
    assert shown["right"].title.text == "pca: 3 units, 100.0% right"


def test_saving_never_replaces_unasked(cutouts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = Shown(app := ml.explore(cutouts[0].tag(0, "good")))
    app.page = "Save"
    shown["File"].value = "mine.h5"
    shown.press("Save file")
    app.sorting = app.sorting.tag(1, "noise")
    shown.press("Save file")
    assert "Replace it" in shown.error
    assert ml.load("mine.h5").tags == {0: "good"}
    shown["Replace it"].active = True
    shown.press("Save file")
    assert_same(ml.load("mine.h5"), app.sorting)
    shown["Format"].value = "spikes_csv"
    shown.press("Save file")
    assert len((tmp_path / "mine.csv").read_text().splitlines()) == len(app.sorting) + 1


@pytest.mark.parametrize("as_cutouts", [False, True])
def test_sessions_days_apart_are_sorted_and_shown_together(one_electrode, as_cutouts):
    first = one_electrode[0].between(0, 3)
    sessions = [first, ml.Recording(first.traces(), first.sampling_rate, start_time=2e5)]
    sessions = [ml.detect_spikes(each) for each in sessions] if as_cutouts else sessions
    shown = Shown(app := ml.explore(sessions, method="pca"))
    assert_same(app.sorting, ml.sort(sessions, "pca"))
    assert_same(run(app.code, data=sessions), app.sorting)
    for page in app.param.page.objects:
        app.page = page
        assert shown.error is None, page
    rate = ml.widgets.GridPicker(app.state).table["rate_hz"].sum()
    assert rate == pytest.approx(len(app.sorting) / 6, rel=0.01)


def test_a_merge_of_far_units_waits_for_a_yes():
    places = [(0, 0), (200, 0), (600, 200)]
    given = ml.Sorting([0.1, 0.2, 0.3], [0, 1, 2], electrodes=[0, 1, 2], positions=places)
    shown = Shown(app := ml.explore(given))
    app.state.units = [0, 2]
    shown.key("g")
    assert (app.sorting, "632 µm apart" in shown.prompts[0]) == (given, True)
    shown.key("escape", "enter")
    assert (app.sorting, shown.prompts) == (given, [])
    shown.key("g", "enter")
    assert list(app.sorting.labels) == [3, 1, 3]
    app.state.undo()
    app.state.units = [0, 1]
    shown.key("g")
    assert list(app.sorting.labels) == [3, 3, 2]


def test_keys_tag_nothing_on_a_page_that_shows_no_units(cutouts):
    shown = Shown(app := ml.explore(*cutouts))
    app.page = "Clusters"
    shown.key("alt+g")
    app.page = "Score"
    shown.key("alt+n")
    assert app.sorting.tags == {0: "good"}


def test_the_notes_of_a_result_show_when_it_opens():
    shown = Shown(ml.explore(ml.Sorting([0.1], [0], notes=["The duration was assumed."])))
    assert shown["status"].text == "The duration was assumed."


@pytest.mark.parametrize(
    ("chosen", "typed", "name", "format"),
    [
        ("hdf5", "mine.csv", "mine.csv", "spikes_csv"),
        ("hdf5", "my_units.CSV", "my_units.CSV", "units_csv"),
        ("units_csv", "mine.csv", "mine.csv", "units_csv"),
        ("units_csv", " day 1.5 ", "day 1.5.csv", "units_csv"),
        ("phy", "mine.hdf5", "mine.hdf5", "hdf5"),
        ("hdf5", "mine.txt", "mine.txt.h5", "hdf5"),
    ],
)
def test_a_file_is_what_its_name_says_and_only_hdf5_counts_as_saved(
    cutouts, tmp_path, monkeypatch, chosen, typed, name, format
):
    monkeypatch.chdir(tmp_path)
    shown = Shown(app := ml.explore(cutouts[0]))
    app.page = "Save"
    shown.set("Format", chosen)
    shown.set("File", typed)
    assert (shown["File"].value, shown["Format"].value) == (name, format)
    for unit, button in enumerate(["Save file", "Download"]):
        app.sorting = app.sorting.tag(unit, "good")
        shown.press(button)
        assert app.state.unsaved == ("still unsaved" in shown["status"].text) == (format != "hdf5")
    assert (tmp_path / name).read_bytes().startswith(b"\x89HDF") == (format == "hdf5")
    assert f'"name": "{name}"' in json.dumps(shown.frames[-1])
