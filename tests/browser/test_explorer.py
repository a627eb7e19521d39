"""The explorer's pages and its frame, in JupyterLab."""

import pytest

from tests.browser.gestures import WINDOW

pytestmark = [pytest.mark.browser, pytest.mark.slow]

RIGHT_OF_THE_MIDDLE = """[[0.5, 0.02], [0.98, 0.02], [0.98, 0.98], [0.5, 0.98]].map(([x, y]) => [
    model.x_range.start + x * model.x_range.span, model.y_range.start + y * model.y_range.span])"""


@pytest.fixture(scope="module")
def notebook(lab):
    data = """
import gc, weakref
import numpy as np
import mea_lab as ml

recording, truth = ml.simulate.array(ml.Layout.grid(2, 2), [0, 1, 2, 2], duration=5)"""
    return lab.open(
        [data, "app = ml.explore(recording, truth)\napp", "ml.explore(truth)"], dark=True
    )


def test_running_a_cell_again_frees_its_view(notebook):
    notebook.evaluate("globals().update(old=weakref.ref(Out[3]))")
    notebook.run_cell(2)
    notebook.wait_for("gc.collect() >= 0 and old() is None")


def test_curating_and_showing_the_code(notebook):
    notebook.page.get_by_role("button", name="Clusters").first.click()
    notebook.click("grid", 200, 200)
    notebook.element(("Merge", 0)).click()
    notebook.wait_text("1 edit")
    notebook.drag("scatter", notebook.read("scatter", RIGHT_OF_THE_MIDDLE))
    notebook.element(("Split", 0)).click()
    notebook.page.locator('tr[data-unit="0"]').first.click()
    notebook.keys("Alt+g")
    notebook.element(("Show code", 0)).click()
    notebook.answered()
    code = notebook.read("code", "model.value")
    assert "data = ml.simulate.array(" in code
    notebook.evaluate(f"exec({code!r}, globals())")
    assert notebook.evaluate("bool(np.array_equal(sorting.labels, app.sorting.labels))")
    assert notebook.evaluate("sorting.unit_ids.tolist(), sorting.tags") == (
        [0, 1, 2, 5, 6],
        {0: "good"},
    )
    notebook.element(("Show code", 0)).click()


@pytest.mark.parametrize("width", [1024, 1366])
def test_every_page_fits_the_window(notebook, width):
    notebook.page.set_viewport_size(WINDOW | {"width": width})
    for page in notebook.evaluate("list(app.param.page.objects)"):
        notebook.page.get_by_role("button", name=page, exact=True).first.click()
        notebook.answered()
        notebook.settle()
        assert (notebook.problems(), notebook.overflowing()) == ([], []), page
        if page == "Clusters":
            assert notebook.read("scatter", "view.frame.bbox.width") > 270
        if width > 1024 and page != "Activity":  # which is long, as others are once they wrap
            assert notebook.element(("card", 0)).bounding_box()["height"] < 660, page
    assert (notebook.blocked, notebook.script_errors) == ([], [])


def test_it_follows_the_theme_and_can_fill_the_window(notebook):
    root = notebook.page.get_by_label("mea_lab explorer").first
    root.get_by_role("button", name="Clusters").click()
    paper = "view.canvas_view.primary.ctx.getImageData(2, 2, 1, 1).data[0]"
    notebook.wait_until("scatter", f"view.has_finished() && {paper} < 50")
    notebook.set_theme(dark=False)
    notebook.wait_until("scatter", f"view.has_finished() && {paper} == 255")
    root.get_by_label("Full window").click()
    assert root.bounding_box() == {"x": 0, "y": 0, **notebook.page.viewport_size}
    root.get_by_label("Leave full window").click()
    assert root.bounding_box()["x"] > 0
