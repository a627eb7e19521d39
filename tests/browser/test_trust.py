"""Fast input, a busy kernel, a reload and a dead kernel, with real input in JupyterLab."""

import os
import random
import signal
from contextlib import contextmanager

import numpy as np
import pytest

import mea_lab as ml

pytestmark = [pytest.mark.browser, pytest.mark.slow]

KEYS = {"good": "Alt+g", "multi-unit": "Alt+m", "noise": "Alt+n"}
DATA = """
import os, time
from pathlib import Path
import mea_lab as ml
given = ml.load("given.h5")
"""
START_SECOND_CELL = """code => {
    const {content} = window.jupyterapp.shell.currentWidget
    content.activeCellIndex = 1
    content.activeCell.model.sharedModel.setSource(code)
    window.jupyterapp.commands.execute("notebook:run-cell")
}"""


@pytest.fixture(scope="module")
def scene():
    """Ten units that each have spikes in all of three clouds, and the cloud of each spike."""
    spikes, truth = ml.simulate.cutouts(n_spikes=450)
    return ml.Sorting(spikes.times, np.arange(450) % 10, spikes=spikes), truth.labels


@pytest.fixture(scope="module")
def opened(lab, scene):
    scene[0].save(lab.folder / "given.h5", overwrite=True)
    return lab.open([DATA, "app = ml.explore(given)\napp"])


@pytest.fixture
def notebook(opened):
    opened.page.locator(".mea-lab-alerts").evaluate("node => node.hidden = false")
    opened.evaluate("app.param.update(sorting=given, page='Curate') and None")
    opened.evaluate("app.state.pick([0])")
    opened.page.locator('tr[data-unit="0"]').first.wait_for()
    opened.show_cell(1)
    yield opened
    assert opened.script_errors == []


@contextmanager
def busy(notebook, lab, code="time.sleep(0.02)"):
    """Keep a cell running while the block lasts, and then wait for all answers."""
    (flag := lab.folder / "busy").touch()
    notebook.start(f"while Path('busy').exists(): {code}")
    try:
        yield
    finally:
        flag.unlink()
    notebook.answered()


@contextmanager
def frozen(notebook):
    """Let the kernel answer nothing at all while the block lasts."""
    pid = notebook.evaluate("os.getpid()")
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)
    notebook.answered()


def click_unit(notebook, unit, **options):
    table = notebook.page.get_by_role("table", name="Units")
    table.locator(f'tr[data-unit="{unit}"]').click(**options)


def turn_to(notebook, page):
    notebook.press(page)
    notebook.answered()


def test_clicks_during_a_running_cell_tag_the_units_that_were_clicked(notebook, lab):
    tags = dict(zip(range(2, 9), ["good", "noise", "multi-unit"] * 3, strict=False))
    with busy(notebook, lab):
        for unit, tag in tags.items():
            click_unit(notebook, unit)
            notebook.press(tag.capitalize())
    assert notebook.evaluate("app.sorting.tags") == tags


def test_keys_typed_blind_build_on_one_another_and_stay_out_of_jupyterlab(notebook):
    notebook.page.get_by_label("mea_lab explorer").focus()
    with frozen(notebook):
        notebook.keys("ArrowDown", "Alt+g", "ArrowDown", "Alt+n", "ArrowDown", "Shift+ArrowDown")
        notebook.keys("g", "Alt+m", "b", "x", "Shift+Enter")
        notebook.wait_text("Python is busy")
    assert notebook.evaluate("app.sorting.tags") == {1: "good", 2: "noise", 10: "multi-unit"}
    assert notebook.page.locator(".jp-Notebook .jp-Cell").count() == 2


def test_a_file_name_typed_during_a_wait_is_the_one_saved_to(notebook, lab):
    notebook.page.get_by_label("mea_lab explorer").press("Alt+g")
    turn_to(notebook, "Save")
    notebook.wait_text("unsaved")
    with frozen(notebook):
        notebook.element("File").query_selector("input").fill("typed meanwhile.h5")
        notebook.press("Save file")
    assert ml.load(lab.folder / "typed meanwhile.h5").tags == {0: "good"}
    assert notebook.page.get_by_text("unsaved").count() == 0


def test_a_click_on_a_unit_that_a_merge_has_ended_is_refused_with_what_follows(notebook):
    with frozen(notebook):
        click_unit(notebook, 1)
        notebook.keys("Shift+ArrowDown", "g")
        click_unit(notebook, 2)
        notebook.press("Noise")
    notebook.wait_text("not applied")
    assert notebook.evaluate("len(app.sorting.edits), app.sorting.tags") == (1, {})


