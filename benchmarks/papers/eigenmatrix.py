"""Goh's experiments on simulated arrays: detection, calibration, events, overlaps, the image."""

import warnings
from functools import partial

import numpy as np

import mea_lab as ml
from mea_lab.simulate import SystemModel

from ..page import table

NOISES = (0.05, 0.10, 0.15, 0.20, 0.25)
FIXED = {"pooling_um": 0, "threshold": 5}
AS_WRITTEN = FIXED | {"matching": "plain", "silent": "zero", "upper_threshold": 50}
SHARE_AS_WRITTEN = 0.1
APART = [(250, 250), (1150, 450), (650, 1150)]
PAIRS = [(300, 320), (470, 450), (950, 900), (1080, 1060)]
PAPER_DETECTION = (  # Table 5.1: misses / false positives of the two sets of shapes
    ("0 / 33", "0 / 9", "0 / 0", "18 / 0", "66 / 0"),
    ("0 / 1", "0 / 0", "0 / 0", "8 / 0", "48 / 0"),
)

sort = partial(ml.sort, method="eigenmatrix", progress=False)


def calibrated(model: SystemModel, noise: float = 0.1, **options: object) -> ml.Templates:
    """Return templates from 3 s of stimuli at 10 Hz for each neuron."""
    return ml.calibrate(*model.stimulate(noise=noise, seed=1), progress=False, **options)


def calibrated_as_written(model: SystemModel, noise: float = 0.1) -> ml.Templates:
    """Return templates as the chapter makes them for its experiments on matching."""
    return calibrated(model, noise, share=SHARE_AS_WRITTEN, **FIXED)


def accuracy(sorting: ml.Sorting, truth: ml.Sorting) -> float:
    """Return the neurons' mean of tp / (tp + fp + fn), where label i must be neuron i."""
    scores = [ml.metrics.score_detection(sorting.train(i), truth.train(i)) for i in truth.unit_ids]
    return float(np.mean([s.hits / (s.hits + s.misses + s.false_positives) for s in scores]))


def detection_table() -> str:
    """Return the misses and false positives among 100 spikes that never overlap."""
    trains = [0.02 + np.arange(first, 100, 3) * 0.02 for first in range(3)]
    rows = []
    for number, paper in enumerate(PAPER_DETECTION):
        model = SystemModel(APART, shapes=ml.simulate.spike_shapes()[3 * number :][:3])
        ours = []
        for noise in NOISES:
            recording, truth = model.record(2.05, spike_times=trains, noise=noise)
            detections = ml.match.detect_peaks(recording)
            events = ml.match.event_matrices(detections, 1.5)
            score = ml.metrics.score_detection(events.times, truth.times, tolerance_ms=0.5)
            ours.append(f"{score.misses} / {score.false_positives}")
        rows += [[f"Set {number + 1}, paper", *paper], [f"Set {number + 1}, ours", *ours]]
    return table(["Misses / false positives at noise", *(f"{n:.2f}" for n in NOISES)], rows)


def share_table() -> str:
    """Return the size of the templates, and their stray electrodes, for three shares."""
    model, rows = ml.simulate.smiley(), []
    for noise in (0.10, 0.15):
        for others_hz in (0, 10):
            stimulated = model.stimulate(noise=noise, spontaneous_hz=others_hz, seed=1)
            templates = ml.calibrate(*stimulated, **FIXED, progress=False)
            out_of_reach = model.gains < 2.5 * templates.noise_levels
            kept = [templates.with_share(share).amplitudes > 0 for share in (0, 0.05, 0.10)]
            cells = [f"{k.sum(axis=1).mean():.1f} ({np.sum(k & out_of_reach)})" for k in kept]
            rows.append([f"{noise:.2f}", f"{others_hz} Hz", *cells])
    paper = ["0.10 and 0.15, paper", "", "false positives", "accurate", "less resolution"]
    return table(["Noise", "Other neurons", "0 %", "5 %", "10 %"], [paper, *rows])


def window_table() -> str:
    """Return the events for each spike, and the accuracy, against the event window."""
    model, windows = ml.simulate.smiley(), (0.1, 0.2, 0.5, 1.0, 1.5)
    recording, truth = model.record(7.0)
    detections = ml.match.detect_peaks(recording)
    ratios = [len(ml.match.event_matrices(detections, w)) / len(truth) for w in windows]
    rows = [["Events for each spike", *(f"{ratio:.2f}" for ratio in ratios)]]
    ways = {
        "as written": AS_WRITTEN | {"templates": calibrated_as_written(model)},
        "default": {"templates": calibrated(model)},
    }
    for name, options in ways.items():
        results = [sort(recording, event_window_ms=w, **options) for w in windows]
        rows.append([f"Accuracy, {name}", *(f"{accuracy(r, truth):.3f}" for r in results)])
    return table(["Event window (ms)", *windows], rows)


def overlap_table() -> str:
    """Return the accuracy on two pairs of neighbours that always fire together."""
    model, beat = SystemModel(PAIRS), np.arange(0.05, 5, 0.1)
    templates, literal, late = calibrated(model), calibrated_as_written(model), 0.0002
    cases = (
        ("1, 2 at once; later 3, 4 0.2 ms apart", (0, 0, 0.05, 0.05 + late), 0.5, "resolved"),
        ("The same", (0, 0, 0.05, 0.05 + late), 0.2, "not tried"),
        ("All at once, but 1, 2 0.2 ms apart", (0, late, 0, 0), 0.5, "neuron 1 partly lost"),
        ("The same", (0, late, 0, 0), 0.2, "more of neuron 1"),
        (
            "1, 2 0.4 ms apart, and later 3, 4",
            (0, 2 * late, 0.05, 0.05 + 2 * late),
            0.5,
            "not tried",
        ),
    )
    rows = []
    for name, delays, window, paper in cases:
        recording, truth = model.record(5.1, spike_times=[beat + delay for delay in delays])
        results = [
            sort(recording, templates=literal, event_window_ms=window, **AS_WRITTEN),
            sort(recording, templates=templates, event_window_ms=window),
            ml.match.sort_by_waveforms(recording, templates, progress=False),
        ]
        rows.append([name, window, paper, *(f"{accuracy(r, truth):.3f}" for r in results)])
    header = ["Neurons 1 to 4", "Window (ms)", "Paper", "As written", "Default", "Full waveforms"]
    return table(header, rows)


