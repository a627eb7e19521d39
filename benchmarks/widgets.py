"""From a gesture to the redrawn view, in real JupyterLab; and the kernel's growth on reruns.

python -m benchmarks.widgets [--only desk|gestures|growth] [--write]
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

# The clock starts at the last key or mouse event, and stops once Python's answer has been applied
# and the frame that draws it has been painted. Bokeh has no public sign for a paint that is due.
_ARM = """() => {
    const root = document.querySelector(".mea-lab")
    const events = ["keydown", "pointermove", "pointerup", "pointerdown"]
    let start
    const note = event => { start = event.timeStamp }
    events.forEach(kind => addEventListener(kind, note, true))
    window.lag = new Promise((resolve, reject) => {
        setTimeout(reject, 30000, "The gesture got no answer")
        new MutationObserver(async (_, observer) => {
            if (root.dataset.pending != "0") return
            observer.disconnect()
            do await new Promise(requestAnimationFrame)
            while (window.figures.some(view => view._needs_paint))
            setTimeout(() => {
                events.forEach(kind => removeEventListener(kind, note, true))
                resolve(performance.now() - start)
            })
        }).observe(root, {attributeFilter: ["data-pending"]})
    })
    window.figures = shownViews().filter(view => view.canvas_view)
}"""

_LOCUST = "recording = ml.datasets.locust()\nsorting = ml.sort(recording, progress=False)"
# Half a minute is sorted, and then repeated: the desk does the same work, and this takes seconds.
_TEN_MINUTES = """\
import numpy as np
layout = ml.Layout.mea60()
part, _ = ml.simulate.array(layout, [2] * 60, duration=30)
once, samples = ml.sort(part, progress=False), (part.traces() / 0.195).astype("int16")
with open("long.raw", "wb") as file:
    for _ in range(20):
        samples.tofile(file)
recording = ml.read("long.raw", sampling_rate=20_000, n_channels=60, dtype="int16", gain_uv=0.195)
recording = recording.with_layout(layout)
rows, times = np.tile(np.arange(len(once)), 20), (once.times + 30 * np.arange(20)[:, None]).ravel()
spikes = once.spikes.select(rows)._replace(times=times, duration=600)
sorting = ml.Sorting(times, once.labels[rows], spikes=spikes, settings=once.settings)"""
_TRACE = "recording, truth = ml.simulate.electrode(duration=60)"
_ARRAY = """\
layout = ml.Layout.mea60()
recording, truth = ml.simulate.array(layout, [2] * 60, duration=60)"""
_CUTOUTS = """\
spikes, truth = ml.simulate.cutouts(n_spikes=100_000)
sorting = ml.sort(spikes, "pca", n_units=3)"""
_LASSO = "ml.widgets.ClusterLasso(sorting)"
_SHORT_ARRAY = "recording, truth = ml.simulate.array()"


def lags(notebook: Notebook, gesture: Callable[[int], None], repeats: int = REPEATS) -> list[float]:
    """Return the ms from each of several gestures until the view has drawn its answer."""
    measured = []
    for repeat in range(repeats):
        notebook.page.evaluate(_ARM)
        gesture(repeat)
        measured.append(notebook.page.evaluate("window.lag"))
        notebook.page.wait_for_timeout(400)  # or two clicks would be a double click
    if errors := notebook.shown_errors():
        raise RuntimeError(errors)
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
    return lags(notebook, lambda repeat: mouse.move(places[repeat % 4], track["y"]))


def electrode_switches(lab: Lab) -> dict[str, list[float]]:
    """Click electrodes that have not been shown before, on three pages of the explorer."""
    notebook = opened(lab, _ARRAY, "app = ml.explore(recording, truth)\napp")
    positions = iter(notebook.evaluate("layout.positions[1:].tolist()"))
    measured = {}
    for page in ("Clusters", "Detect", "Firing"):
        notebook.press(page)
        notebook.wait_for(f"app.page == {page!r}")
        notebook.answered()
        places = notebook.pixels("grid", [next(positions) for _ in range(REPEATS)])
        measured[page] = lags(
            notebook, lambda k, places=places: notebook.page.mouse.click(*places[k])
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

    return lags(notebook, draw)


def kernel_sizes(notebook: Notebook) -> tuple[float, float]:
    """Return the kernel's MB now, and after running the view's cell ten more times."""
    size = "psutil.Process().memory_info().rss / 2**20"
    before = notebook.evaluate(size)
    for _ in range(RERUNS):
        notebook.run_cell(1)
    return before, notebook.evaluate(size)


def desk_timings(lab: Lab) -> str:
    """Time the desk's keys, each on a unit that has not been shown before."""
    rows = []
    for name, data in (("locust", _LOCUST), ("ten minutes of 60 electrodes", _TEN_MINUTES)):
        notebook = opened(lab, data, "app = ml.explore(sorting, recording=recording)\napp")
        n_units, n_spikes = notebook.evaluate("[len(sorting.unit_ids), len(sorting)]")
        notebook.page.locator(".mea-lab").focus()
        keys = [("Next unit", "ArrowDown", min(2 * REPEATS, n_units - 1), 150)]
        keys += [("Next spike", "ArrowRight", 3, ""), ("Next similar unit", "Space", 3, "")]
        keys += [("Tag", "Alt+g", 1, ""), ("Propose a cut", "k", 1, ""), ("Split", "k", 1, "")]
        for gesture, key, repeats, aim in keys:
            ms = lags(notebook, lambda _: notebook.keys(key), repeats)  # noqa: B023
            about = f"{name}: {n_units} units, {n_spikes:,} spikes" if aim else ""
            rows.append([about, gesture, repeats, f"{median(ms):.0f}", f"{max(ms):.0f}", aim])
    return table(["Data", "Key", "Presses", "Median (ms)", "Slowest (ms)", "Aim (ms)"], rows)


