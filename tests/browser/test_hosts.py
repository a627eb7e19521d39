"""Views work where classes are held: on slow computers, and in other front ends."""

import pytest

pytestmark = [pytest.mark.browser, pytest.mark.slow]

DATA = """
import mea_lab as ml
recording, truth = ml.simulate.array(ml.Layout.grid(2, 2), [0, 1, 2, 1], duration=3)
"""
PICKER = "picker = ml.widgets.GridPicker(recording)\npicker"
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
