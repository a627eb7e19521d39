"""Hulata, Segev and Ben-Jacob (2002): Table 1, Fig. 16 and the limit of detection, repeated."""

from itertools import pairwise

import numpy as np
from sklearn.decomposition import PCA

import mea_lab as ml
from mea_lab.cluster import NoiseClassKMeans
from mea_lab.core.arrays import Array
from mea_lab.features import WaveletPackets
from mea_lab.methods.wavelet_packets import NOISE_EXCESS

from ..page import table

RATE = 12_000
N_TRAIN = 2000
THRESHOLD = 3.0
SEEDS = range(5)
CHOICES = {
    "the paper's nine packets": "paper",
    "nine discriminant packets": "discriminant",
    "nine plain wavelets": "wavelets",
}
TWO_PCS = "two principal components"
# In %: detected, correct, overlaps detected, overlaps correct, noise accepted; energy kept.
PAPER = {
    "the paper's nine packets": ((92, 87, 74, 66, "under 2"), 84),
    "nine plain wavelets": ((91, 75, 73, 45, 7), 81),
    TWO_PCS: ((59, 42, 50, 26, 34), 86),
}


def five_neurons(seed: int) -> tuple[ml.Spikes, ml.Sorting]:
    """Return the events of a simulated electrode like the paper's, in 128 samples, and truth."""
    recording, truth = ml.simulate.electrode(
        5,
        duration=80,
        sampling_rate=RATE,
        amplitudes=[160, 130, 100, 70, 55],
        background="spikes",
        overlaps=0.15,
        seed=seed,
    )
    half_ms = 64_000 / RATE
    options = {"detector": "packets", "dead_time_ms": 0.5, "window_ms": (half_ms, half_ms)}
    return ml.detect_spikes(recording, threshold=THRESHOLD, progress=False, **options), truth


def scores(times: Array, labels: Array, truth: ml.Sorting) -> list[float]:
    """Return the first five figures of `PAPER` after the training set, and the % of overlaps."""
    times, labels = times[N_TRAIN:], labels[N_TRAIN:]
    later = truth.times >= times[0]
    truth = ml.Sorting(truth.times[later], truth.labels[later], RATE)
    result = ml.compare(ml.Sorting(times, labels, RATE), truth, min_agreement=0, overlap_ms=1.5)
    detected = ~ml.metrics.score_detection(times[labels >= 0], truth.times).missed
    is_noise = ml.metrics.score_detection(times, truth.times).spurious
    correct, overlapping = ~result.missed, result.overlapping
    marks = (detected, correct, detected[overlapping], correct[overlapping], labels[is_noise] >= 0)
    return [100 * mark.mean() for mark in (*marks, overlapping)]


def five_neuron_tables() -> tuple[str, str, float]:
    """Return Table 1 and the energies of Fig. 16 beside ours, and our share of overlaps."""
    results: dict[tuple[str, bool], list[list[float]]] = {}
    energies: dict[str, list[float]] = {}
    for seed in SEEDS:
        spikes, truth = five_neurons(seed)
        rows = spikes.as_matrix()
        training = rows[:N_TRAIN]
        heights = np.abs(training[:, spikes.peak_index]) / spikes.noise_levels[0]
        faint = heights < THRESHOLD + NOISE_EXCESS
        strongest = training[heights > np.quantile(heights, 0.9)]
        extractors = {(TWO_PCS, False): PCA(2, random_state=0)} | {
            (name, scaled): WaveletPackets(RATE, choice, standardize=scaled, n_groups=6)
            for scaled in (False, True)
            for name, choice in CHOICES.items()
        }
        for (name, scaled), features in extractors.items():
            points = features.fit(training).transform(rows)
            clusters = NoiseClassKMeans(5).fit(points[:N_TRAIN], faint=faint)
            figures = scores(spikes.times, clusters.predict(points), truth)
            results.setdefault((name, scaled), []).append(figures)
            if not scaled:
                kept = np.square(strongest @ features.components_.T).sum()
                energies.setdefault(name, []).append(100 * kept / np.square(strongest).sum())

    lines = []
    for name in (*CHOICES, TWO_PCS):
        if name in PAPER:
            lines.append([name, "paper", *PAPER[name][0]])
        for scaled, source in ((False, "ours"), (True, "ours, standardised")):
            if (name, scaled) in results:
                runs = np.array(results[name, scaled])
                cells = [f"{mean:.0f}" for mean in runs.mean(axis=0)[:5]]
                cells[1] += f" ({runs[:, 1].min():.0f} to {runs[:, 1].max():.0f})"
                lines.append([name, source, *cells])
    header = ["Features", "", "Detected", "Correct (range over seeds)", "Overlaps detected"]
    sorting = table([*header, "Overlaps correct", "Noise accepted"], lines)
    energy = table(
        ["Features", "Paper", "Ours"],
        [
            [name, PAPER[name][1] if name in PAPER else "", f"{np.mean(energies[name]):.0f}"]
            for name in (*CHOICES, TWO_PCS)
        ],
    )
    return sorting, energy, float(np.mean(results[TWO_PCS, False], axis=0)[5])


