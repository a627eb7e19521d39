"""Time and memory of the methods that cluster cut-outs: ``python -m benchmarks.methods``."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import mea_lab as ml

from .page import machine, publish, table
from .process import in_new_process

METHODS = ("pca", "window_slope", "adaptive", "wavelet_packets", "parafac")
FEW, MANY = 3_500, 100_000
SAMPLING_RATE = 24_000.0


def sort_file(path: Path, method: str, repeats: int) -> list[float]:
    """Sort the cut-outs in a file, and return the seconds of each repeat."""
    spikes, seconds = ml.Spikes(np.load(path), SAMPLING_RATE), []
    for _ in range(repeats):
        start = time.perf_counter()
        ml.sort(spikes, method, progress=False)
        seconds.append(time.perf_counter() - start)
    return seconds


def report() -> str:
    """Return the table, with every measurement made in a new process."""
    spikes, _ = ml.simulate.cutouts(
        n_spikes=MANY, sampling_rate=SAMPLING_RATE, background="spikes", noise=0.05, overlaps=True
    )
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        few, many = Path(folder, "few.npy"), Path(folder, "many.npy")
        np.save(few, spikes.waveforms[:FEW])
        np.save(many, spikes.waveforms)
        for method in METHODS:
            first, later = in_new_process(sort_file, few, method, 2).result
            large = in_new_process(sort_file, many, method, 1)
            seconds = (f"{value:.2f}" for value in (later, first, large.result[0]))
            rows.append([f'`"{method}"`', *seconds, f"{large.peak_mb:.0f}"])
    header = [
        "Method",
        f"{FEW:,} cut-outs (s)",
        "First call, with imports (s)",
        f"{MANY:,} cut-outs, with imports (s)",
        f"Peak memory for {MANY:,} (MB)",
    ]
    return (
        f"Simulated cut-outs of three units, {spikes.n_samples} samples each; default settings, "
        f"count not given. Memory is that of the whole process. {machine()}.\n\n"
        + table(header, rows)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    publish("benchmarks.md", "methods", report(), write=parser.parse_args().write)