def smiley_table() -> str:
    """Return accuracy and image correlation against the noise, with the rivals' accuracy."""
    model, columns = ml.simulate.smiley(), []
    for noise in NOISES:
        templates, (recording, truth) = calibrated(model, noise), model.record(7.0, noise=noise)
        default = sort(recording, templates=templates)
        chapters = calibrated_as_written(model, noise)
        literal = sort(recording, templates=chapters, **AS_WRITTEN)
        detected = ml.match.event_matrices(ml.match.detect_peaks(recording))
        misses = ml.metrics.score_detection(detected.times, truth.times).missed
        by_ica = ml.match.sort_by_ica(recording, len(model), progress=False)
        images = [templates.image(sorting) for sorting in (truth, default, literal)]
        images.append(templates.rates(truth) @ model.gains)
        correlations = np.corrcoef(images)[0]
        columns.append(
            {
                "Share of spikes with an event, as written": 1 - misses.mean(),
                "Accuracy, as written": accuracy(literal, truth),
                "Accuracy, default": accuracy(default, truth),
                "Accuracy, full waveforms": accuracy(
                    ml.match.sort_by_waveforms(recording, templates, progress=False), truth
                ),
                "Accuracy, ICA": ml.compare(by_ica, truth, min_agreement=0).mean_accuracy,
                "Image correlation, default": correlations[1],
                "Image correlation, as written": correlations[2],
                "Image, default, against the model's own": np.corrcoef(images)[1, 3],
            }
        )
    rows = [[name, *(f"{column[name]:.3f}" for column in columns)] for name in columns[0]]
    return table(["Noise", *(f"{noise:.2f}" for noise in NOISES)], rows)


def section() -> str:
    """Return this paper's part of benchmarks/papers/README.md."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.DataWarning)  # faint neurons are the point of some rows
        return f"""\
All data are simulated by the chapter's model: 60 electrodes at 10 kHz, α = 500 µm, β = 0.5 µs/µm.
The spike shapes and the neurons' coordinates are ours, as the chapter shows its own only in
figures. Noise is given as a share of a spike's height at the cell.

**"As written"** is the chapter's plain loop, which subtracts amplitudes, on templates calibrated at
a share of 10 %.
[The method's page](../../docs/methods/eigenmatrix.md#the-chapters-method-as-written) has the
call, and says what is still ours in it. **"Default"** is what `ml.sort` does otherwise. A neuron's
accuracy is hits / (hits + misses + false spikes), where a hit lies within 0.4 ms of a true spike.
The tables give the mean over the neurons.

### Detection (Table 5.1)

Three neurons that lie far apart fire 100 spikes, with two sets of shapes. Detections within 1.5 ms
count as one.

{detection_table()}

The pattern of misses reproduces. The chapter's false positives are the rebounds that follow large
spikes, which our detector recognises and drops. Its last entry cannot be right, as it lists 62
detected and 48 missed of 100.

### Calibration share (Figure 5.23)

An electrode enters a template if it answers more than some share of the stimuli. Each cell gives
the mean number of electrodes in a template. In brackets is the number of stray ones in all eight
templates: those on which the neuron's true peak is under 2.5 noise levels.

{share_table()}

As in the chapter, a higher share gives smaller templates with fewer strays. We count only
detections within 1 ms of the evoked spike, so noise alone seldom adds a stray electrode. Other
neurons that fire meanwhile do.

### Event window (Figures 5.24 and 5.25)

Peaks that lie within the event window of a higher one make one event. The neurons are those of
[the smiley face](#the-smiley-face-figure-533), at noise 0.10.

{window_table()}

The chapter's curve has no numbers, but the same shape: events multiply as the window shrinks.

### Overlapping pairs (Figures 5.29 to 5.31)

Neurons 1 and 2 are neighbours, and so are 3 and 4. The chapter shows rasters, not scores.

{overlap_table()}

**As written, the chapter's findings reproduce.** The first case is resolved, the second only in
part, and there the shorter window helps. The default resolves both. The last row is a limit of any
matching of peaks: the first neuron's rebound cancels the second one's trough.

### The smiley face (Figure 5.33)

Eight neurons fire at 10 Hz for 7 s, after 30 stimuli each. The chapter tries noise 0.10 alone. It
reports an accurate raster and a recovered face, without a number. Full waveforms and ICA are
[the two rivals](../../docs/methods/eigenmatrix.md#the-rivals); ICA is told the number of neurons.

{smiley_table()}

At the chapter's noise its claim holds. In stronger noise the plain loop loses spikes that it did
detect. A template holds every electrode that sometimes answers, but few of them cross the threshold
in any one event, so the blank template fits better.

The image correlation compares the rebuilt face with the one that the true rates give with the same
templates. It is lenient: losing the same share of every neuron's spikes does not change it. The
last row uses the model's own amplitudes instead, and so also judges the calibration."""
