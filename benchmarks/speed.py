"""Time and memory of "auto" on 60 electrodes: ``python -m benchmarks.speed``. Writes 1.8 GB."""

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

import numpy as np

import mea_lab as ml
from mea_lab.core.chunks import chunk_spans
from mea_lab.core.parallel import run_tasks

from .page import machine, publish, table
from .process import in_new_process

RATE, N_CHANNELS, GAIN_UV = 25_000, 60, 0.25
FIRST_SORT = "import mea_lab as ml; ml.sort(ml.simulate.electrode()[0], progress=False)"


def beside_the_peer(other: object) -> str:
    """Return the median seconds of five runs, after one that is not timed."""
    from scipy.signal import sosfiltfilt

    from .peers import run

    recording = ml.Recording.from_spikeinterface(other)
    filtered, sections = ml.preprocess.bandpass(recording), ml.preprocess.design_bandpass(RATE)
    spans = chunk_spans(recording)
    work: dict[str, Callable[[], object]] = {
        "mountainsort5_each": lambda: run("mountainsort5_each", other),
        '"auto"': lambda: run("mea_lab", other),
        '"auto", one core': lambda: ml.sort(recording, n_jobs=1, progress=False),
        "reading and filtering alone": lambda: run_tasks(
            lambda span: filtered.traces(*span).shape, spans, "", progress=False
        ),
        "SciPy's `sosfiltfilt` alone, one core": lambda: [
            sosfiltfilt(sections, recording.traces(*span), axis=0).shape for span in spans
        ],
    }
    rounds = [
        {name: timeit.timeit(call, number=1) for name, call in work.items()} for _ in range(6)
    ]
    seconds = {name: statistics.median(times[name] for times in rounds[1:]) for name in work}
    peer = seconds["mountainsort5_each"]
    rows = [[name, f"{value:.2f}", f"{peer / value:.1f}"] for name, value in seconds.items()]
    return table(["mea60, 60 s", "Seconds", "Times as fast as the peer"], rows)


def sort_file(path: Path, positions: np.ndarray) -> tuple[int, int]:
    """Sort a raw file; return the numbers of units and spikes."""
    recording = ml.read(path, sampling_rate=RATE, n_channels=N_CHANNELS, dtype="int16")
    sorting = ml.sort(recording.with_layout(positions), progress=False)
    return len(sorting.unit_ids), len(sorting)


def long_files(recording: ml.Recording) -> str:
    """Return time and peak memory for files that repeat one minute, each time with new noise."""
    minute, rng, rows = recording.traces(), np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.raw"
        for minutes in range(1, 11):
            with path.open("ab") as file:
                noisy = minute + rng.standard_normal(minute.shape, np.float32)
                np.rint(noisy / GAIN_UV).astype(np.int16).tofile(file)
            if minutes in (1, 2, 5, 10):
                os.sync()  # or writing it out competes with the sort
                (units, spikes), seconds, peak = in_new_process(
                    sort_file, path, recording.positions
                )
                rows.append([minutes, units, f"{spikes:,}", f"{seconds:.1f}", f"{peak:.0f}"])
    return table(["Minutes in the file", "Units", "Spikes", "Seconds", "Peak memory (MB)"], rows)


def starting_up() -> str:
    """Return the seconds of a whole new process."""

    def seconds(code: str, **variables: str) -> str:
        command, environment = [sys.executable, "-c", code], os.environ | variables
        call = lambda: subprocess.run(command, env=environment, check=True)  # noqa: E731
        return f"{timeit.timeit(call, number=1):.2f}"

    with tempfile.TemporaryDirectory() as cache:
        rows = [
            ["`import mea_lab`", seconds("import mea_lab")],
            [
                "the first sort after installing, which compiles",
                seconds(FIRST_SORT, NUMBA_CACHE_DIR=cache),
            ],
            ["the first sort of any later process", seconds(FIRST_SORT, NUMBA_CACHE_DIR=cache)],
        ]
    return table(["In a new process", "Seconds"], rows)


if __name__ == "__main__":
    from .scenes import scene  # here, so that the measured processes do not import SpikeInterface

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    mea60 = scene("mea60", 0)[0]
    parts = [
        beside_the_peer(mea60),
        long_files(ml.Recording.from_spikeinterface(mea60)),
        starting_up(),
    ]
    text = "\n\n".join([*parts, f"Measured on: {machine()}."])
    publish("benchmarks.md", "speed", text, write=arguments.write)
