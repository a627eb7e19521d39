"""How quickly the views answer, and how much memory they take. The figures are in widgets.md.

python -m benchmarks.widgets [--only desk|gestures|growth] [--write]
"""

import argparse
import os
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np

import mea_lab as ml
from tests.browser.gestures import chromium
from tests.browser.harness import Lab, Notebook, jupyterlab
from tests.widgets.showing import Shown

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

_STEPS = {
    "Next unit": "down", "Next spike": "right", "Tag": "alt+g", "Propose a cut": "k", "Split": "k",
    "Undo": "ctrl+z", "Next similar": "space", "Merge": "g",
}  # fmt: skip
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


def repeated(folder: Path, layout: ml.Layout, n_units: int, rate_hz: int, n_spikes: int) -> tuple:
    """Write ten simulated seconds over and over into a raw file, and return their true spikes."""
    counts = np.bincount(np.linspace(0, len(layout) - 1, n_units).round().astype(int))
    part, truth = ml.simulate.array(layout, counts.tolist(), duration=10, rate_hz=rate_hz)
    n_times, samples = -(-n_spikes // len(truth)), (part.traces() / 0.195).astype("int16")
    with (folder / "long.raw").open("wb") as file:
        for _ in range(n_times):
            samples.tofile(file)
    times = (truth.times + 10 * np.arange(n_times)[:, None]).ravel()[:n_spikes]
    return times, np.tile(truth.labels, n_times)[:n_spikes], part.sampling_rate


def at_the_desk(folder: Path, layout: ml.Layout, times: list, labels: list, rate: float) -> list:
    """Open another sorter's result and work on nine units; return a column of the table."""
    os.environ["MEA_LAB_STATE"], start = str(folder), time.process_time()
    raw = {"sampling_rate": rate, "n_channels": len(layout), "dtype": "int16", "gain_uv": 0.195}
    recording = ml.read(folder / "long.raw", **raw).with_layout(layout)
    shown = Shown(app := ml.explore(ml.Sorting(times, labels), recording=recording))
    opening, opened_mb = time.process_time() - start, peak_mb()
    ms: dict[str, list[float]] = {name: [] for name in _STEPS}
    for unit in app.sorting.unit_ids[:: len(app.sorting.unit_ids) // REPEATS][:REPEATS]:
        app.state.pick([unit])
        for name, key in _STEPS.items():
            start = time.thread_time()
            shown.key(key, *["enter"] * (name == "Merge"))  # far units are asked about
            ms[name].append(1000 * (time.thread_time() - start))
            if shown.error:
                raise RuntimeError(shown.error)
    steps = [f"{median(each):.0f} / {max(each):.0f}" for each in ms.values()]
    return [*steps, f"{opening:.0f}", f"{opened_mb:.0f}", f"{peak_mb():.0f}"]


def peak_mb() -> float:
    """Return the most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def desk_timings() -> str:
    """Time the desk's keys by processor time, each scene in a process of its own."""
    probe, columns = ml.Layout.grid(192, 2, 25), {}
    scenes = (ml.Layout.mea60(), 120, 10, 724_000), (probe, 500, 10, 724_000)
    for layout, n_units, rate_hz, n_spikes in (*scenes, (probe, 500, 50, 5_000_000)):
        with (
            tempfile.TemporaryDirectory() as name,
            ProcessPoolExecutor(1, max_tasks_per_child=1) as pool,
        ):
            made = pool.submit(repeated, Path(name), layout, n_units, rate_hz, n_spikes).result()
            title = f"{len(layout)} electrodes, {n_units} units, {n_spikes:,} spikes"
            columns[title] = pool.submit(at_the_desk, Path(name), layout, *made).result()
    names = [f"{name} (ms)" for name in _STEPS]
    names += ["Opening (s)", "Peak memory when open (MB)", "After 27 edits (MB)"]
    return table(["Median / slowest", *columns], zip(names, *columns.values(), strict=True))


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
    in_browser = {"gestures": gesture_timings, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["desk", *in_browser], help="measure one table")
    parser.add_argument("--write", action="store_true", help="update benchmarks/widgets.md")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else ["desk", *in_browser]:
        if name == "desk":
            text = desk_timings()
        else:
            with chromium() as browser, jupyterlab(browser) as lab:
                text = in_browser[name](lab)
                lab.close()
        publish("../benchmarks/widgets.md", name, f"{text}\n\n{machine()}.", write=arguments.write)


if __name__ == "__main__":
    main()
