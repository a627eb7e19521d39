import gc
import weakref

import param
import pytest
from bokeh import models

import mea_lab as ml
from mea_lab.core.checks import warn
from mea_lab.widgets import controls
from mea_lab.widgets.base import View
from mea_lab.widgets.notebook.captions import in_words
from tests.widgets.showing import Shown


class Divider(View):
    by = param.Number(1, bounds=(0, 10), label="By", doc="What one is divided by.")

    def _build(self):
        self._line, self.said_meanwhile = controls.Text(name="result"), []
        self._draw_on(self, ["by"], self._draw, busy="Dividing")
        return controls.column(self._control("by"), self._line)

    def _draw(self):
        self.said_meanwhile.append(self._card.status.text)
        if self.by == 7:
            warn("Seven is awkward.")
        self._line.text = f"{1 / self.by:.2f}"


def test_control_and_parameter_follow_each_other():
    shown = Shown(view := Divider())
    shown["By"].value = 4
    assert (view.by, shown["result"].text) == (4, "0.25")
    view.by = 2
    assert (shown["By"].value, shown["result"].text) == (2, "0.50")


def test_slow_work_says_so_until_it_ends():
    shown = Shown(view := Divider())
    shown["By"].value = 4
    assert view.said_meanwhile[-1] == "Dividing…"
    assert shown["status"].text == ""


def test_an_error_or_warning_shows_and_the_view_lives_on():
    shown = Shown(Divider())
    shown["By"].value = 0
    assert "division by zero" in shown.error
    shown["By"].value = 7
    assert (shown.error, shown["status"].text) == (None, "Seven is awkward.")
    assert shown["result"].text == "0.14"


def test_a_view_shown_again_leaves_its_old_place():
    view = Divider()
    old, new = Shown(view), Shown(view)
    view.by = 5
    assert new["result"].text == "0.20"
    assert "another cell" in old.card.children[0].text


def test_an_unknown_option_lists_the_known_ones():
    with pytest.raises(TypeError, match=r"no option 'bye'\. It has: by"):
        Divider(bye=2)


def test_a_state_does_not_keep_a_hidden_view_alive(cutouts):
    state = ml.widgets.State(cutouts[0])
    view = ml.widgets.FeatureExplorer(state)
    Shown(view)
    view._hide()
    reference = weakref.ref(view)
    del view
    gc.collect()
    assert reference() is None
    state.extractor = "samples"


def test_a_caption_tells_the_options_and_each_step_once(cutouts):
    sorting = ml.sort(cutouts[0].spikes, "pca", n_units=2).tag(0, "good").tag(0, None)
    features = ml.widgets.feature_table(sorting.spikes)[["PC 1", "PC 2"]]
    sorting = ml.widgets.cluster_again(sorting, features, n_units=3)
    sorting = sorting.merge([2, 3]).assign([0], -1).tag(4, "noise")
    assert in_words(Shown(Divider(by=0.5)).card, sorting) == [
        "By: 0.5.",
        "2.00",
        "Sorted by pca with n_units 2.",
        "Edits, in order: tagged unit 0 good, took the tag off unit 0, clustered into 3 units by "
        "PC 1 and PC 2, merged units 2 + 3, moved 1 spike to no unit, tagged unit 4 noise.",
        "Tags: unit 4 noise.",
    ]


def test_every_control_has_help_and_every_axis_a_label(small_array):
    app = ml.explore(*small_array, method="pca")
    shown = Shown(app)
    shown["Settings"].active = shown["Show code"].active = True
    for page in app.param.page.objects:
        app.page = page
        assert shown.error is None
        assert in_words(shown.card, app.sorting)[0].startswith("Method: pca;")
        assert f"; {page}" in in_words(shown.card, app.sorting)[0]
        for control in shown.card.select({"type": models.Widget}):
            if not isinstance(control, models.DataTable | models.Div):
                assert "." in control.html_attributes.get("title", ""), (page, control.name)
        for plot in shown.card.select({"type": models.Plot}):
            axes = [axis for axis in plot.select({"type": models.ContinuousAxis}) if axis.visible]
            assert page == "Templates" or all(axis.axis_label for axis in axes), (page, plot.name)
