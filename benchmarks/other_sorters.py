"""Memory and time to judge another sorter's large result. It needs 8 GB in the temporary folder."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mea_lab as ml
from mea_lab.core.sources import JoinedSource

from .page import machine, publish, table
from .process import in_new_process

RATE, N_CHANNELS, N_UNITS, N_SPIKES = 30_000, 384, 500, 5_000_000
PIECE_S, N_PIECES = 10, 60  # one piece on disk, played again and again
LAYOUT = ml.Layout.grid(N_CHANNELS // 2, 2, 20)


def write_piece(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Write noise with spikes as raw binary, and return their samples and units."""
    rng, count = np.random.default_rng(0), N_SPIKES // N_PIECES + 1
    traces = 8 * rng.standard_normal((PIECE_S * RATE, N_CHANNELS), np.float32)
    samples, units = (
        np.sort(rng.integers(30, len(traces) - 60, count)),
        rng.integers(0, N_UNITS, count),
    )
    ms = np.arange(-30, 60) / 30
    shape = 0.3 * np.exp(-0.5 * ((ms - 0.6) / 0.25) ** 2) - np.exp(-0.5 * (ms / 0.12) ** 2)
    distances = LAYOUT.distances()[rng.integers(0, N_CHANNELS, N_UNITS)]
    gains = rng.uniform(50, 200, (N_UNITS, 1)) * np.exp(-distances / 25)
    for sample, unit in zip(samples, units, strict=True):
        near = np.flatnonzero(gains[unit] > 1)
        traces[sample - 30 : sample + 60, near] += np.outer(shape, gains[unit, near])
    traces.astype("i2").tofile(path)
    return samples, units


def steps(path: Path, samples: np.ndarray, units: np.ndarray) -> list[tuple[str, str]]:
    """Open the result as a user would, and return the processor time of each step."""
    piece = ml.read(path, sampling_rate=RATE, n_channels=N_CHANNELS, dtype="int16")
    starts = np.arange(N_PIECES) * piece.n_samples
    recording = ml.Recording(JoinedSource([piece._source] * N_PIECES, starts), RATE, LAYOUT)
    times = np.add.outer(starts, samples).ravel() / RATE
    marks = {"": time.process_time()}
    sorting = ml.Sorting(times, np.tile(units, N_PIECES), RATE).with_recording(recording)
    marks["`with_recording`"] = time.process_time()
    ml.explore(sorting)
    marks["`ml.explore`"] = time.process_time()
    seconds = np.diff(list(marks.values()))
    return [(name, f"{each:.0f} s") for name, each in zip(list(marks)[1:], seconds, strict=True)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        raw = Path(folder) / "piece.bin"
        measured = in_new_process(steps, raw, *write_piece(raw))
    names, values = zip(
        *measured.result, ("Peak memory", f"{measured.peak_mb:,.0f} MB"), strict=True
    )
    text = f"{table(names, [values])}\n\nProcessor time on {machine()}."
    publish("exports.md", "other sorters", text, write="--write" in sys.argv)