@pytest.mark.parametrize("seed", [0, 1])
def test_random_gestures_equal_the_same_edits_in_python(notebook, lab, scene, seed):
    (expected, clouds), rng = scene, random.Random(seed)
    order, places, picked = list(range(10)), {unit: unit for unit in range(10)}, [0]
    points = ml.widgets.feature_table(expected.spikes)[["PC 1", "PC 2"]]
    # Messages float over the clouds and buttons until closed, and a blind lasso would hit them.
    notebook.page.locator(".mea-lab-alerts").evaluate("node => node.hidden = true")
    turn_to(notebook, "Clusters")
    notebook.show_cell(1)
    click_unit(notebook, 0)

    def edit(edited):
        nonlocal expected, picked
        [new] = set(edited.unit_ids.tolist()) - set(order)
        places[new] = min(places[unit] for unit in picked)  # in the table, ahead of its parents
        order[:] = sorted(edited.unit_ids.tolist(), key=lambda unit: (places[unit], -unit))
        expected, picked = edited, [new]

    # The kernel answers nothing in the first round, and is busy with a cell in the second.
    for hindrance in (frozen(notebook), busy(notebook, lab, "sum(range(10_000))")):
        seen = list(order)
        with hindrance:
            for gesture in rng.choices(["click", "step", "tag", "undo", "merge", "cut"], k=14):
                others = [unit for unit in seen if unit in order and unit not in picked]
                if gesture == "click" and others:
                    click_unit(notebook, *(picked := [rng.choice(others)]))
                elif gesture == "step":
                    notebook.keys("ArrowDown")
                    picked = [order[min(order.index(picked[0]) + 1, len(order) - 1)]]
                elif gesture in ("tag", "undo"):
                    tag = rng.choice([t for t in KEYS if t != expected.tags.get(picked[0])])
                    notebook.keys(KEYS[tag], *["Control+z"] * (gesture == "undo"))
                    expected = expected.tag(picked[0], tag) if gesture == "tag" else expected
                elif gesture == "merge" and others:
                    picked.append(rng.choice(others))
                    click_unit(notebook, picked[1], modifiers=["Control"])
                    notebook.press("Merge")
                    edit(expected.merge(picked))
                elif gesture == "cut":
                    cloud = rng.choice(clouds[expected.labels == picked[0]].tolist())
                    own = points[clouds == cloud]
                    (left, low), (right, top) = own.min() - 5, own.max() + 5
                    corners = [(left, low), (right, low), (right, top), (left, top)]
                    notebook.drag("scatter", corners)
                    notebook.press("Split")
                    edit(expected.split((clouds == cloud) & (expected.labels == picked[0])))
    assert {edit.action for edit in expected.edits} == {"tag", "merge", "split"}
    assert notebook.evaluate("list(map(repr, app.sorting.edits))") == [*map(repr, expected.edits)]
    assert notebook.evaluate("app.sorting.labels.tolist()") == expected.labels.tolist()
    assert notebook.evaluate("app.sorting.tags") == expected.tags


def test_after_a_reload_the_view_shows_the_present_result_and_works(notebook):
    click_unit(notebook, 0)
    notebook.keys("Shift+ArrowDown", "g")
    notebook.answered()
    notebook.reload()
    notebook.wait_text("9 units, 450 spikes, 1 edit")
    click_unit(notebook, 2)
    notebook.press("Noise")
    notebook.answered()
    assert notebook.evaluate("app.sorting.tags") == {2: "noise"}
    assert not notebook.page.get_by_text("no kernel behind it").is_visible()


def test_a_killed_kernel_covers_the_view_and_loses_no_edit(notebook):
    click_unit(notebook, 7)
    notebook.keys("Alt+g", "ArrowDown", "Shift+ArrowDown", "g")
    notebook.answered()
    labels = notebook.evaluate("app.sorting.labels.tolist()")
    os.kill(notebook.evaluate("os.getpid()"), signal.SIGKILL)
    notebook.page.locator(".jp-Dialog button.jp-mod-accept").click()  # it says the kernel died
    notebook.wait_text("Run the notebook's cells again")
    root = notebook.page.get_by_label("mea_lab explorer")
    cover = root.locator(".mea-lab-cover").bounding_box()
    assert cover == pytest.approx(root.bounding_box(), abs=3)
    root.press("Alt+n")
    assert root.get_attribute("data-pending") == "0"

    notebook.wait_for_kernel()
    notebook.run_all()
    assert notebook.evaluate("ml.recover().labels.tolist()") == labels
    notebook.press("Restore")
    notebook.answered()
    assert notebook.evaluate("app.sorting.labels.tolist()") == labels
    assert notebook.evaluate("app.sorting.tags") == {7: "good"}


def test_a_view_shows_and_takes_input_while_the_rest_of_its_cell_runs(notebook, lab):
    (flag := lab.folder / "busy").touch()
    cell = "app = ml.explore(given)\ndisplay(app)\nwhile Path('busy').exists(): time.sleep(0.02)"
    notebook.page.evaluate(START_SECOND_CELL, cell)
    try:
        notebook.page.locator('.mea-lab[data-pending="hello"] tr[data-unit="4"]').first.click()
        notebook.keys("Alt+g")
    finally:
        flag.unlink()
    notebook.answered()
    assert notebook.evaluate("app.sorting.tags") == {4: "good"}


def test_a_reopened_tab_and_a_notebook_without_its_kernel_say_what_to_do(notebook):
    path = notebook.page.evaluate("window.jupyterapp.shell.currentWidget.context.path")
    notebook.save()
    notebook.command("application:close")
    notebook.page.get_by_label("mea_lab explorer").wait_for(state="detached")
    notebook.command("docmanager:open", {"path": path})
    assert "Reload the page" in notebook.covered()
    notebook.wait_for_kernel()
    notebook.restart()
    notebook.reload()
    notebook.page.get_by_text("A picture of the view. To work in it, run").wait_for()
