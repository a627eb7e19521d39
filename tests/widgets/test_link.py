"""Input is applied in order and once, and only where it still means what the user saw."""

import threading

import numpy as np
import pytest
from bokeh import events

import mea_lab as ml
from mea_lab.core.parallel import with_progress
from mea_lab.widgets.link.frames import packed, sendable
from mea_lab.widgets.state import sorting_runs
from tests.widgets.showing import Shown


@pytest.fixture
def app(cutouts):
    explorer = ml.explore(cutouts[0])
    explorer.page = "Clusters"
    return explorer


def test_input_that_arrives_twice_or_out_of_order_is_applied_once_and_in_order(app):
    shown = Shown(app)
    names = ["down", "alt+g", "down", "alt+n"]
    first, second, third, fourth = (shown.numbered(kind="key", name=name) for name in names)
    for arrived in ([second], [fourth, first], [first, second], [third, fourth], [third]):
        shown.post(arrived)
    assert (app.sorting.tags, len(app.sorting.edits)) == ({0: "good", 1: "noise"}, 2)
    assert shown.frames[-1]["answered"] == {shown.page: 4}


def test_blind_input_builds_on_the_input_before_it(app):
    shown = Shown(app)
    shown.blind = True
    shown.key("down", "shift+down")
    shown.press("Merge")
    shown.key("alt+g", "down", "alt+n", "ctrl+z", "alt+m")
    assert (app.sorting.tags, shown.error) == ({3: "good", 2: "multi-unit"}, None)


def test_input_made_before_a_change_elsewhere_was_seen_is_refused_but_for_values(app):
    shown = Shown(app)
    shown.key("down")
    shown.blind = True
    app.sorting = merged = app.sorting.merge([1, 2])
    shown.key("alt+n")
    assert (app.sorting, "not applied" in shown.error) == (merged, True)
    assert shown.alerts == [shown.error]
    shown.set("Method", "pca")
    assert app.state.method == "pca"
    shown.revision = shown.frames[-1]["revision"]
    shown.key("alt+n")
    assert app.sorting.tags == {3: "noise"}


def test_a_tag_after_a_click_on_a_unit_that_is_gone_hits_no_other(app):
    shown = Shown(app)
    shown.key("down", "shift+down")
    shown.blind = True
    shown.press("Merge")
    shown.input("units", "pick", unit=1)
    assert "Unit 1 is no longer there" in shown.error
    shown.key("alt+n")
    assert app.sorting.tags == {}


def test_a_lasso_on_points_that_have_been_redrawn_is_refused(app):
    shown = Shown(app)
    geometry = {"x": [-900, 900, 0], "y": [-900, -900, 900]}
    lasso = {"model": shown["scatter"].id, "picture": list(shown["scatter"].tags)}
    shown.set("x", "PC 3")
    name = events.SelectionGeometry.event_name
    shown.enter(kind="gesture", name=name, values={"geometry": geometry}, **lasso)
    assert (len(app.state.selection), "figure had changed" in shown.error) == (0, True)


def test_a_button_of_a_page_that_was_left_does_nothing(app):
    shown = Shown(app)
    shown.key("down", "shift+down")
    merge = shown["Merge"].id
    shown.set("pages", shown["pages"].labels.index("Save"))
    shown.enter(kind="gesture", model=merge, name="button_click", values={})
    assert (app.sorting.edits, "had gone" in shown.error) == ((), True)


def test_a_page_can_set_only_the_controls_that_take_input(app):
    shown = Shown(app)
    shown.enter(kind="value", model=shown["prompts"].id, name="text", value="<b>")
    assert "mea-lab-part" in shown["prompts"].text


def test_edits_from_a_cell_and_from_a_page_take_turns(cutouts):
    state = ml.widgets.State(cutouts[0])
    entered, may_go_on = threading.Event(), threading.Event()

    def slow_input():
        with state.turns.turn("page"):
            entered.set()
            may_go_on.wait(60)
            state.sorting = state.sorting.tag(0, "good")

    page, cell = threading.Thread(target=slow_input), threading.Thread(target=state.undo)
    page.start()
    entered.wait(60)
    cell.start()
    may_go_on.set()
    for thread in (page, cell):
        thread.join(60)
    assert (state.sorting, len(state.history.future)) == (cutouts[0], 1)


@pytest.fixture
def slow_sort(monkeypatch):
    """Makes a sort stop halfway; returns the events that tell so, and that let it go on."""
    halfway, may_go_on, real = threading.Event(), threading.Event(), sorting_runs.sort

    def sort(*arguments, **options):
        for step in with_progress(range(2), "Clustering"):
            halfway.set()
            may_go_on.wait(60 * (step == 0))
        return real(*arguments, **options)

    monkeypatch.setattr(sorting_runs, "sort", sort)
    return halfway, may_go_on


@pytest.mark.parametrize("cancel", [False, True])
def test_a_sort_runs_beside_the_view_and_can_be_cancelled(app, slow_sort, cancel):
    halfway, may_go_on = slow_sort
    shown = Shown(app)
    shown.patient = False
    shown.set("Method", "pca")
    shown.press("Sort")
    assert halfway.wait(60)
    assert shown.prompts == ["Sorting… Clustering: 0 of 2"]
    shown.key("down", "alt+g")
    if cancel:
        shown.answer("Cancel")
    may_go_on.set()
    shown.patient = True
    assert (len(shown.prompts), app.sorting.method) == (not cancel, "given")
    if not cancel:
        shown.answer("Show it")
        assert (app.sorting.method, app.state.units) == ("pca", [])
        shown.key("ctrl+z")
    assert app.sorting.tags == {0: "good"}


def test_arrays_travel_as_bytes_and_nan_as_null():
    content = packed(sendable({"a": np.array([1, 2], np.int64), "b": [np.nan, np.int32(3)]}))
    length = int.from_bytes(content[:4], "little")
    assert b'"b":[null,3]' in content[4 : 4 + length]
    assert np.frombuffer(content[4 + length :]).tolist() == [1, 2]
