"""The curation desk in JupyterLab, with real keys and clicks."""

import numpy as np
import pytest

from tests.browser.gestures import TIMEOUT_S, WINDOW

pytestmark = [pytest.mark.browser, pytest.mark.slow]

DATA = """
import time
import numpy as np
import mea_lab as ml
from mea_lab.metrics.evidence.splitting import proposed_cut

recording, faulty, truth = ml.course.faulty_sorting()
[pair], halves, [hum] = (np.unique(faulty.labels[truth.labels == n]).tolist() for n in (0, 2, -1))
app = ml.explore(faulty, recording=recording)"""


@pytest.fixture(scope="module")
def opened(lab):
    return lab.open([DATA, "app"])


@pytest.fixture
def notebook(opened):
    opened.evaluate("[setattr(app, 'sorting', faulty), app.state.pick([0])]")
    opened.page.locator('.desk tr[data-unit="0"][aria-selected]').first.wait_for()
    opened.wait_text("0 of 7 tagged")
    opened.show_cell(1)
    row(opened, "Units", 0).click()
    opened.answered()
    yield opened
    assert opened.problems() == opened.script_errors == opened.blocked == []


def row(notebook, table, unit):
    return notebook.page.get_by_role("table", name=table).locator(f'tr[data-unit="{unit}"]')


def picture(notebook, name):
    return notebook.page.locator(f".desk .{name} canvas").first


def lasso(notebook, name, corners):
    """Draw through corners that are given as shares of the axes."""
    pixels = notebook.page.locator(f".desk .{name} .above").evaluate(
        """(canvas, corners) => {
            const {left, top} = canvas.getBoundingClientRect(), {x, y} = canvas.scales
            const at = (axis, share) => axis.from + share * (axis.to - axis.from)
            return corners.map(([a, b]) => [left + at(x, a), top + at(y, b)])
        }""",
        corners,
    )
    notebook.page.mouse.move(*pixels[0])
    notebook.page.mouse.down()
    for pixel in pixels[1:]:
        notebook.page.mouse.move(*pixel, steps=3)
    notebook.page.mouse.up()


def test_the_exercise_is_solved_with_the_mouse_and_the_keys(notebook):
    pair, halves, hum = notebook.evaluate("[pair, halves, hum]")
    row(notebook, "Units", hum).click()
    notebook.press("Noise")
    row(notebook, "Units", halves[0]).click()
    notebook.keys("Space")
    notebook.wait_text("One neuron")
    notebook.press("Merge")
    row(notebook, "Units", pair).click()
    notebook.keys("k")
    notebook.wait_text("spikes off?")
    assert notebook.evaluate("len(app.sorting.edits)") == 2
    notebook.keys("k")
    notebook.answered()
    assert notebook.evaluate("ml.course.score_curation(app.sorting, truth).status") == "correct"
    assert notebook.page.locator(".jp-Cell").count() == 2  # to JupyterLab, K and Space mean more


def test_keys_typed_while_the_kernel_is_busy_do_what_they_would_do_slowly(notebook):
    notebook.start("time.sleep(2)")
    notebook.keys("Alt+g", "ArrowDown", "Alt+n", "ArrowDown", "k", "k", "Alt+m", "ArrowDown")
    notebook.keys("Alt+g", "Control+z", "ArrowDown", "Shift+ArrowDown", "Alt+m")
    notebook.answered()
    cut = "faulty.split(proposed_cut(faulty.spikes, np.flatnonzero(faulty.labels == 2)))"
    assert notebook.evaluate(f"np.array_equal(app.sorting.labels, {cut}.labels)")
    multi = dict.fromkeys([7, 3, 4], "multi-unit")
    assert notebook.evaluate("app.sorting.tags") == {0: "good", 1: "noise", **multi}


