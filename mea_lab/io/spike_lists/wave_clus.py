"""Labelled spikes in Wave_clus's files: its results, and the truth of the Leicester simulations."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Array, whole_numbers
from ...core.chunks import to_samples
from ...core.curation import UNASSIGNED
from ...core.recording import Recording
from ...core.saving.files import PathLike
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ..arrays.matlab import open_variables
from ..arrays.variables import Variable, interpret, stored_rate
from ..completing import completed, settled_rate
from ..contents import Contents
from ..paths import existing_path, problems_named

_WAVEFORM_MS = 2.5  # from the start of a simulated waveform to well past its peak
_AVERAGED_SPIKES = 500


def read_sorting(path: PathLike, *, sampling_rate: float | None = None) -> Sorting:
    """Open a Wave_clus result (times_*.mat), or the ground truth of a Leicester simulation.

    Parameters
    ----------
    path : str or Path
        A MATLAB file with `cluster_class`, or with `spike_times`, `spike_class` and `data`.
    sampling_rate : float, optional
        In Hz, where the file does not give it.

    Returns
    -------
    Sorting
        Units keep their numbers, and class 0 becomes -1, unassigned. A result brings its
        cut-outs. A simulation's times are moved from the starts of the waveforms to their peaks.
    """
    path = existing_path(path)
    with problems_named(path), open_variables(path) as variables:
        if "cluster_class" in variables:
            return _result(variables, sampling_rate, path.name)
        if {"spike_times{1}", "spike_class{1}", "data"} <= set(variables):
            return _truth(variables, sampling_rate, path.name)
        raise ValueError(
            "It has neither the cluster_class of a Wave_clus result nor the spike_times, "
            "spike_class and data of a simulation. Open recordings with ml.read(path), and what "
            "Sorting.save wrote with ml.load(path)."
        )


def _result(variables: Mapping[str, Variable], rate: float | None, name: str) -> Sorting:
    table = variables["cluster_class"].load()
    if table.ndim != 2 or table.shape[1] != 2:
        raise ValueError(
            f"Its cluster_class has shape {table.shape}; it needs a row of class and time in ms "
            "for each spike."
        )
    spikes = None
    if "spikes" in variables and variables["spikes"].size:
        found = completed(interpret(variables, "spikes", False, True), name, sampling_rate=rate)
        assert isinstance(found, Spikes)
        spikes = found
    elif rate or stored_rate(variables):
        rate = settled_rate(Contents(sampling_rate=stored_rate(variables)), rate)
    return Sorting(
        table[:, 1] / 1000, _labels(table[:, 0]), rate, spikes=spikes, method="Wave_clus"
    )


def _truth(variables: Mapping[str, Variable], rate: float | None, name: str) -> Sorting:
    recording = completed(interpret(variables, "data", False, False), name, sampling_rate=rate)
    assert isinstance(recording, Recording)
    samples = whole_numbers("spike_times", variables["spike_times{1}"].load().ravel().round()) - 1
    labels = _labels(variables["spike_class{1}"].load().ravel())
    if len(samples) != len(labels):
        raise ValueError(f"It has {len(samples):,} spike_times but {len(labels):,} classes.")
    for unit in np.unique(labels):
        samples[labels == unit] += _samples_to_peak(recording, samples[labels == unit])
    order = np.argsort(samples, kind="stable")
    return Sorting(
        samples[order] / recording.sampling_rate,
        labels[order],
        recording.sampling_rate,
        duration=recording.duration,
        method="ground truth",
    )


def _labels(classes: Array) -> Array:
    numbers = whole_numbers("The classes", classes)
    return np.where(numbers > 0, numbers, UNASSIGNED)


def _samples_to_peak(recording: Recording, starts: Array) -> int:
    """Return how long after its start a unit's mean waveform is furthest from zero."""
    length = to_samples(_WAVEFORM_MS, recording.sampling_rate)
    whole = starts[(starts >= 0) & (starts + length <= recording.n_samples)][:_AVERAGED_SPIKES]
    if not len(whole):
        return 0
    mean = np.mean([recording.traces(start, start + length) for start in whole], axis=0)
    return int(np.abs(mean - np.median(mean, axis=0)).max(axis=1).argmax())
