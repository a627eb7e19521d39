"""Hulata, Segev and Ben-Jacob (2002): Table 1, Fig. 16 and the limit of detection, repeated."""

from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA

import mea_lab as ml
from mea_lab.cluster import NoiseClassKMeans
from mea_lab.core.arrays import Array
from mea_lab.features import WaveletPackets
from mea_lab.methods.wavelet_packets import NOISE_EXCESS

from ..page import table
from .sets import quiroga_sets

RATE = 12_000
AMPLITUDES = (160, 130, 100, 70, 55)  # µV
N_NEURONS = NOISE = len(AMPLITUDES)  # noise events are the group after the last neuron
N_TRAIN = 2000
N_EXAMPLES = 100  # of each group, for the discriminant basis
MOST_CENTRES = 30
THRESHOLD = 3.0
SEEDS = range(5)
PACKETS, NINE, WAVELETS = "nine discriminant packets", "the paper's nine", "nine plain wavelets"
CHOICES = {PACKETS: "discriminant", NINE: "paper", WAVELETS: "wavelets"}
TWO_PCS = "two principal components"
# In %: detected, correct, overlaps detected, overlaps correct, noise accepted; energy kept.
PAPER = {
    PACKETS: ((92, 87, 74, 66, "under 2"), 84),
    WAVELETS: ((91, 75, 73, 45, 7), 81),
    TWO_PCS: ((59, 42, 50, 26, 34), 86),
}
COLUMNS = ["Detected", "Correct", "Overlaps detected", "Overlaps correct", "Noise accepted"]


class Electrode:
    """The events of a simulated electrode like the paper's, in 128 samples, and their truth."""

    def __init__(self, recording: ml.Recording, truth: ml.Sorting) -> None:
        half_ms = 64_000 / RATE
        options = {"detector": "packets", "dead_time_ms": 0.5, "window_ms": (half_ms, half_ms)}
        spikes = ml.detect_spikes(recording, threshold=THRESHOLD, progress=False, **options)
        self.times, self.rows, self.truth = spikes.times, spikes.as_matrix(), truth
        self.training = self.rows[:N_TRAIN]
        self.heights = np.abs(self.training[:, spikes.peak_index]) / spikes.noise_levels[0]
        everything = ml.Sorting(self.times, np.zeros(len(spikes), int), RATE)
        true = ml.compare(everything, truth).true_labels[:N_TRAIN]
        self.groups = np.where(true < 0, NOISE, true)

    def features(self, name: str, *, labelled: bool, standardize: bool = False) -> Any:
        """Return an extractor fitted to the training events, or to labelled examples of them."""
        if name == TWO_PCS:
            return PCA(2, random_state=0).fit(self.training)
        features = WaveletPackets(RATE, CHOICES[name], standardize=standardize, n_groups=NOISE + 1)
        examples = np.full(N_TRAIN, -1)
        for group in range(NOISE + 1):
            examples[np.flatnonzero(self.groups == group)[:N_EXAMPLES]] = group
        return features.fit(self.training, examples if labelled else None)

    def by_eye(self, features: Any) -> Array:
        """Label all events as section 5.3 does; the training labels stand in for the eye."""
        points = features.transform(self.rows)
        for n_centres in range(NOISE + 1, MOST_CENTRES + 1):
            kmeans = KMeans(n_centres, n_init=4, random_state=0).fit(points[:N_TRAIN])
            members = (self.groups[kmeans.labels_ == centre] for centre in range(n_centres))
            names = np.array([np.bincount(groups).argmax() for groups in members])
            if len(set(names)) == NOISE + 1:
                break
        return np.where(names == NOISE, -1, names)[kmeans.predict(points)]

    def by_rule(self, features: Any) -> Array:
        """Label all events with the library's k-means, which sees no label."""
        points, faint = features.transform(self.rows), self.heights < THRESHOLD + NOISE_EXCESS
        return NoiseClassKMeans(N_NEURONS).fit(points[:N_TRAIN], faint=faint).predict(points)

    def scores(self, labels: Array) -> Array:
        """Return the figures of `COLUMNS` for the events after the training set."""
        times, labels = self.times[N_TRAIN:], labels[N_TRAIN:]
        later = self.truth.times >= times[0]
        truth = ml.Sorting(self.truth.times[later], self.truth.labels[later], RATE)
        result = ml.compare(ml.Sorting(times, labels, RATE), truth, min_agreement=0, overlap_ms=1.5)
        detected = ~ml.metrics.score_detection(times[labels >= 0], truth.times).missed
        accepted = labels[ml.metrics.score_detection(times, truth.times).spurious] >= 0
        correct, overlapping = ~result.missed, result.overlapping
        marks = (detected, correct, detected[overlapping], correct[overlapping], accepted)
        return np.array([100 * mark.mean() for mark in marks])

    def energy_kept(self, features: Any) -> float:
        """Return the % of the energy of the largest tenth of the events that the features hold."""
        strongest = self.training[self.heights > np.quantile(self.heights, 0.9)]
        kept = np.square(strongest @ features.components_.T).sum()
        return float(100 * kept / np.square(strongest).sum())