def test_a_lasso_cuts_the_picked_unit_where_it_was_drawn(notebook):
    row(notebook, "Similar", 5).click()
    notebook.wait_text("Merge 0 + 5?")
    lasso(notebook, "history", [(0.25, 0.5), (0.25, -0.1), (0.5, -0.1), (0.5, 1.1), (0.25, 1.1)])
    notebook.press("Move")
    notebook.answered()
    moved = "app.sorting.edits[0].spikes"
    units, times = notebook.evaluate(
        f"[faulty.labels[{moved}].tolist(), faulty.times[{moved}].tolist()]"
    )
    own = np.array(notebook.evaluate("faulty.train(0).tolist()"))
    assert set(units) == {0}
    assert (
        set(own[(own > 15.3) & (own < 29.7)]) <= set(times) <= set(own[(own > 14.7) & (own < 30.3)])
    )

    row(notebook, "Units", notebook.evaluate("pair")).click()
    notebook.keys("k")
    notebook.answered()
    lasso(
        notebook, "scatter", [(0.5, 0.5), (0.5, -0.05), (-0.05, -0.05), (-0.05, 1.05), (0.5, 1.05)]
    )
    notebook.press("Split")
    notebook.answered()
    purity = "np.bincount(truth.labels[app.sorting.labels == 7]).max() / len(app.sorting.train(7))"
    assert notebook.evaluate(f"float({purity})") > 0.95


def test_the_pictures_follow_their_controls_and_come_back_after_a_reload(notebook):
    def drawn(name):
        notebook.answered()
        return picture(notebook, name).evaluate("canvas => canvas.toDataURL()")

    trace, correlograms = drawn("trace"), drawn("correlograms")
    notebook.keys("ArrowRight")
    notebook.wait_text("spike 2 of")
    assert drawn("trace") != trace
    notebook.page.get_by_label("Window of the correlograms").select_option("100")
    assert drawn("correlograms") != correlograms
    notebook.keys("ArrowDown", "?")  # the list has given the keys back
    notebook.wait_text("Order the units by doubt")
    notebook.keys("Escape")
    waveforms = drawn("waveforms")
    notebook.reload()
    notebook.page.locator('.desk tr[data-unit="1"][aria-selected]').first.wait_for()
    assert drawn("waveforms") == waveforms


def test_a_double_click_tags_and_messages_stay_inside_the_window(notebook):
    from playwright.sync_api import expect

    notebook.page.get_by_role("button", name="Good", exact=True).dblclick()
    notebook.page.get_by_role("button", name="Split", exact=True).dblclick()  # only proposes
    notebook.keys("Escape")
    notebook.page.mouse.wheel(0, -200)
    notebook.keys("g")
    notebook.answered()
    notebook.keys("ArrowDown")
    notebook.answered()
    assert notebook.evaluate("app.sorting.tags, app.state.units") == ({0: "good"}, [1])
    alert = notebook.page.get_by_role("alert").filter(has_text="Choose a unit")
    expect(alert).to_be_in_viewport(ratio=0.99, timeout=1000 * TIMEOUT_S)
    expect(notebook.page.locator(".desk .strip")).not_to_be_in_viewport()
    notebook.keys("Escape")
    assert alert.count() == 0


def test_ctrl_s_saves_the_notebook(notebook):
    notebook.page.evaluate(
        """() => {
            const {context} = window.jupyterapp.shell.currentWidget
            context.saveState.connect((_, state) => { window.saveState = state })
        }"""
    )
    notebook.keys("Control+s")
    notebook.page.wait_for_function("window.saveState == 'completed'")
    notebook.press("Curate")
    notebook.answered()


@pytest.mark.parametrize(("width", "least"), [(1024, 190), (1366, 310), (1920, 500)])
def test_the_pictures_get_the_room_and_all_is_on_one_screen(notebook, width, least):
    notebook.page.set_viewport_size({"width": width, "height": 768})
    try:
        notebook.show_cell(1)
        names = ("waveforms", "scatter", "correlograms", "history", "trace")
        boxes = [picture(notebook, name).bounding_box() for name in names]
        assert min(box["width"] for box in boxes) >= least
        assert max(box["y"] + box["height"] for box in boxes) < 740
        sticks_out = "nodes => nodes.filter(node => node.scrollWidth > node.clientWidth + 1).length"
        assert (
            notebook.page.locator(".desk, .desk :is(.scroller, header)").evaluate_all(sticks_out)
            == 0
        )
    finally:
        notebook.page.set_viewport_size(WINDOW)
