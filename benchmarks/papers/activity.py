"""Bursts, tiling and responses beside what their authors' programs give, and published figures."""

import warnings

import numpy as np
import pandas as pd

import mea_lab as ml

from ..page import table
from .activity_references import (
    DETECTORS,
    burst_counts,
    cultures_beside_published,
    histogram_beside_published,
    plate_beside_published,
    reference,
    sttc_error,
    unmatched,
)

SOURCES = {
    "charlesworth": "Cultures, 60 electrodes",
    "epa": "Plate, 48 wells",
    "axion": "Another Axion plate",
    "cotterill": "Human stem-cell neurons",
    "text": "Mouse retina, sorted",
}


def _agreement_table() -> str:
    files, lines = pd.Series(reference("wells")["file"].unique()), []
    for source, label in SOURCES.items():
        own = files[files.str.startswith(source)]
        counts = [burst_counts(file) for file in own]
        cells = []
        for name in (*DETECTORS, "isi_n"):
            ours, theirs = (
                np.array([each[name] for each in counts if name in each]).reshape(-1, 2).T
            )
            worst = np.max(np.abs(ours - theirs) / np.maximum(theirs, 1), initial=0)
            cell = f"{ours.sum():,} ({theirs.sum():,})" + f", {100 * worst:.1f} %" * bool(worst)
            cells.append(cell if len(ours) else "")
        lines.append([label, len(own), *cells, f"{max(map(sttc_error, own)):.0e}"])
    header = ["Data", "Recordings", "MaxInterval", "MaxInterval, Charlesworth's limits", "logISI"]
    return table([*header, "ISI_N", "Largest error of the STTC"], lines)


def _burst_for_burst_table() -> str:
    files, lines = reference("bursts")["file"].unique(), []
    listed = reference("bursts")["method"].value_counts().to_dict() | {
        "isi_n": len(reference("isi_n"))
    }
    labels = ["MaxInterval", "MaxInterval, Charlesworth's limits", "logISI", "ISI_N"]
    for name, label in zip((*DETECTORS, "isi_n"), labels, strict=True):
        odd = pd.concat([unmatched(file, name) for file in files])
        lines.append([label, f"{listed[name]:,}", len(odd), int((~odd["outermost"]).sum())])
    return table(["Method", "Bursts listed", "On one side only", "Of those, not at an end"], lines)


def _beside(both: pd.DataFrame, means: pd.DataFrame, labels: dict[str, str], first: str) -> str:
    lines = [
        [
            " ".join(map(str, np.atleast_1d(key))),
            *(f"{row['ours', name]:.3g} ({row['published', name]:.3g})" for name in labels),
        ]
        for key, row in means.iterrows()
    ]
    errors = (both["ours"] - both["published"]).abs().max()
    lines.append(["Largest difference in one", *(f"{errors[name]:.1g}" for name in labels)])
    return table([first, *labels.values()], lines)


def section() -> str:
    """Return the part of benchmarks/papers/README.md on activity."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ml.DataWarning)  # assumed durations, and duplicates
        agreement, listed = _agreement_table(), _burst_for_burst_table()
        cultures, plate = cultures_beside_published(), plate_beside_published()
        ours, theirs = histogram_beside_published()
    labels = {"fir.rate": "Firing rate (Hz)", "burst.rate": "Bursts a minute"}
    labels |= {"burst.dur": "Burst duration (s)", "spikes.in.bursts": "Spikes in bursts (%)"}
    labels |= {"corr": "STTC, 5 ms"}
    by_age = _beside(cultures, cultures.groupby(["region", "age"]).median(), labels, "Days")
    labels = {"fir.rate": "Firing rate (Hz)", "b.rate": "Bursts a minute", "corr": "STTC, 50 ms"}
    by_well = _beside(plate, plate.groupby("age").mean(), labels, "Days")
    sides = {"Ours": ours, "Published": theirs}
    rates = [[name, *(f"{hz:.2f}" for hz in side.mean()[:10])] for name, side in sides.items()]
    n_equal = np.isclose(ours, theirs, rtol=0, atol=1e-6).sum()
    return f"""\
### Beside the authors' programs

The reference is what these programs give on the same spikes: sjemea for MaxInterval, Cotterill's
burstanalysis for logISI, Bakkum's detector for ISI_N (ten spikes in 100 ms), and Cutts's C code for
the STTC (at 50 and 5 ms). Their results are not part of the download; this section reads them from
`activity/reference` in the folder `MEA_LAB_DATA`.

Each cell has our count of bursts, the reference's in brackets, and the largest difference in one
recording, if there is any. ISI_N has a reference for three of the cultures, and none for the
48 wells.

{agreement}

For six recordings the reference lists every burst, so that starts and ends can be compared too.

{listed}

The differences come from two habits of the originals that we do not copy. The logISI program never
tests a train's last interval, so a burst that is still open there takes in the last spike, however
late. The ISI_N program never puts the first or last nine spikes of a well into a burst. The
default rule of `network_bursts` is our own, and has no reference.

### Cultures as they mature (Charlesworth et al. 2015)

Medians over three cultures, with the published values of the same recordings in brackets. As in the
paper, a recording's value is the median over its electrodes, or over those that burst, and the mean
over its pairs. `summary` takes means over active units, so its figures are other ones.

{by_age}

### A plate as it matures (Cotterill, Hall et al. 2016)

Means over the wells, from `summary` with `min_rate_hz=0` and Charlesworth's limits, with the
published values of the same wells in brackets. Both papers round each electrode's burst rate to
0.06 a minute. Both also report network spikes, which are another measure than network bursts, and
which we do not compute.

{by_well}

### An organoid's answer to a pulse (Cai and Chu)

Of the {theirs.size} values of the published histogram, {n_equal} equal ours. These are the means
over its 16 electrodes in Hz, for the first ten bins.

{table(["From (ms)", *theirs.columns[:10]], rates)}"""
