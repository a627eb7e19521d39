"""How quick ml.activity and its view are, on the public cultures and the plate.

python -m benchmarks.activity [--only functions|view] [--write]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from statistics import median

import numpy as np

import mea_lab as ml
from tests.browser.gestures import chromium
from tests.browser.harness import Notebook, jupyterlab

from .page import machine, publish, table
from .widgets import lags, opened

BUSIEST = ("hippocampus", "TC186", 14)
QUIETER = ("hippocampus", "TC186", 21)  # Elephant's time grows with the square of the spikes
SLIDERS = ("End (ms)", "Threshold (ms)", "N", "Window (ms)")


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the median processor time of a call."""
    taken = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        taken.append(time.process_time() - start)
    return median(taken)


def repeated(sorting: ml.Sorting, n: int) -> ml.Sorting:
    """Return a sorting n times, one after the other."""
    return sorting._replace(
        times=np.add.outer(sorting.duration * np.arange(n), sorting.times).ravel(),
        labels=np.tile(sorting.labels, n),
        electrodes=np.tile(sorting.electrodes, n),
        duration=n * sorting.duration,
    )


def elephant_seconds(sorting: ml.Sorting) -> float:
    """Return the time that Elephant takes for the STTC of all pairs."""
    from elephant.spike_train_correlation import spike_time_tiling_coefficient as sttc
    from neo import SpikeTrain
    from quantities import ms

    span = {"t_start": sorting.start_time, "t_stop": sorting.start_time + sorting.duration}
    trains = [SpikeTrain(sorting.train(unit), units="s", **span) for unit in sorting.unit_ids]
    return seconds(lambda: [sttc(a, b, 50 * ms) for a, b in combinations(trains, 2)], 1)


def functions() -> str:
    """Time the functions on a recording and on ten times its spikes, and the STTC beside a peer."""
    cultures, plate = ml.datasets.cultures(), ml.datasets.plate()[9]
    culture, activity = cultures[BUSIEST], ml.activity
    works = {
        "`summary` of the 48-well plate": (plate, activity.summary),
        "`bursts`, MaxInterval": (culture, activity.bursts),
        "`bursts`, logISI": (culture, partial(activity.bursts, method="log_isi")),
        "`network_bursts`": (culture, activity.network_bursts),
        "`sttc`": (culture, activity.sttc),
        "`responses`, a stimulus every 5 s": (
            culture,
            lambda sorting: activity.responses(sorting, np.arange(1, sorting.duration, 5)),
        ),
    }
    rows = []
    for name, (sorting, work) in works.items():
        once, tenfold = (seconds(partial(work, each)) for each in (sorting, repeated(sorting, 10)))
        times = f"{1000 * once:.0f}", f"{1000 * tenfold:.0f}", f"{tenfold / once:.1f}"
        rows.append([name, len(sorting.unit_ids), f"{len(sorting):,}", *times])
    header = ["Function", "Units", "Spikes", "Time (ms)", "Ten times as long a recording", "Ratio"]
    quieter = cultures[QUIETER]
    ours, theirs = seconds(partial(activity.sttc, quieter)), elephant_seconds(quieter)
    return (
        f"{table(header, rows)}\n\nAll pairs of {len(quieter.unit_ids)} electrodes with "
        f"{len(quieter):,} spikes take {1000 * ours:.0f} ms, and with Elephant {theirs:.1f} s, "
        f"which is {theirs / ours:.0f} times as long. {machine()}."
    )


def slider_lags(notebook: Notebook, name: str) -> list[float]:
    """Drag a slider to and fro."""
    slider, mouse = notebook.element(name), notebook.page.mouse
    track = slider.query_selector(".noUi-base").bounding_box()
    slider.query_selector(".noUi-handle").hover()
    mouse.down()
    places = track["x"] + track["width"] * np.array([0.1, 0.4, 0.2, 0.6])
    measured = lags(notebook, lambda repeat: mouse.move(places[repeat % 4], track["y"]))
    mouse.up()
    return measured


def view() -> str:
    """Time the sliders in JupyterLab, from the mouse's move to the painted answer."""
    with chromium() as browser, jupyterlab(browser) as lab:
        data = f"culture = ml.datasets.cultures()[{BUSIEST!r}]"
        notebook = opened(lab, data, "ml.widgets.ActivityView(culture)")
        measured = {name: slider_lags(notebook, name) for name in SLIDERS}
        lab.close()
    rows = [[name, f"{median(ms):.0f}", f"{max(ms):.0f}"] for name, ms in measured.items()]
    return f"{table(['Slider', 'Median (ms)', 'Slowest of nine (ms)'], rows)}\n\n{machine()}."


def main() -> None:
    """Measure the functions, the view or both."""
    parts = {"functions": functions, "view": view}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--write", action="store_true", help="put the tables into the docs")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ml.DataWarning)
    for name in [arguments.only] if arguments.only else parts:
        publish("activity.md", name, parts[name](), write=arguments.write)


if __name__ == "__main__":
    main()
