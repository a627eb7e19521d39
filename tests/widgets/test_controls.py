"""Whatever is entered into any control, the page ends up with what Python has."""

import numpy as np
import pytest
from bokeh import models

import mea_lab as ml
from tests.widgets.showing import Shown

PAGES = ["Activity", "Compare", "Save"]  # the others are the components
ALONE = ["GridPicker", "ThresholdSlider", "FeatureExplorer", "ClusterLasso", "TemplateMaps"]


def controls_of(shown):
    found = [(shown.link.document.get_model_by_id(id), name) for id, name in shown.link.controls]
    return {model.name: (model, name) for model, name in found if model and model.name != "pages"}


def entries_for(model, rng):
    if isinstance(model, models.Spinner):
        return [None, -3, 0, 1, 10**6, int(rng.integers(2, 9))]
    if isinstance(model, models.Slider):
        return [model.start, model.end]
    if isinstance(model, models.TextInput):
        return ["", "-1", " no such.txt ", "(9, 1, 2)"]
    if isinstance(model, models.Select):
        last = model.options[-1]
        return ["gone", *[last[0] if isinstance(last, tuple) else last] * (model.name != "Method")]
    return []


def on_the_page(shown, model, name, entered):
    """Enter a value, and return what the field holds once all answers have been applied."""
    n_frames = len(shown.frames)
    shown.enter(kind="value", model=model.id, name=name, value=entered)
    for frame in shown.frames[n_frames:]:
        for event in frame.get("patch", {}).get("events", []):
            if (event["model"]["id"], event.get("attr")) == (model.id, name):
                entered = event["new"]
    return entered


@pytest.fixture(scope="module")
def result():
    layout = ml.Layout.from_names(["23", "24"])
    recording = ml.simulate.array(layout, [2, 1], duration=2, rate_hz=25)[0]
    return recording, ml.sort(recording, "pca", n_units=1)


@pytest.mark.parametrize("place", [*PAGES, "Settings", *ALONE])
def test_no_field_keeps_a_value_that_python_does_not_have(result, place):
    rng = np.random.default_rng(0)
    view = ml.explore(result[1], recording=result[0])
    view.page = place if place in PAGES else "Save"
    view = getattr(ml.widgets, place)(view.state) if place in ALONE else view

    def show():
        shown = Shown(view)
        if place == "Settings":
            shown.set("Settings", True)
        return shown

    shown = show()
    own = {"Ranks", *["Colour by"] * (place not in ALONE)}  # each showing begins these anew
    labels = sorted(set(controls_of(shown)) - own)
    assert labels
    for label in labels:
        model, name = controls_of(shown).get(label, (None, ""))
        for entered in entries_for(model, rng):
            assert on_the_page(shown, model, name, entered) == getattr(model, name), label
            assert not any(map((shown.error or "").__contains__, ["did not work", " parameter '"]))
    held, anew = controls_of(shown), controls_of(show())
    for label in held.keys() - own:
        assert getattr(*held[label]) == getattr(*anew[label]), label


def test_a_value_that_cannot_be_drawn_is_taken_back_and_explained(result):
    shown = Shown(view := ml.widgets.TemplateMaps(result[1], result[0]))
    shown.set("Event", 3)
    shown.set("Event", 9999)
    assert (view.event, shown["Event"].value) == (3, 3)
    assert "There is no event 9999" in shown.error


def test_the_arrows_of_an_empty_field_begin_at_its_least_value(result):
    shown = Shown(view := ml.widgets.FeatureExplorer(result[1]))
    shown.set("Units", 0)
    assert (view.n_units, shown.error) == (1, None)
    shown.set("Units", 51)
    assert (view.n_units, shown.error) == (1, "Units takes a number from 1 to 50. It is as it was.")
    shown.set("Units", 50)
    shown.press("Cluster again")
    assert "of the 50 units asked for" in shown.alerts[-1]
