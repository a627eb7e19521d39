"""Goh's experiments on simulated arrays: detection, calibration, events, overlaps, image, time."""

import time
import warnings
from functools import partial

import numpy as np

import mea_lab as ml
from mea_lab.core.arrays import Array
from mea_lab.simulate import SystemModel

from ..page import machine, table

NOISES = (0.05, 0.10, 0.15, 0.20, 0.25)
FIXED = {"pooling_um": 0, "threshold": 5}
AS_WRITTEN = FIXED | {"silent": "zero", "pulse_ms": 0.25}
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
    templates, (recording, truth) = calibrated(model), model.record(7.0)
    detections = ml.match.detect_peaks(recording)
    ratios = [len(ml.match.event_matrices(detections, w)) / len(truth) for w in windows]
    rows = [["Events for each spike", *(f"{ratio:.2f}" for ratio in ratios)]]
    for name, options in (("as written", AS_WRITTEN), ("default", {})):
        results = [
            sort(recording, templates=templates, event_window_ms=w, **options) for w in windows
        ]
        rows.append([f"Accuracy, {name}", *(f"{accuracy(r, truth):.3f}" for r in results)])
    return table(["Event window (ms)", *windows], rows)


def overlap_table() -> str:
    """Return the accuracy on two pairs of neighbours that always fire together."""
    model, beat = SystemModel(PAIRS), np.arange(0.05, 5, 0.1)
    templates, late = calibrated(model, share=0.1), 0.0002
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
            sort(recording, templates=templates, event_window_ms=window, **AS_WRITTEN),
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
        literal = sort(recording, templates=calibrated(model, noise, **FIXED), **AS_WRITTEN)
        by_ica = ml.match.sort_by_ica(recording, len(model), progress=False)
        images = [templates.image(sorting) for sorting in (truth, default, literal)]
        images.append(templates.rates(truth) @ model.gains)
        correlations = np.corrcoef(images)[0]
        columns.append(
            {
                "Accuracy, default": accuracy(default, truth),
                "Accuracy, as written": accuracy(literal, truth),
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


def seconds_of(work: partial) -> float:
    """Return the least wall-clock time of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_table() -> str:
    """Return the time of a whole sort against the duration, beside that of full waveforms."""
    model, durations = ml.simulate.smiley(), np.array([3, 5, 7, 9, 11, 30, 60])
    templates, (whole, _) = calibrated(model), model.record(durations.max())
    parts = [whole.between(0, duration) for duration in durations]
    ours = np.array([seconds_of(partial(sort, p, templates=templates, n_jobs=1)) for p in parts])
    by_waveforms = partial(ml.match.sort_by_waveforms, n_jobs=1, progress=False)
    rival = [seconds_of(partial(by_waveforms, part, templates)) for part in parts]
    rows = [
        ["Times real time, paper", *["about 3"] * 5, "", ""],
        ["Times real time, ours", *(f"{speed:.0f}" for speed in durations / ours)],
        ["Eigenmatrix (ms)", *(f"{1000 * seconds:.0f}" for seconds in ours)],
        ["Full waveforms (ms)", *(f"{1000 * seconds:.0f}" for seconds in rival)],
    ]
    slope, offset = 1000 * np.polyfit(durations, ours, 1)
    line = (
        f"A straight line of {offset:.0f} ms plus {slope:.1f} ms for each second fits with "
        f"R² = {np.corrcoef(durations, ours)[0, 1] ** 2:.3f}."
    )
    return f"{table(['Duration (s)', *durations], rows)}\n\n{line}"


def online_table() -> str:
    """Return how well matching in blocks agrees with the offline result, and what a block costs."""
    model, rows = ml.simulate.smiley(), []
    templates, (recording, _) = calibrated(model), model.record(7.0)
    offline, traces = sort(recording, templates=templates), recording.traces()
    for latency_ms, block_ms in ((1, 1), (2, 1), (5, 1), (5, 10)):
        matcher = ml.match.OnlineMatcher(templates, recording, latency_ms=latency_ms)
        found: list[tuple[Array, Array]] = []
        costs = []
        for block in np.split(traces, 7000 // block_ms):
            start = time.perf_counter()
            found.append(matcher.push(block))
            costs.append(1000 * (time.perf_counter() - start))
        online = ml.Sorting(*map(np.concatenate, zip(*found, matcher.flush(), strict=True)))
        spent = (f"{value:.2f}" for value in np.quantile(costs, [0.5, 0.99]))
        rows.append([latency_ms, block_ms, f"{accuracy(online, offline):.3f}", *spent])
    header = ["Latency (ms)", "Block (ms)", "Agreement with offline"]
    return table([*header, "Median ms a block", "99th percentile"], rows)


def section() -> str:
    """Return this paper's part of docs/papers.md."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.DataWarning)  # faint neurons are the point of some rows
        return f"""\
All data are simulated by the chapter's model: 60 electrodes at 10 kHz, α = 500 µm, β = 0.5 µs/µm.
The spike shapes and the neurons' coordinates are ours, as the chapter shows its own only in
figures. "As written" is `silent="zero", pulse_ms=0.25, pooling_um=0, threshold=5`;
[the method's page](methods/eigenmatrix.md) explains the defaults. Accuracy is the neurons' mean of
tp / (tp + fp + fn), within 0.4 ms.

### Detection (Table 5.1)

{detection_table()}

Three distant neurons fire 100 spikes. Detections within 1.5 ms count as one. The paper's false
positives are rebounds; our detector drops a peak that looks like a larger one's side lobe. The
paper's last entry cannot be right: it lists 62 detected and 48 missed of 100.

### Calibration share (Figure 5.23)

{share_table()}

Each cell gives the electrodes in a template, and in brackets those of all 8 templates on which the
neuron's true peak is under 2.5 noise levels. We count only detections within 1 ms of the evoked
spike, so noise alone seldom adds a stray electrode; other neurons that fire meanwhile do.

### Event window (Figures 5.24 and 5.25)

{window_table()}

The smiley at noise 0.10. The paper gives a curve without numbers, on which events multiply as the
window shrinks.

### Overlapping pairs (Figures 5.29 to 5.31)

{overlap_table()}

The paper shows rasters, not scores. Unlike there, the shorter window does not help: lags already
part spikes 0.2 ms apart, and as written a short window cuts a spike's far electrodes off.
The last row is the method's limit: the first neuron's rebound
cancels the second one's trough, and little is left of it in the event's peaks.

### The smiley face (Figure 5.33)

{smiley_table()}

Eight neurons fire at 10 Hz for 7 s, after 30 stimuli each. The paper tries noise 0.10 alone, and
reports an accurate raster and a recovered face without a number. The correlation is with the image
made from the true rates and the same templates; it is lenient, as losing the same share of every
neuron's spikes does not change it. The last row compares with true rates times the model's own
amplitudes, and so also judges the calibration. ICA is told the number of neurons.

As written, accuracy falls before detection does. A template holds every electrode that sometimes
answers, most of them are zero in any one event, and so the blank template wins.

### Time (Figure 5.34)

{time_table()}

A whole `sort` on one core, with checking, filtering and cut-outs, and the loops compiled already;
{machine()}. The paper used MATLAB on a 2.33 GHz Core 2 Duo.

### Block by block

{online_table()}

The paper proposes this as future work. A spike is known at most latency + block + 0.7 ms after its
peak, plus the time for the block."""
