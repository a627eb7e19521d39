"""Views work where classes are held: on slow computers, and in other front ends."""

import pytest

from tests.browser.harness import jupyterlab
from tests.browser.separate_cells import separate_cells

pytestmark = [pytest.mark.browser, pytest.mark.slow]

DATA = """
import mea_lab as ml
recording, truth = ml.simulate.array(ml.Layout.grid(2, 2), [0, 1, 2, 1], duration=3)
"""
PICKER = "picker = ml.widgets.GridPicker(recording)\npicker"
FIGURE = "ml.plots.raster(truth, name='plain')"
SLOW_SCRIPTS = """window.Blob = class extends Blob {
    constructor(parts, options) {
        const wait = "await new Promise(go => setTimeout(go, 5000));"
        super(options?.type == "text/javascript" ? [wait, ...parts] : parts, options)
    }
}; null"""


def click_picks(notebook, place, name):
    notebook.answered()
    notebook.click("grid", *place)
    notebook.answered()
    assert notebook.evaluate("picker.selected") == [name]
    notebook.wait_text(f"Electrode {name}:")


def test_a_view_comes_alive_when_its_scripts_take_five_seconds(lab):
    notebook = lab.open([DATA, PICKER])
    notebook.page.evaluate(SLOW_SCRIPTS)
    notebook.page.add_init_script(SLOW_SCRIPTS)
    notebook.run_cell(1)
    click_picks(notebook, (0, 200), "2")
    notebook.reload()
    click_picks(notebook, (200, 0), "1")


def test_notebook_7_under_a_prefix(browser):
    with jupyterlab(browser, app="notebook", prefix="/user/a") as hub:
        notebook = hub.open([DATA, PICKER, FIGURE])
        click_picks(notebook, (0, 200), "2")
        notebook.reload()
        click_picks(notebook, (200, 0), "1")
        assert notebook.read("plain", "view.frame.bbox.width") > 100
        assert (notebook.blocked, notebook.problems()) == ([], [])
        hub.close()


def test_interact_shows_views_and_figures(lab):
    cell = """
from ipywidgets import interact

@interact(electrode=["1", "2"])
def show(electrode):
    global picker
    print("Above the view")
    display(picker := ml.widgets.GridPicker(recording, selected=[electrode]))
    return ml.plots.raster(truth, name=f"after {electrode}")
"""
    notebook = lab.open([DATA, cell])
    notebook.wait_text("Electrode 1:")
    notebook.element("after 1")
    assert notebook.page.locator(".jp-OutputArea").get_by_text("Above the view").is_visible()
    notebook.page.locator(".widget-dropdown select").select_option("2")
    notebook.wait_text("Electrode 2:")
    notebook.element("after 2")
    click_picks(notebook, (200, 200), "3")
    assert notebook.page.locator(".mea-lab").count() == 1


def test_where_each_cell_is_a_page_of_its_own(browser):
    with separate_cells(browser) as host:
        host.run(DATA)
        view, figure = host.run(PICKER), host.run(FIGURE)
        host.until(view, "document.querySelector('.mea-lab')?.dataset.pending == '0'")
        host.until(figure, "findView('plain')?.has_finished()")
        view.click("grid", 0, 200)
        host.until(view, "document.querySelector('.mea-lab-caption').dataset.was.includes('de 2:')")
        for screen in (view, figure):
            assert screen.page.locator("img").count() == 1
            assert not screen.page.locator("img").is_visible()
            assert (screen.blocked, screen.script_errors) == ([], [])
