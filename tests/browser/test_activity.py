import pandas as pd
import pytest

pytestmark = pytest.mark.browser

CELL = """
import numpy as np
import mea_lab as ml

times = (np.arange(5, 100, 10)[:, None] + np.arange(40) * 0.004).ravel()
units = np.arange(len(times)) % 5
plate = ml.Sorting(times, units, duration=100, electrodes=units, wells=["A1"] * 4 + ["B2"])
view = ml.widgets.ActivityView(plate)
view
"""
N_BURSTS = "model.renderers[2].data_source.get_length()"


def test_sliders_zoom_and_the_plate_work_and_survive_a_reload(lab):
    notebook = lab.open([CELL])
    notebook.drag("raster", [(2, 1), (28, 1)])
    notebook.wait_until("raster", f"{N_BURSTS} == 12")
    notebook.click("plate", 2, 1)
    notebook.wait_until("raster", f"{N_BURSTS} == 3")

    notebook.reload()
    notebook.answered()
    assert notebook.read("raster", "model.x_range.end") == pytest.approx(28, abs=1)
    notebook.press("Show all")
    notebook.wait_until("raster", f"{N_BURSTS} == 10 && model.x_range.end == 100")
    notebook.slide("Fewest spikes", 1)
    notebook.wait_text("0 bursts")
    assert notebook.evaluate("(view.well, view.min_spikes)") == ("B2", 30)
    with notebook.page.expect_download() as download:
        notebook.press("Download summary")
    assert pd.read_csv(download.value.path()).burst_rate_per_min.tolist() == [0, 0]
    assert notebook.shown_errors() == notebook.overflowing() == notebook.script_errors == []