def gesture_timings(lab: Lab) -> str:
    """Time the mouse on the other pages."""
    gestures = [("Threshold change, 60 s at 24 kHz", threshold_change(lab), 150)]
    gestures += [
        (f"Switch of electrode, 60 s of 60 electrodes, page {page}", measured, 300)
        for page, measured in electrode_switches(lab).items()
    ]
    gestures.append(("Lasso on 100,000 spikes", lasso(opened(lab, _CUTOUTS, _LASSO)), 500))
    return table(
        [f"Gesture, {REPEATS} times", "Median (ms)", "Slowest (ms)", "Aim (ms)"],
        ([name, f"{median(ms):.0f}", f"{max(ms):.0f}", aim] for name, ms, aim in gestures),
    )


def growth(lab: Lab) -> str:
    """Measure the kernel's memory when a view's cell is run again and again."""
    cells = {
        "`ClusterLasso` on 100,000 sorted spikes": (_CUTOUTS, _LASSO),
        "`ml.explore` on 10 s of 60 electrodes": (_SHORT_ARRAY, "ml.explore(recording)"),
    }
    sizes = {name: kernel_sizes(opened(lab, *sources)) for name, sources in cells.items()}
    return table(
        ["Cell", "After one run (MB)", "After ten more (MB)", "Growth"],
        ([name, f"{a:.0f}", f"{b:.0f}", f"{b / a - 1:.1%}"] for name, (a, b) in sizes.items()),
    )


def main() -> None:
    """Measure, and print or publish the tables."""
    parts = {"desk": desk_timings, "gestures": gesture_timings, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="measure one table")
    parser.add_argument("--write", action="store_true", help="update docs/curation.md")
    arguments = parser.parse_args()
    with chromium() as browser, jupyterlab(browser) as lab:
        for name in [arguments.only] if arguments.only else parts:
            text = f"{parts[name](lab)}\n\n{machine()}."
            publish("curation.md", name, text, write=arguments.write)
        lab.close()


if __name__ == "__main__":
    main()
