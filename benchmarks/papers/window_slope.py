"""Dai and Luo's Tables III and IV on the Quiroga cut-outs, and what the result depends on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

import mea_lab as ml
from mea_lab.methods.window_slope import slope_features

from ..page import table

Labelled = tuple[ml.Spikes, np.ndarray]
Score = Callable[[ml.Spikes, np.ndarray], float]

# Raw waveform, PCA, window slope, and both steps, in per cent. The paper's sets with noise above
# 0.2 are not among the public cut-outs.
PAPER = {
    "Easy1_noise005": (99.4, 99.4, 97.4, 99.2),
    "Easy1_noise01": (98.4, 99.4, 97.4, 99.4),
    "Easy1_noise015": (98.4, 99.0, 96.0, 99.2),
    "Easy2_noise005": (98.4, 98.6, 99.6, 99.9),
    "Difficult1_noise005": (97.0, 97.4, 70.4, 99.2),
    "Difficult1_noise02": (32.6, 45.8, 57.0, 99.4),
    "Difficult2_noise015": (72.2, 85.4, 85.4, 100.0),
    "Difficult2_noise02": (73.2, 78.4, 78.4, 99.9),
}


def section() -> str:
    """Return the paper's part of docs/papers.md."""
    detections = {name: _load(name) for name in ml.datasets.QUIROGA_SETS}
    labelled = {n: (s.select(true >= 0), true[true >= 0]) for n, (s, true) in detections.items()}
    return "\n\n".join(
        [
            "### The four representations (Tables III and IV)",
            "Per cent of true spikes in the right cluster, with the paper's figure in brackets. "
            "All four columns use the same k-means with three clusters and no true label.",
            _four_ways(labelled),
            "The paper describes no detection step, and starts k-means from one spike of "
            "each true class. These cut-outs are a third party's threshold detections, overlaps "
            "included, without the detections that match no true spike.",
            "### What the mean over the 16 sets depends on",
            _variants(labelled, detections),
            "### Noise that is not smooth",
            "Per cent right on simulated cut-outs of three distinct shapes, count given.",
            _white_noise(),
            "### Findings",
            _FINDINGS,
        ]
    )


def _load(name: str) -> Labelled:
    spikes, truth = ml.datasets.quiroga_cutouts(name)
    return spikes, truth.labels


def _percent(spikes: ml.Spikes, true: np.ndarray, method: Any, **options: Any) -> float:
    found = ml.sort(spikes, method, progress=False, **options)
    return 100 * ml.metrics.label_accuracy(true, found.labels)


def _method(**options: Any) -> Score:
    return lambda spikes, true: _percent(spikes, true, "window_slope", **{"n_units": 3} | options)


def _pca(spikes: ml.Spikes, true: np.ndarray) -> float:
    return _percent(spikes, true, make_pipeline(PCA(3), ml.cluster.RestartedKMeans(3)))


def _true_start(spikes: ml.Spikes, true: np.ndarray) -> float:
    first = np.unique(true, return_index=True)[1]
    return _percent(spikes, true, "window_slope", start_spikes=first.tolist())


def _least_squares(spikes: ml.Spikes, true: np.ndarray) -> float:
    kmeans = KMeans(3, n_init=20, random_state=0)
    return _percent(spikes, true, make_pipeline(slope_features(spikes), kmeans))


def _moved(samples: int) -> Score:
    def score(spikes: ml.Spikes, true: np.ndarray) -> float:
        peak = spikes.peak_index + samples
        return _method()(ml.Spikes(spikes.waveforms, spikes.sampling_rate, peak_index=peak), true)

    return score


def _four_ways(sets: dict[str, Labelled]) -> str:
    ways = [_method(order=0, slope_window_ms=None), _pca, _method(order=0), _method()]
    ours = {name: [score(*data) for score in ways] for name, data in sets.items()}
    rows = [
        [name, *(f"{a:.1f} ({b:.1f})" for a, b in zip(ours[name], paper, strict=True))]
        for name, paper in PAPER.items()
    ]
    means = [f"**{mean:.1f}**" for mean in np.mean(list(ours.values()), axis=0)]
    header = ["Set", "Waveform", "3 PCs", "Window slope", "Difference and window slope"]
    return table(header, [*rows, ["**Mean of all 16**", *means]])


def _variants(labelled: dict[str, Labelled], detections: dict[str, Labelled]) -> str:
    variants = [
        ("Defaults, with `n_units=3`", _method(), labelled),
        ("The paper's start: the first spike of each true class", _true_start, labelled),
        ("The k-means run with the least sum of squares, of 20", _least_squares, labelled),
        ("Detections that match no true spike left in", _method(), detections),
        ("Count not given", _method(n_units=None), labelled),
        ("Second difference alone", _method(slope_window_ms=None), labelled),
        ("Windows of 2 samples, not 4", _method(slope_window_ms=2 / 24), labelled),
        ("Windows of 6 samples", _method(slope_window_ms=6 / 24), labelled),
        *((f"Windows moved by {n:+d} samples", _moved(n), labelled) for n in (-1, 1, 2)),
    ]
    rows = []
    for name, score, sets in variants:
        scores = [score(*data) for data in sets.values()]
        rows.append([name, f"{np.mean(scores):.1f}", f"{min(scores):.1f}"])
    return table(["Variant", "Mean (%)", "Worst set (%)"], rows)


def _white_noise() -> str:
    rows = []
    for noise in (0.005, 0.02, 0.1):
        spikes, truth = ml.simulate.cutouts(noise=noise, background="white")
        rows.append([noise, *(f"{score(spikes, truth.labels):.1f}" for score in (_pca, _method()))])
    return table(["White noise", "3 PCs", "Difference and window slope"], rows)


_FINDINGS = """\
- The main claim reproduces: the two steps together beat the waveform and PCA, and by most where \
shapes are similar and noise is high. The paper's 99 % and more on every set does not.
- Both steps are needed: neither the difference nor the window slope comes near the two together.
- The result depends on what the paper leaves open: the width of the windows and, more, where \
their edges fall on the spike.
- It also depends on the start of k-means. The paper's start uses the answer, yet it is no \
guarantee, and the run with the least sum of squares is sometimes the wrong one.
- The method needs the count. Silhouettes are a poor guide among these features.
- The claim of robustness to noise holds for this benchmark's noise, which is slow. A second \
difference amplifies fast noise, and white noise that PCA does not notice defeats the method."""