def like_the_papers(seed: int, n_firings: int = 3200) -> Electrode:
    """Return an electrode on which a quarter of the spikes lie 0.5 to 1.5 ms from another."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(0.008 + rng.exponential(0.017, n_firings))
    neurons = rng.integers(N_NEURONS, size=n_firings)
    is_pair = rng.random(n_firings) < 1 / 7  # 2 of every 8 spikes
    followers = (neurons[is_pair] + rng.integers(1, N_NEURONS, is_pair.sum())) % N_NEURONS
    times = np.append(times, times[is_pair] + rng.uniform(0.0005, 0.0015, is_pair.sum()))
    neurons = np.append(neurons, followers)
    model = ml.simulate.SystemModel(
        np.zeros((N_NEURONS, 2)),
        ml.Layout([[0, 0]]),
        shapes=ml.simulate.spike_shapes(N_NEURONS),
        amplitudes=AMPLITUDES,
    )
    trains = [times[neurons == neuron] for neuron in range(N_NEURONS)]
    options: dict[str, Any] = {"sampling_rate": RATE, "background": "spikes", "seed": rng}
    return Electrode(*model.record(times.max() + 0.02, spike_times=trains, **options))


def with_closer_overlaps(seed: int) -> Electrode:
    """Return an electrode on which 15 % of the spikes lie 0 to 1 ms from another."""
    options: dict[str, Any] = {"background": "spikes", "overlaps": 0.15, "amplitudes": AMPLITUDES}
    scene = ml.simulate.electrode(N_NEURONS, duration=80, sampling_rate=RATE, seed=seed, **options)
    return Electrode(*scene)


def cells(runs: list[Array]) -> list[str]:
    """Return the means of `COLUMNS` over the seeds, with the range of the two that matter most."""
    return [
        f"{each.mean():.0f}" + (f" ({each.min():.0f} to {each.max():.0f})" if i in (1, 3) else "")
        for i, each in enumerate(np.transpose(runs))
    ]


def paper_protocol_table(electrodes: list[Electrode]) -> str:
    """Return Table 1 beside our repetition of it."""
    rows = []
    for name in (*CHOICES, TWO_PCS):
        rows += [[name, "paper", *PAPER[name][0]]] if name in PAPER else []
        runs = [e.scores(e.by_eye(e.features(name, labelled=True))) for e in electrodes]
        rows.append([name, "ours", *cells(runs)])
    return table(["Features", "", *COLUMNS], rows)


def by_rule_table(electrodes: list[Electrode], *, labelled: bool) -> str:
    """Return the same figures with the library's k-means, unscaled and standardised."""
    ways = [(name, False) for name in (PACKETS, WAVELETS, TWO_PCS)]
    rows = []
    for name, scaled in [*ways, (PACKETS, True), (WAVELETS, True)]:
        fitted = [(e, e.features(name, labelled=labelled, standardize=scaled)) for e in electrodes]
        runs = [e.scores(e.by_rule(features)) for e, features in fitted]
        rows.append([name + ", standardised" * scaled, *cells(runs)])
    return table(["Features", *COLUMNS], rows)


