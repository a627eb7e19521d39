"""Time and memory of "auto": ``python -m benchmarks.speed [PART ...]``; all parts by default."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mea_lab as ml
from mea_lab.core.chunks import chunk_spans
from mea_lab.core.parallel import run_tasks

from .page import machine, publish, table
from .process import in_new_process

GAIN_UV = 0.25
FIRST_SORT = "import mea_lab as ml; ml.sort(ml.simulate.electrode()[0], progress=False)"


def sparse(scene: Any) -> str:
    """Return the median seconds of nine runs on mea60, after one that is not timed."""
    from .peers import run

    recording = ml.Recording.from_spikeinterface(scene)
    filtered, spans = ml.preprocess.bandpass(recording), chunk_spans(recording)
    work: dict[str, Callable[[], object]] = {
        "mountainsort5_each": lambda: run("mountainsort5_each", scene),
        '"auto"': lambda: run("mea_lab", scene),
        '"auto", one core': lambda: ml.sort(recording, n_jobs=1, progress=False),
        "reading and filtering alone": lambda: run_tasks(
            lambda span: filtered.traces(*span).shape, spans, "", progress=False
        ),
    }
    rounds = [
        {name: timeit.timeit(call, number=1) for name, call in work.items()} for _ in range(10)
    ]
    seconds = {name: statistics.median(times[name] for times in rounds[1:]) for name in work}
    return _beside_the_first("mea60, 60 s", seconds)


def dense(scene: Any) -> str:
    """Return the seconds of one run on dense256; imports and compilation are not timed."""
    from .peers import run
    from .scenes import scene as plain_scene

    seconds = {}
    for sorter, name in (("tridesclous2", "tridesclous2"), ("mea_lab", '"auto"')):
        run(sorter, plain_scene("tetrode", 0, duration=10)[0])
        seconds[name] = run(sorter, scene)[1]
    return _beside_the_first("dense256, 30 s", seconds)


def wide(scene: Any) -> str:
    """Return time and memory for dense256, and for four of it side by side, each out of step."""
    recording, rows = ml.Recording.from_spikeinterface(scene), []
    places, rate = np.asarray(recording.positions), round(recording.sampling_rate)
    side = np.ptp(places[:, 0]) + np.diff(np.unique(places[:, 0])).min()
    samples = np.rint(recording.traces() / GAIN_UV).astype(np.int16).reshape(-1, rate, len(places))
    for corners in ([(0, 0)], [(0, 0), (0, 1), (1, 0), (1, 1)]):
        steps = 7 * np.arange(len(corners))
        seconds = (np.hstack(samples[(at + steps) % len(samples)]) for at in range(len(samples)))
        positions = np.concatenate([places + side * np.array(corner) for corner in corners])
        rows.append([f"{len(positions):,}", *_sort_written(seconds, rate, positions)])
    return table(["Electrodes", *_FILE_COLUMNS], rows)


def hour(scene: Any) -> str:
    """Return time and memory for files that repeat one minute, each time with other noise added."""
    recording, rows = ml.Recording.from_spikeinterface(scene), []
    minute = np.rint(recording.traces() / GAIN_UV).astype(np.int16)
    noise = np.random.default_rng(0).integers(-6, 7, minute.size + 60_000, np.int16)
    for minutes in (1, 60):
        blocks = (minute.ravel() + noise[997 * at :][: minute.size] for at in range(minutes))
        rows.append([minutes, *_sort_written(blocks, recording.sampling_rate, recording.positions)])
    return table(["Minutes", *_FILE_COLUMNS], rows)


def start() -> str:
    """Return the seconds of a whole new process."""

    def seconds(code: str, **variables: str) -> str:
        command, environment = [sys.executable, "-c", code], os.environ | variables
        call = lambda: subprocess.run(command, env=environment, check=True)  # noqa: E731
        return f"{timeit.timeit(call, number=1):.2f}"

    with tempfile.TemporaryDirectory() as cache:
        first, later = (seconds(FIRST_SORT, NUMBA_CACHE_DIR=cache) for _ in range(2))
    rows = [
        ["`import mea_lab`", seconds("import mea_lab")],
        ["the first sort after installing, which compiles", first],
        ["the first sort of any later process", later],
    ]
    return table(["In a new process", "Seconds"], rows)


def sort_file(path: Path, rate: float, positions: np.ndarray) -> tuple[int, int]:
    """Sort a raw file and make its unit table; return the numbers of units and events."""
    recording = ml.read(path, sampling_rate=rate, n_channels=len(positions), dtype="int16")
    sorting = ml.sort(recording.with_layout(positions), progress=False)
    return len(ml.unit_table(sorting)), len(sorting)


_FILE_COLUMNS = ("Units", "Events", "Seconds", "Peak memory (MB)")


def _sort_written(blocks: Any, rate: float, positions: Any) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.raw"
        with path.open("wb") as file:
            for block in blocks:
                block.tofile(file)
            file.flush()
            os.fsync(file.fileno())  # or writing it out competes with the sort
        (units, events), seconds, peak = in_new_process(sort_file, path, rate, positions)
    return [units, f"{events:,}", f"{seconds:.1f}", f"{peak:.0f}"]


def _beside_the_first(title: str, seconds: dict[str, float]) -> str:
    peer = next(iter(seconds.values()))
    rows = [[name, f"{value:.2f}", f"{peer / value:.1f}"] for name, value in seconds.items()]
    return table([title, "Seconds", "Times as fast as the peer"], rows)


if __name__ == "__main__":
    from functools import cache

    from .living import scene_maker  # here, so that the measured processes do not import the peers
    from .scenes import scene as plain

    mea60 = cache(lambda: plain("mea60", 0)[0])
    dense256 = cache(lambda: scene_maker(arguments.living)("dense256", 0)[0])
    parts = {
        "sparse": lambda: sparse(mea60()),
        "dense": lambda: dense(dense256()),
        "wide": lambda: wide(dense256()),
        "hour": lambda: hour(mea60()),
        "start": start,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--living", type=Path, help="for dense and wide: see benchmarks.living")
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    arguments = parser.parse_args()
    possible = [name for name in parts if arguments.living or name not in ("dense", "wide")]
    if not set(arguments.parts) <= set(possible):
        parser.error(f"choose from {', '.join(possible)}; dense and wide need --living")
    warnings.simplefilter("ignore")
    for part in arguments.parts or possible:
        text = f"{parts[part]()}\n\nMeasured on: {machine()}."
        publish("benchmarks.md", part, text, write=arguments.write)
