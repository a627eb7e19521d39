"""What the methods that cluster cut-outs share: each group of electrodes is sorted alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.curation import MIN_SPIKES, UNASSIGNED
from ..core.display import counted, shortened
from ..core.parallel import run_tasks
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.extraction import extract
from ..detect.picker import Picker
from ..detect.polarity import polarity_of
from ..detect.preparation import prepare
from ..detect.settings import Detection

NOISE_EXCESS = 0.8  # noise that crosses a threshold seldom passes it by this many noise levels

Fit = Callable[[Spikes], tuple[Array, Any]]


def sort_groups(data: Recording | Spikes, detection: Detection, fit: Fit) -> Sorting:
    """Detect spikes if need be, then label those of each group of electrodes.

    Parameters
    ----------
    data : Recording or Spikes
    detection : Detection
    fit : callable
        From the Spikes of one group to their labels, shape (n_spikes,), and the fitted model. It
        gets at least `MIN_SPIKES` spikes, not all alike, and must pickle (a ``functools.partial``
        of a module's function does).

    Returns
    -------
    Sorting
        Units are numbered through the groups, and within one from the largest spike down.
    """
    if isinstance(data, Spikes):
        return label_groups(data, detection, fit)
    prepared = prepare(data, detection)
    polarity = polarity_of(Picker.unsigned(prepared).signed().signs, prepared.noise > 0)
    spikes = extract(replace(prepared, settings=replace(detection, polarity=polarity)))
    sorting = label_groups(spikes, detection, fit, prepared.notes, detected=True)
    return sorting._replace(settings={"polarity": polarity})


def label_groups(
    spikes: Spikes,
    detection: Detection,
    fit: Fit,
    notes: list[str] | None = None,
    *,
    detected: bool = False,
) -> Sorting:
    """Do the labelling of `sort_groups`; `detected` says that `detection` found the spikes."""
    noise_below = None
    if detected and detection.detector == "amplitude":
        noise_below = detection.threshold + NOISE_EXCESS
    groups = np.unique(spikes.group_index).tolist()
    results = run_tasks(
        partial(_fit_group, spikes, fit, noise_below),
        groups,
        "Sorting",
        n_jobs=detection.n_jobs if len(groups) > 1 else 1,
        progress=detection.progress,
    )
    labels, models, unsorted = np.full(len(spikes), UNASSIGNED), {}, []
    for group, (local, model) in zip(groups, results, strict=True):
        labels[spikes.group_index == group] = np.where(local < 0, local, local + labels.max() + 1)
        if model is not None:
            models[group] = model
        if local.max() < 0:
            unsorted.append("+".join(spikes.channel_names[c] for c in spikes.groups[group]))
    notes = list(notes or [])
    if np.all(labels == UNASSIGNED):
        notes.append(no_unit_hint(len(spikes), detection if detected else None))
    elif unsorted:
        notes.append(f"Only noise, or too few spikes to sort, on: {shortened(unsorted)}.")
    return Sorting(spikes.times, labels, spikes=spikes, notes=notes, models=models)


def no_unit_hint(n_events: int, detection: Detection | None) -> str:
    """Say why a result has no unit, and what to try."""
    hint = f"No unit was found in {counted(n_events, 'event')}: a unit needs at least {MIN_SPIKES}"
    if detection is None:
        return f"{hint} similar spikes. Give more cut-outs."
    return (
        f"{hint} similar spikes that stand clear of the noise. Look at the trace, and try a longer "
        f"recording, another polarity or a threshold below {detection.threshold:g}."
    )


def numbered_by_size(labels: Array, heights: Array) -> Array:
    """Renumber labels from 0, in descending order of their spikes' mean height; -1 stays."""
    units, index = np.unique(labels, return_inverse=True)
    mean = np.where(units < 0, -np.inf, np.bincount(index, heights) / np.bincount(index))
    rank = np.argsort(np.argsort(-mean, kind="stable"))
    return np.where(labels < 0, UNASSIGNED, rank[index])


def _fit_group(
    spikes: Spikes, fit: Fit, noise_below: float | None, group: int
) -> tuple[Array, Any]:
    own = spikes.in_group(group)
    heights = np.abs(own.waveforms[:, own.peak_index])
    n_clear = len(own)
    if noise_below is not None and own.noise_levels is not None:
        in_noise_levels = (heights / own.noise_levels[list(own.groups[0])]).max(axis=1)
        n_clear = int(np.sum(in_noise_levels > noise_below))
    if n_clear < max(MIN_SPIKES, 0.1 * len(own)):
        return np.full(len(own), UNASSIGNED), None
    if np.all(own.waveforms == own.waveforms[0]):
        return np.zeros(len(own), int), None
    labels, model = fit(own)
    return numbered_by_size(np.asarray(labels), heights.max(axis=1)), model
