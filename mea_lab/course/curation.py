"""The curation exercise of notebook 10: a sorting with planted faults, and its score."""

import numpy as np
import pandas as pd

from ..core.arrays import Array, seal
from ..core.curation import UNASSIGNED
from ..core.display import counted
from ..core.layout import Layout
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.alignment import cut_out, window_samples
from ..preprocess.filters import bandpass
from ..preprocess.noise import noise_level
from ..simulate.scenes import array
from .checking import Verdict

_RATES_HZ = (12, 12, 20, 6, 4, 8)  # the first two get merged, and the third split
_DURATION_S = 60.0
_WINDOW_MS = (1.0, 2.0)
_HUM_S, _MAINS_HZ = 10.0, 50
_PULSE_UV = -110 * np.array([0.3, 0.8, 1.0, 0.6, -0.2, -0.6, -0.5, -0.2])
_WELL_SORTED = 0.9  # accuracy; overlapping spikes keep even a good cut below 1
_SIZEABLE = 0.15  # of a neuron's or a unit's spikes


@remembered
def faulty_sorting(seed: int = 0) -> tuple[Recording, Sorting, Sorting]:
    """Simulate a tetrode, and a sorting of it with three faults to mend by hand.

    One unit holds two neurons, one neuron is cut into two units, and one unit is an artefact.

    Parameters
    ----------
    seed : int

    Returns
    -------
    recording : Recording
    sorting : Sorting
    truth : Sorting
        Of the same spikes, with the artefact's unassigned. `score_curation` takes it.
    """
    rng = np.random.default_rng(seed)
    options = {"duration": _DURATION_S, "rate_hz": _RATES_HZ, "seed": seed}
    clean, neurons = array(Layout.tetrode(), [2, 2, 1, 1], **options)  # type: ignore[arg-type]
    recording, pulses = _with_interference(clean, rng)
    order = np.argsort(times := np.r_[neurons.times, pulses])
    spikes = _cut_outs(recording, times[order])
    true = np.r_[neurons.labels, np.full(len(pulses), UNASSIGNED)][order]

    depth = spikes.waveforms[:, spikes.peak_index].min(axis=1)
    planted = np.where(true == 1, 0, true)
    planted[(true == 2) & (depth < np.median(depth[true == 2]))] = 1
    planted[true == UNASSIGNED] = len(_RATES_HZ)
    labels = rng.permutation(len(_RATES_HZ) + 1)[planted]
    faulty = Sorting(spikes.times, labels, spikes=spikes, method="a careless sorter")
    return recording, faulty, Sorting(spikes.times, true, spikes=spikes, method=neurons.method)


def score_curation(sorting: Sorting, truth: Sorting) -> Verdict:
    """Say which faults of `faulty_sorting` are left. Units tagged "noise" count as thrown away.

    Parameters
    ----------
    sorting : Sorting
        The faulty one, with your edits.
    truth : Sorting

    Returns
    -------
    Verdict
        Shows itself as a cell's last line. Its `status` is "correct" or "wrong".
    """
    if not np.array_equal(sorting.times, truth.times):
        raise ValueError(
            "This sorting has other spikes than the truth: it was sorted anew, or is of another "
            "seed. Undo the sort, or run the exercise's cells again."
        )
    noise = [unit for unit, tag in sorting.tags.items() if tag == "noise"]
    kept = np.where(np.isin(sorting.labels, noise), UNASSIGNED, sorting.labels)
    counts = pd.crosstab(truth.labels, kept)
    of_neuron = counts.div(counts.sum(axis=1), axis=0).drop(columns=UNASSIGNED, errors="ignore")
    union = np.add.outer(counts.sum(axis=1).to_numpy(), counts.sum().to_numpy()) - counts
    accuracy = (counts / union)[of_neuron.columns].max(axis=1).fillna(0).drop(UNASSIGNED)
    holds = of_neuron.drop(UNASSIGNED) >= _SIZEABLE
    faults = {
        "A unit holds two neurons.": (holds.sum() > 1).any(),
        "A neuron is spread over several units.": (holds.sum(axis=1) > 1).any(),
        "An artefact passes for a neuron.": of_neuron.loc[UNASSIGNED].sum() >= _SIZEABLE,
        "A neuron has been thrown away.": not holds.any(axis=1).all(),
    }
    left = [fault for fault, is_there in faults.items() if is_there]
    n_good = int((accuracy >= _WELL_SORTED).sum())
    if not left and n_good < len(accuracy):
        left = ["A unit has lost spikes of its own, or gained another's."]
    score = (
        f"{n_good} of {counted(len(accuracy), 'neuron')} are well sorted, and the mean accuracy "
        f"is {accuracy.mean():.2f}, after {counted(len(sorting.edits), 'edit')}."
    )
    return Verdict("wrong" if left else "correct", " ".join([score, *left]))


def _with_interference(recording: Recording, rng: np.random.Generator) -> tuple[Recording, Array]:
    """Add a pulse to all electrodes in each cycle of the mains for a while; return their times."""
    rate, traces = recording.sampling_rate, recording.traces()
    seconds = rng.uniform(5, _DURATION_S - 2 * _HUM_S) + np.arange(0, _HUM_S, 1 / _MAINS_HZ)
    starts = np.round(seconds * rate).astype(int)
    traces[starts[:, None] + np.arange(len(_PULSE_UV))] += _PULSE_UV[:, None]
    return recording._replace(traces=seal(traces)), (starts + _PULSE_UV.argmin()) / rate


def _cut_outs(recording: Recording, times: Array) -> Spikes:
    rate, filtered = recording.sampling_rate, bandpass(recording)
    return Spikes(
        seal(cut_out(filtered.traces(), times * rate, rate, _WINDOW_MS)),
        times=times,
        peak_index=window_samples(_WINDOW_MS, rate)[0],
        noise_levels=noise_level(filtered),
        duration=recording.duration,
        **recording._facts(),
    )