def energy_table(electrodes: list[Electrode]) -> str:
    """Return the energies of Fig. 16 beside ours."""
    rows = []
    for name, (_, paper) in PAPER.items():
        kept = [e.energy_kept(e.features(name, labelled=True)) for e in electrodes]
        rows.append([name, paper, f"{np.mean(kept):.0f}"])
    return table(["Features", "Paper", "Ours"], rows)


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
    sets = [each.true_spikes() for each in quiroga_sets().values()]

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
    return table(["Features", "Unscaled", "Standardised"], lines)


def section() -> str:
    """Return this paper's part of benchmarks/papers/README.md."""
    electrodes = [like_the_papers(seed) for seed in SEEDS]
    return f"""\
### Table 1, by the paper's protocol

The paper scored 400 spikes and 400 noise events of one recording, which is not public. We simulate
an electrode like it: five neurons of 55 to 160 µV at 12 kHz, over 10 µV of distant spikes. The rest
follows the paper:

- A quarter of the spikes are *overlaps*, 0.5 to 1.5 ms from another spike.
- Events are detected with packet (2,0) at 3 noise levels, and cut to 128 samples.
- **True labels train the method.** The discriminant packets are chosen on {N_EXAMPLES} labelled
  events of each neuron and of the noise.
- Plain k-means runs on the first {N_TRAIN} events. The authors add centres until, by eye, every
  neuron stands apart. We add them until each neuron is the majority of some cluster.
- Only later events are scored, so none of their labels was seen.

Figures are in % of the true spikes, and a spike that was never detected counts as an error. "Noise
accepted" is the % of noise events that were given to a neuron. Each is the mean of {len(SEEDS)}
seeds, with the range in brackets. "The paper's nine" are the packets that it chose for its neurons.

{paper_protocol_table(electrodes)}

**The lead of packets over plain wavelets reproduces**, on all spikes and on overlaps, though on
overlaps it is smaller than in the paper. Two principal components also lose to the packets, by much
less than there. The paper's rejection of noise does not reproduce with our stand-in for the eye,
which stops adding centres as soon as every neuron has one.

### The same, with our k-means

The library's k-means has a class for noise and needs no eye. Here it sorts the same events on the
same features. "Standardised" divides each feature by its spread, which the paper does not do.

{by_rule_table(electrodes, labelled=True)}

Packets still lead on overlaps, by less. Standardising gains more than the choice of features does,
and brings the accepted noise near the paper's figure.

### Our protocol: no labels, and closer overlaps

This is how `ml.sort` works, as it has no labels to choose packets with. Here 15 % of the spikes lie
0 to 1 ms from another. Half of those are under 0.5 ms apart, which the method cannot detect.

{by_rule_table([with_closer_overlaps(seed) for seed in SEEDS], labelled=False)}

Here packets have no lead over plain wavelets. This is a finding about use without labels and with
closer overlaps, and does not contradict the paper.

### Energy of the strongest spikes that the features hold (Fig. 16)

The energy of a cut-out is the sum of its squared samples. This is the % of it that the features
keep, for the largest tenth of the events.

{energy_table(electrodes)}

### Two spikes close together (section 5.1)

Two similar simulated neurons fire in pairs. Each cell is the % of pairs of which both spikes are
found. The dead time is the shortest gap that a detector allows between two events.

{close_pairs_table()}

The paper's limit of 0.5 ms reproduces. It comes from the dead time: a plain threshold reaches it
too.

### The 16 Quiroga sets

The paper did not use these data. Each cell is the mean share of true spikes in the right cluster,
with three units asked for. The default is nine discriminant packets, standardised.

{quiroga_table()}

Unscaled, packets do no better than principal components, because the slow packets hold most of the
noise. Standardising makes the difference. After it the paper's nine, which were chosen for other
neurons, do almost as well as packets that are chosen anew."""
