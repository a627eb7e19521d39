"""What a notebook that was worked in shows once it is saved."""

import base64
import io

import nbformat
import numpy as np
import pytest
from PIL import Image

from tests.browser.gestures import WINDOW

pytestmark = [pytest.mark.browser, pytest.mark.slow]

CELLS = [
    "import time\nimport mea_lab as ml\nspikes, truth = ml.simulate.cutouts(n_spikes=450)\n"
    "given = ml.Sorting(spikes.times, truth.labels, spikes=spikes)",
    "app = ml.explore(given)\napp",
    "ml.plots.raster(given, name='plain')",
    "from mea_lab.core.parallel import run_tasks\nrun_tasks(time.sleep, [1.3], 'Waiting');",
]
NAME = "handed in.ipynb"


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("L"), float)


def pictures(notebook):
    return notebook.page.locator(".jp-OutputArea img").filter(visible=True).count()


def tag(notebook, unit):
    notebook.page.get_by_role("table", name="Units").locator(f'tr[data-unit="{unit}"]').click()
    notebook.keys("Alt+g")


def test_pictures_follow_the_view_and_outlive_the_kernel(lab):
    notebook = lab.open(CELLS, name=NAME)
    notebook.page.set_viewport_size(WINDOW | {"height": 1100})  # so that no bar covers the view
    tag(notebook, 1)
    notebook.answered()
    notebook.reload()  # after which JupyterLab no longer takes Python's updates of outputs
    notebook.wait_until_drawn()
    notebook.element("plain")
    assert pictures(notebook) == 0
    tag(notebook, 2)
    notebook.command("docmanager:save")  # before the picture has caught up
    notebook.wait_for(f"'unit 2 good' in open({NAME!r}, encoding='utf-8').read()")

    saved = (lab.folder / NAME).read_text("utf-8")
    assert not any(word in saved for word in ("<script", "widget-view", "Waiting:"))
    assert len(saved) < 1_000_000
    picture, caption, _ = nbformat.reads(saved, 4).cells[1].outputs
    assert "tagged unit 1 good, tagged unit 2 good." in caption.data["text/plain"]
    assert "3 units, 450 spikes, 2 edits" in caption.data["text/plain"]
    kept = pixels(base64.b64decode(picture.data["image/png"]))
    seen = pixels(notebook.page.locator(".mea-lab").screenshot())
    height, width = np.minimum(kept.shape, seen.shape) // 8
    blurred = [
        each[: 8 * height, : 8 * width].reshape(height, 8, width, 8) for each in (kept, seen)
    ]
    assert np.corrcoef(*(each.mean(axis=(1, 3)).ravel() for each in blurred))[0, 1] > 0.9

    notebook.save()
    notebook.command("application:close")
    notebook.page.locator(".mea-lab").wait_for(state="detached")
    notebook.command("docmanager:open", {"path": NAME})  # while the widgets' scripts live on
    notebook.page.locator(".jp-OutputArea img").nth(1).wait_for()

    (lab.folder / "untrusted.ipynb").write_text(
        saved.replace("import time", "import  time"), "utf-8"
    )
    for name in (NAME, "untrusted.ipynb"):
        notebook = lab.reopen(name)
        notebook.page.get_by_text("tagged unit 2 good").wait_for()
        notebook.page.locator(".jp-OutputArea img").nth(1).wait_for()
        assert pictures(notebook) == 2
        assert "model not found" not in notebook.page.content()