def close_pairs_table() -> str:
    """Return how often both spikes of a pair are found, by their distance."""
    recording, truth = ml.simulate.electrode(
        2, duration=120, sampling_rate=RATE, noise=0.05, overlaps=0.8, shapes="similar", seed=0
    )
    gaps_ms = 1000 * np.diff(truth.times)
    edges = [0.2, 0.4, 0.5, 0.6, 0.8, 1.0]
    bins = list(pairwise(edges))
    lines = []
    for detector, dead_time_ms in (("packets", 0.5), ("amplitude", 0.5), ("amplitude", 1.0)):
        options = {"detector": detector, "dead_time_ms": dead_time_ms, "progress": False}
        times = ml.detect_spikes(recording, **options).times
        found = ~ml.metrics.score_detection(times, truth.times).missed
        both = found[:-1] & found[1:]
        shares = [both[(gaps_ms >= low) & (gaps_ms < high)].mean() for low, high in bins]
        lines.append([f"{detector}, {dead_time_ms:g} ms", *(f"{100 * s:.0f}" for s in shares)])
    return table(["Detector, dead time", *(f"{low:g} to {high:g} ms" for low, high in bins)], lines)


def quiroga_table() -> str:
    """Return the mean accuracy over the 16 sets for each choice of packets."""
    sets = []
    for name in ml.datasets.QUIROGA_SETS:
        spikes, truth = ml.datasets.quiroga_cutouts(name)
        sets.append((spikes.select(truth.labels >= 0), truth.labels[truth.labels >= 0]))

    def accuracy(method: str, **options: object) -> str:
        found = [ml.sort(spikes, method, progress=False, **options).labels for spikes, _ in sets]
        each = map(ml.metrics.label_accuracy, (true for _, true in sets), found)
        return f"{np.mean(list(each)):.3f}"

    lines = [
        [name]
        + [
            accuracy("wavelet_packets", n_units=3, packets=choice, standardize=s)
            for s in (False, True)
        ]
        for name, choice in CHOICES.items()
    ]
    lines.append([TWO_PCS, accuracy("pca", n_units=3, n_components=2), ""])
    lines.append(["nine discriminant packets, count not given", "", accuracy("wavelet_packets")])
    return table(["Features", "As in the paper", "Standardised"], lines)


def section() -> str:
    """Return this paper's part of docs/papers.md."""
    sorting, energy, overlaps = five_neuron_tables()
    return f"""\
### Five neurons, overlaps and noise events (Table 1)

In % of the true spikes; the last column is in % of the noise events.

{sorting}

The paper scored 400 spikes, a quarter of them within 1.5 ms of another, and 400 noise events from
one unpublished recording, against labels given by eye. Ours is a simulated electrode at 12 kHz
with five neurons of 55 to 160 µV over 10 µV of distant spikes, and {overlaps:.0f} % overlaps; means
of {len(SEEDS)} seeds. Detection is by packet (2,0) at 3 noise levels, and windows have 128 samples.
The first {N_TRAIN} events train every method without labels, and only later ones are scored. Spikes
that were never detected count as errors.

The share of spikes sorted correctly reproduces, and two principal components do worse, though by
less than in the paper. **The lead of packets over plain wavelets does not reproduce**, overlaps
included; what remains of it is fewer accepted noise events when unscaled. The paper's nine were
chosen with labels for the very neurons that it scored. We sort fewer overlaps than the paper, as
ours include pairs under 0.5 ms apart, which the method cannot detect.

### Energy of the strongest spikes that the features hold (Fig. 16)

In % of the energy in the window, for the largest tenth of the events.

{energy}

### Two spikes close together (section 5.1)

The share of pairs, in %, of which both spikes are found; simulated, two similar neurons.

{close_pairs_table()}

The limit of 0.5 ms reproduces. It comes from the dead time: a plain threshold reaches it too.

### The 16 Quiroga sets

Mean accuracy on the labelled cut-outs, with three units asked for and no label seen. The paper
did not use these data. The default is nine discriminant packets, standardised.

{quiroga_table()}

With the paper's unscaled distances, packets do no better than principal components, because the
slow packets hold most of the noise. Dividing each coefficient by its spread makes the difference,
and then the paper's nine, chosen for other neurons, do almost as well as learned ones."""
