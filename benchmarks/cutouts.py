"""Accuracy of "auto" on public cut-outs and traces: ``python -m benchmarks.cutouts``."""

import argparse
import contextlib
import io
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

import mea_lab as ml

from .page import publish, table

# Not offered for download, as their licence is unverified; docs/benchmarks.md says where they are.
OTHER_SETS = ("pedreira/units4", "pedreira/units12", "martinez/simulation0")
Labelled = tuple[ml.Spikes, np.ndarray]


def mountainsort5(spikes: ml.Spikes) -> np.ndarray:
    """Return the labels of MountainSort5's clustering, on ten principal components."""
    from mountainsort5.core.compute_pca_features import compute_pca_features
    from mountainsort5.core.isosplit6_subdivision_method import isosplit6_subdivision_method

    with contextlib.redirect_stdout(io.StringIO()):
        features = compute_pca_features(spikes.as_matrix().copy(), npca=10)
        return isosplit6_subdivision_method(features, npca_per_subdivision=10)


METHODS: dict[str, Callable[[ml.Spikes], np.ndarray]] = {
    '"auto"': lambda spikes: ml.sort(spikes, progress=False).labels,
    "MountainSort5's clustering": mountainsort5,
    '"pca"': lambda spikes: ml.sort(spikes, "pca", progress=False).labels,
}


def labelled_sets() -> dict[str, list[Labelled]]:
    """Return the cut-outs and true labels of each column of the table that is at hand."""
    quiroga = map(ml.datasets.quiroga_cutouts, ml.datasets.QUIROGA_SETS)
    sets = {"Quiroga, mean of 16": [(spikes, truth.labels) for spikes, truth in quiroga]}
    for name in OTHER_SETS:
        stem = Path(os.environ.get("MEA_LAB_DATA", "")) / name
        if Path(f"{stem}_spikes.npy").exists():
            spikes = ml.Spikes(np.load(f"{stem}_spikes.npy"), 24_000)
            sets[name] = [(spikes, np.load(f"{stem}_labels.npy").astype(int))]
    return sets


def cutout_table() -> str:
    """Return the share of true spikes that each method puts in the right cluster."""
    sets = labelled_sets()
    rows = []
    for name, method in METHODS.items():
        scores = [
            np.mean([ml.metrics.label_accuracy(true, method(spikes)) for spikes, true in pairs])
            for pairs in sets.values()
        ]
        rows.append([name, *(f"{score:.3f}" for score in scores)])
    return table(["Method, count not given", *sets], rows)


def trace_table() -> str:
    """Return what "auto" finds in the two public traces."""
    recording, truth = ml.datasets.quiroga_trace()
    simulated = ml.sort(recording, progress=False)
    accuracy = ml.compare(simulated, truth).mean_accuracy
    locust = ml.sort(ml.datasets.locust(), progress=False)
    trains = [locust.train(unit) for unit in locust.unit_ids]
    clean = sum(len(train) >= 30 and np.mean(np.diff(train) < 0.002) < 0.01 for train in trains)
    rows = [
        [
            "Quiroga Easy1, simulated, 3 neurons",
            len(simulated.unit_ids),
            f"mean accuracy {accuracy:.3f}",
        ],
        [
            "Locust tetrode, recorded",
            len(trains),
            f"{clean} have 30 spikes or more and under 1 % of intervals below 2 ms",
        ],
    ]
    return table(["Trace", "Units", "Result"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md")
    text = f"{cutout_table()}\n\n{trace_table()}"
    publish("benchmarks.md", "cutouts", text, write=parser.parse_args().write)
