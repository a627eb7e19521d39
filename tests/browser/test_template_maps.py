import pytest

pytestmark = pytest.mark.browser

CELL = """
import mea_lab as ml
model = ml.simulate.SystemModel([(300, 320), (950, 900)])
templates = ml.calibrate(*model.stimulate(1.0), progress=False)
recording, _ = model.record(0.5, spike_times=[[0.1, 0.3], [0.2, 0.3]])
maps = ml.widgets.TemplateMaps(templates, recording)
maps
"""


def step_through_the_overlap(notebook):
    notebook.press("Next overlap")
    notebook.wait_text("Step 0 of 2")
    notebook.press("Step")
    notebook.wait_text("Step 1 of 2")
    notebook.click("errors", 2, 0.1)
    notebook.wait_text("The blank template wins")
    assert notebook.evaluate("maps.step") == 2
    assert notebook.evaluate("float(maps.events.times[maps.event].round(2))") == 0.3


def test_gestures_reach_python_also_after_a_restart(lab):
    notebook = lab.open([CELL])
    step_through_the_overlap(notebook)
    notebook.choose("Neuron", "1")
    notebook.slide("Calibration share", 1)
    notebook.slide("Event window (ms)", 0)
    notebook.wait_for("(maps.neuron, maps.share, maps.event_window_ms) == (1, 0.95, 0.1)")
    assert notebook.read("Event window (ms)", "model.value") == pytest.approx(0.1)
    kept = notebook.evaluate("int((maps.options['templates'].amplitudes[1] > 0).sum())")
    assert kept < 15
    assert notebook.read("amplitudes", "model.title.text") == f"Neuron 1: {kept} electrodes"
    assert notebook.shown_errors() == notebook.overflowing() == notebook.blocked == []

    notebook.restart_and_run_all()
    step_through_the_overlap(notebook)
