"""From a gesture to the redrawn view, in real JupyterLab; and the kernel's growth on reruns.

python -m benchmarks.widgets [--write]
"""

import argparse
from collections.abc import Callable
from statistics import median

import numpy as np

from tests.browser.gestures import chromium
from tests.browser.harness import Lab, Notebook, jupyterlab

from .page import machine, publish, table

REPEATS = 9
RERUNS = 10

# The clock starts at the last mouse event, and stops once the text that Python sends with the new
# data has arrived, and the frame that draws the data has been painted.
_ARM = """name => {
    const line = findView(name).model.elements[0].children[0]
    const figures = shownViews().filter(view => view.canvas_view)
    let start
    const events = ["pointermove", "pointerdown", "pointerup"], note = e => { start = e.timeStamp }
    events.forEach(kind => addEventListener(kind, note, true))
    window.lag = new Promise((resolve, reject) => {
        setTimeout(reject, 30000, `${name} never changed`)
        const changed = line.properties.content.change
        changed.connect(async function stop() {
            changed.disconnect(stop)
            await new Promise(requestAnimationFrame)
            await Promise.all(figures.map(view => view.ready))
            setTimeout(() => {
                events.forEach(kind => removeEventListener(kind, note, true))
                resolve(performance.now() - start)
            })
        })
    })
}"""

_TRACE = "recording, truth = ml.simulate.electrode(duration=60)"
_ARRAY = """\
layout = ml.Layout.mea60()
recording, truth = ml.simulate.array(layout, [2] * 60, duration=60)"""
_CUTOUTS = """\
spikes, truth = ml.simulate.cutouts(n_spikes=100_000)
sorting = ml.sort(spikes, "pca", n_units=3)"""


def lags(notebook: Notebook, text: str, gesture: Callable[[int], None]) -> list[float]:
    """Return the ms from each of several gestures until the view named `text` has answered."""
    measured = []
    for repeat in range(REPEATS):
        notebook.page.evaluate(_ARM, text)
        gesture(repeat)
        measured.append(notebook.page.evaluate("window.lag"))
        notebook.evaluate("None")
        notebook.page.wait_for_timeout(400)  # or two clicks would be a double click
    return measured


def opened(lab: Lab, data: str, view: str) -> Notebook:
    """Return a notebook whose second cell shows the view."""
    notebook = lab.open([f"import psutil\nimport mea_lab as ml\nml.widgets.setup()\n{data}", view])
    if problems := notebook.problems():
        raise RuntimeError(problems)
    notebook.show_cell(1)
    return notebook


def threshold_change(lab: Lab) -> list[float]:
    """Drag the slider to and fro, with the whole trace in sight."""
    notebook = opened(lab, _TRACE, "ml.widgets.ThresholdSlider(recording, truth)")
    slider, mouse = notebook.element("Threshold"), notebook.page.mouse
    track = slider.query_selector(".noUi-base").bounding_box()
    slider.query_selector(".noUi-handle").hover()
    mouse.down()
    places = track["x"] + track["width"] * np.array([0.12, 0.2, 0.15, 0.3])
    return lags(notebook, "count", lambda repeat: mouse.move(places[repeat % 4], track["y"]))


def electrode_switches(lab: Lab) -> dict[str, list[float]]:
    """Click electrodes that have not been shown before, on three pages of the explorer."""
    notebook = opened(lab, _ARRAY, "app = ml.explore(recording, truth)\napp")
    places = iter(notebook.pixels("grid", notebook.evaluate("layout.positions[1:].tolist()")))
    measured = {}
    for page in ("Clusters", "Detect", "Firing"):
        notebook.press(page)
        notebook.wait_for(f"app.page == {page!r}")
        notebook.settle()
        measured[page] = lags(
            notebook, "electrodes", lambda _: notebook.page.mouse.click(*next(places))
        )
    return measured


def lasso(notebook: Notebook) -> list[float]:
    """Draw rounded outlines, in turn around all spikes and around those on the left."""
    x, y = (
        np.array(notebook.read("scatter", f"[model.{axis}_range.start, model.{axis}_range.end]"))
        for axis in "xy"
    )
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    across, up = (0.5 + 0.48 * np.cbrt(wave(angles)) for wave in (np.cos, np.sin))

    def draw(repeat: int) -> None:
        xs = x[0] + np.ptp(x) * across * (0.7 if repeat % 2 else 1.0)
        ys = y[0] + np.ptp(y) * up
        notebook.drag("scatter", np.column_stack([xs, ys]).tolist())

    return lags(notebook, "selected", draw)


def kernel_sizes(notebook: Notebook) -> tuple[float, float]:
    """Return the kernel's MB now, and after running the view's cell ten more times."""
    size = "psutil.Process().memory_info().rss / 2**20"
    before = notebook.evaluate(size)
    for _ in range(RERUNS):
        notebook.run_cell(1)
    return before, notebook.evaluate(size)


def main() -> None:
    """Measure, and print or publish the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    write = parser.parse_args().write
    with chromium() as browser, jupyterlab(browser) as lab:
        gestures = [("Threshold change, 60 s at 24 kHz", threshold_change(lab), 150)]
        gestures += [
            (f"Switch of electrode, 60 s of 60 electrodes, page {page}", measured, 300)
            for page, measured in electrode_switches(lab).items()
        ]
        notebook = opened(lab, _CUTOUTS, "ml.widgets.ClusterLasso(sorting)")
        sizes = {"`ClusterLasso` on 100,000 sorted spikes": kernel_sizes(notebook)}
        gestures.append(("Lasso on 100,000 spikes", lasso(notebook), 500))
        notebook = opened(lab, "recording, truth = ml.simulate.array()", "ml.explore(recording)")
        sizes["`ml.explore` on 10 s of 60 electrodes"] = kernel_sizes(notebook)
        lab.close()
    timing = table(
        ["Gesture", "Median (ms)", "Slowest (ms)", "Aim (ms)"],
        ([name, f"{median(ms):.0f}", f"{max(ms):.0f}", aim] for name, ms, aim in gestures),
    )
    growth = table(
        ["Cell", "After one run (MB)", "After ten more (MB)", "Growth"],
        (
            [name, f"{a:.0f}", f"{b:.0f}", f"{100 * (b / a - 1):.1f} %"]
            for name, (a, b) in sizes.items()
        ),
    )
    how = (
        f"Simulated data; {REPEATS} gestures each, from the mouse event to the painted frame, in "
        f"JupyterLab and headless Chromium without a GPU. {machine()}. "
        "`python -m benchmarks.widgets`"
    )
    publish("benchmarks.md", "widgets", f"{timing}\n\n{growth}\n\n{how}", write=write)


if __name__ == "__main__":
    main()
