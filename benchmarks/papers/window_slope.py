"""Dai and Luo's Tables III and IV on the Quiroga cut-outs, at true times, and on other data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

import mea_lab as ml
from mea_lab.methods.window_slope import slope_features

from ..page import table
from .sets import Labelled, other_sets, quiroga_sets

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
_BEFORE, _AFTER = 19, 45  # samples around the peak, as Wave_clus cuts its 64
HEADER = ["Waveform", "3 PCs", "Window slope", "Difference and window slope"]


def section() -> str:
    """Return this paper's part of benchmarks/papers/README.md."""
    detections = quiroga_sets()
    labelled = {name: each.true_spikes() for name, each in detections.items()}
    return f"""\
### The four representations (Tables III and IV)

The paper describes each spike in four ways, and clusters each by k-means with three clusters. Each
cell is the per cent of true spikes in the right cluster, with the paper's figure in brackets.

{_four_ways(labelled)}

On these sets the main claim reproduces. The two steps together beat the waveform and its principal
components (PCs), and by most where shapes are similar and noise is high. We do not reach the
paper's 99 % on every set, but this table does not follow its protocol. The next one does.

### The paper's protocol: cutting at the true times

The paper mentions no detector, so it presumably cut its spikes at the simulation's true times. It
also starts k-means from the first spike of each true class. We can do both on the one trace that is
at hand, 10 s of Easy1_noise01. The second row detects the spikes of the same trace by a threshold,
and leaves out detections that are no spike.

{_true_times()}

**With the paper's protocol its figure is reached.** But this set is easy for PCA too, and we lack
the traces of the difficult ones. Our shortfall on those may come from the way that their cut-outs
were made, so it is no evidence against the paper.

### Other data

**Our defaults were fitted to the 16 Quiroga sets**: the width of the windows, the place of their
edges, and the rule that picks a run of k-means. The first table therefore flatters them. The sets
below had no part in that. The count is given, and the last column is `ml.sort(..., "pca")`.

{_other_data()}

On all three public sets the method loses to PCA. The rows of white noise, simulated with three
distinct shapes, show its weak spot. A second difference amplifies fast noise, so noise that PCA
does not notice brings it down to guessing. The paper's robustness to noise holds for slow noise,
such as that of its benchmark.

### What the mean over the 16 sets depends on

{_variants(labelled, detections)}

- Both steps are needed. Neither the difference nor the window slope comes near the two together.
- The paper gives neither the width of the windows nor the place of their edges, and both matter.
- So does the start of k-means. The paper's start uses true labels and still fails on some sets.
- The method needs the count. Without it, it often chooses the wrong number of clusters."""


def _percent(spikes: ml.Spikes, true: np.ndarray, method: Any, **options: Any) -> float:
    found = ml.sort(spikes, method, progress=False, **options)
    return 100 * ml.metrics.label_accuracy(true, found.labels)


def _method(**options: Any) -> Score:
    return lambda spikes, true: _percent(spikes, true, "window_slope", **{"n_units": 3} | options)


def _pca(spikes: ml.Spikes, true: np.ndarray) -> float:
    return _percent(spikes, true, make_pipeline(PCA(3), ml.cluster.RestartedKMeans(3)))


def _true_start(spikes: ml.Spikes, true: np.ndarray, **options: Any) -> float:
    first = np.unique(true, return_index=True)[1]
    return _percent(spikes, true, "window_slope", start_spikes=first.tolist(), **options)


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
    return table(["Set", *HEADER], [*rows, ["**Mean of all 16**", *means]])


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


def _true_times() -> str:
    recording, truth = ml.datasets.quiroga_trace()
    rate, trace = recording.sampling_rate, recording.traces()[:, 0]
    peaks = np.round(truth.times * rate).astype(int)
    cut = ml.Spikes(trace[peaks[:, None] + np.arange(-_BEFORE, _AFTER)], rate, peak_index=_BEFORE)
    window_ms = (1000 * _BEFORE / rate, 1000 * _AFTER / rate)
    detected = ml.detect_spikes(recording, filter=None, window_ms=window_ms, progress=False)
    everything = ml.Sorting(detected.times, np.zeros(len(detected), int), rate)
    sets = {
        "At the true times": Labelled(cut, truth.labels),
        "Detected": Labelled(detected, ml.compare(everything, truth).true_labels).true_spikes(),
    }
    rows = [["The paper, on the whole 60 s", "", *PAPER["Easy1_noise01"]]]
    for name, (spikes, true) in sets.items():
        scores = [
            _true_start(spikes, true, order=0, slope_window_ms=None),
            _pca_from_true_start(spikes, true),
            _true_start(spikes, true, order=0),
            _true_start(spikes, true),
        ]
        rows.append([name, len(spikes), *(f"{score:.1f}" for score in scores)])
    return table(["Cut-outs", "Spikes", *HEADER], rows)


def _pca_from_true_start(spikes: ml.Spikes, true: np.ndarray) -> float:
    points = PCA(3, random_state=0).fit_transform(spikes.as_matrix())
    centres = points[np.unique(true, return_index=True)[1]]
    found = KMeans(len(centres), init=centres, n_init=1).fit_predict(points)
    return 100 * ml.metrics.label_accuracy(true, found)


def _other_data() -> str:
    sets = other_sets()
    for noise in (0.005, 0.02, 0.1):
        spikes, truth = ml.simulate.cutouts(noise=noise, background="white")
        sets[f"White noise of {noise}"] = Labelled(spikes, truth.labels)
    rows = []
    for name, each in sets.items():
        scores = [_percent(*each, way, n_units=each.n_units) for way in ("window_slope", "pca")]
        rows.append([name, each.n_units, *(f"{score:.1f}" for score in scores)])
    return table(["Set", "Units", "Difference and window slope", "PCA"], rows)
