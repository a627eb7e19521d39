"""Real mouse input on every component in JupyterLab reaches Python, after a reload too."""

import numpy as np
import pytest

pytestmark = [pytest.mark.browser, pytest.mark.slow]

HOSTILE = "<img src=x onerror='window.hacked=1'>"
DATA = f"""
import numpy as np
import panel as pn
import mea_lab as ml

layout = ml.Layout(ml.Layout.grid(2, 2).positions, ["11", "21", "12", {HOSTILE!r}])
recording, truth = ml.simulate.array(layout, [0, 1, 3, 1], duration=6, overlaps=False)
spikes, labels = ml.simulate.cutouts(n_spikes=450)
given = ml.Sorting(spikes.times, labels.labels, spikes=spikes)
"""
CELLS = [
    DATA,
    "picker = ml.widgets.GridPicker(recording)\npicker",
    "slider = ml.widgets.ThresholdSlider(picker.state)\nslider",
    "features = ml.widgets.FeatureExplorer(given, extractor='pca')\nfeatures",
    "lasso = ml.widgets.ClusterLasso(given)\npn.Column(lasso)",
    "import ipywidgets\nboxed = ml.widgets.GridPicker(recording)\n"
    "ipywidgets.VBox([ipywidgets.Label('In a box'), boxed.ipywidget()])",
    "ml.plots.raster(given, name='still')",
]


@pytest.fixture(scope="module")
def notebook(lab):
    opened = lab.open(CELLS)
    opened.run_cell(5)  # the old box keeps its widget, which must not spoil the reload
    opened.reload()
    opened.page.locator(".mea-lab").nth(4).wait_for()
    opened.answered()
    assert opened.problems() == []
    return opened


def test_grid_picker(notebook):
    grid = ("grid", 0)
    for pixel in notebook.pixels(grid, [(0, 200), (200, 0)]):  # as quick as a double click
        notebook.page.mouse.click(*pixel)
    notebook.wait_for("picker.selected == ['21']")
    notebook.click(grid, 200, 200, shift=True)
    notebook.wait_for(f"picker.selected == ['21', {HOSTILE!r}]")
    notebook.hover(grid, 205, 205)
    notebook.page.locator(".bk-tooltip-content").get_by_text(HOSTILE).first.wait_for()
    assert notebook.page.evaluate("window.hacked") is None
    notebook.drag(grid, [(-60, 150), (60, 250)])
    notebook.wait_for("picker.selected == ['12'] and slider.electrode == '12'")
    for label, excluded in [("Exclude", ["12"]), ("Include", [])]:
        notebook.page.get_by_role("button", name=label).first.dblclick()
        notebook.answered()
        assert notebook.evaluate("slider.options.get('exclude', [])") == excluded


def test_threshold_slider(notebook):
    notebook.choose(("Electrode", 0), "12")
    notebook.wait_for("slider.electrode == '12'")
    before = notebook.evaluate("len(slider.times)")
    notebook.slide("Threshold", 0.05)
    notebook.wait_for("2.2 < slider.threshold < 2.8")
    after = notebook.evaluate("len(slider.times)")
    assert after > 2 * before
    notebook.wait_text(f"{after:,} spikes")

    notebook.drag("trace", [(2.0, 0), (2.3, 0)])
    notebook.wait_for("slider.window and np.allclose(slider.window, (2, 2.3), atol=0.02)")
    notebook.wait_until("trace", "model.renderers[0].data_source.data.t[0] > 1.9")


def test_a_refused_entry_leaves_its_field(notebook):
    for label, typed, kept in [("Dead (ms)", "0", "1"), ("To (Hz)", "90000", "6000")]:
        notebook.type(label, typed)
        notebook.answered()
        assert notebook.read(label, "view.input_el.value") == kept
        assert notebook.shown_errors()
        notebook.type(label, "2000" if kept == "6000" else "2")
        notebook.answered()


def test_feature_explorer(notebook):
    last = notebook.evaluate("features.ratings.index[7]")
    assert last not in notebook.evaluate("features.chosen")
    notebook.click("features", 1.5, 2.5)
    notebook.wait_for(f"features.chosen[0] == features.x == {last!r}")
    assert notebook.evaluate("features.sorting is given")
    notebook.press("Cluster again")
    notebook.wait_for("features.sorting.unit_ids.tolist() == [3, 4, 5]")
    notebook.wait_until("chosen", f"model.below[0].axis_label == '{last} (µV)'")


def test_a_slow_click_is_a_click(notebook):
    for place, name in [((0, 0), "11"), ((0, 200), "12")]:
        notebook.click(("grid", 0), *place, rest_ms=500)
        notebook.answered()
        assert notebook.evaluate("picker.selected") == [name]


@pytest.mark.parametrize("rest_ms", [0, 500])  # between pressing the button and moving
def test_cluster_lasso(notebook, rest_ms):
    table = "ml.widgets.feature_table(spikes)[['PC 1', 'PC 2']]"
    points = np.array(notebook.evaluate(f"{table}[given.labels == 1].to_numpy().tolist()"))
    (left, bottom), (right, top) = points.min(axis=0) - 6, points.max(axis=0) + 6
    middle = np.median(points, axis=0)[0]
    corners = [(middle, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    notebook.drag("scatter", corners, rest_ms=rest_ms)
    notebook.answered()
    assert notebook.evaluate("len(lasso.selection)") == len(points)
    notebook.wait_text(f"{len(points)} selected")
    notebook.press("New unit")
    notebook.wait_for("np.array_equal(lasso.sorting.labels == 3, given.labels == 1)")
    assert notebook.evaluate("lasso.code").count("data = given") == 1
    notebook.press("Undo")
    notebook.wait_for("lasso.sorting is given")


def test_in_an_ipywidgets_box(notebook):
    notebook.click("grid", 0, 200)
    notebook.wait_for("boxed.selected == ['12']")
    count = notebook.evaluate("int(boxed.table['spikes']['12'])")
    notebook.page.locator(".widget-vbox").get_by_text(f"Electrode 12: {count} spikes").wait_for()


def test_a_plain_figure_draws_and_nothing_needs_the_network_or_sticks_out(notebook):
    assert notebook.read("still", "view.frame.bbox.width") > 100
    assert (notebook.blocked, notebook.overflowing(), notebook.problems()) == ([], [], [])
