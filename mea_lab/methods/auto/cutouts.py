"""The steps on cut-outs alone: whiten, find the shapes in a sample, and give each its likeliest."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, thinned
from ...core.curation import MIN_SPIKES, UNASSIGNED
from ...core.display import counted, shortened
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.alignment import shifted
from ...detect.settings import Detection
from ...features.whitening import Whitening
from ..groupwise import sort_groups
from . import tuning
from .step3_cluster.merging import Leniency
from .step3_cluster.noise_models import noise_of_cutouts
from .step3_cluster.repeats import distinct
from .step3_cluster.shapes import find_shapes, with_count
from .step3_cluster.whitened_cutouts import Cluster, Shiftable
from .step4_learn.likeness import Likeness, cluster_likeness
from .step4_learn.sessions import lend, link_sessions
from .step5_match.nearest import likeliest_clusters
from .step6_judge.joining import Train, join


class CutOutModel(NamedTuple):
    """The noise, the whitened shapes, (n_shapes, width * n_samples), and the pooled cut-outs."""

    noise: Whitening
    shapes: Array
    pooled: Array


def sort_cutouts(spikes: Spikes, detection: Detection, n_units: int | None) -> Sorting:
    """Sort the cut-outs of each group of electrodes."""
    if spikes.n_samples < tuning.MIN_SAMPLES:
        raise ValueError(
            f"Cut-outs of {counted(spikes.n_samples, 'sample')} are too short to align and whiten; "
            f'"auto" needs {tuning.MIN_SAMPLES}. Check that they are (n_spikes, n_samples), or use '
            '"pca".'
        )
    sorting = sort_groups(spikes, detection, partial(_fit, n_units))
    pooled = [
        unit
        for group, model in sorting.models.items()
        for unit in np.unique(sorting.labels[spikes.group_index == group][model.pooled])
    ]
    if not pooled:
        return sorting
    note = (
        f"Multi-unit activity, too close to the noise to be told apart: units {shortened(pooled)}."
    )
    return sorting._replace(notes=[*sorting.notes, note])


def _fit(n_units: int | None, spikes: Spikes) -> tuple[Array, CutOutModel]:
    times, starts = spikes.times * spikes.sampling_rate, _session_starts(spikes, n_units)
    session_of = starts.searchsorted(times, "right") if len(starts) else np.zeros(len(times), int)
    by_session = [np.flatnonzero(session_of == session) for session in range(len(starts) + 1)]
    chosen = np.concatenate([thinned(own, tuning.MAX_CUTOUTS) for own in by_session])
    sample = spikes.waveforms[chosen]
    baseline = sample.mean(axis=(0, 1), dtype=float).astype(np.float32)
    baseline *= np.abs(baseline) > sample.std(axis=(0, 1))  # only a converter's offset is removed
    sample -= baseline
    firsts = distinct(sample[:, :, 0], tuning.CUTOUT_FLOOR * float(sample.var()))
    chosen, sample = chosen[firsts], sample[firsts]

    noise = noise_of_cutouts(sample, spikes.sampling_rate)
    reach = tuning.ALIGN_MS * spikes.sampling_rate / 1000
    cutouts = Shiftable(noise.apply(sample), times[chosen], slice(None), reach)
    everything = cutouts.everything()
    max_shift = int(tuning.CUTOUT_SHIFT_SHARE * spikes.n_samples)
    found = [
        find_shapes(
            cutouts, everything.select(own), Leniency(max_shift, tuning.CUTOUT_TOLERANCE, False)
        )
        for own in (session_of[chosen] == session for session in range(len(by_session)))
    ]
    if not any(found):
        found[0] = [everything]
    if n_units:
        found = [with_count(found[0], n_units)]

    def compare(later: Cluster, earlier: Cluster) -> Likeness:
        return cluster_likeness(cutouts, later.at(-np.inf), earlier.at(np.inf), max_shift)

    neurons, nearest = link_sessions(found, compare), np.full(len(spikes), UNASSIGNED)
    shapes = [
        {index: each[session] for index, each in enumerate(neurons) if session in each}
        | lend(neurons, session, compare)
        for session in range(len(by_session))
    ]
    for own, clusters in zip(by_session, shapes, strict=True):
        whiten = partial(_whitened, spikes.waveforms, own, baseline, noise)
        best = likeliest_clusters(cutouts, list(clusters.values()), whiten, times[own])
        nearest[own] = np.array([*clusters, UNASSIGNED])[best]

    longest = [max(each.values(), key=lambda cluster: cluster.energy) for each in neurons]
    model = CutOutModel(noise, np.array([cluster.mean for cluster in longest]), np.empty(0, int))
    if n_units:
        return nearest, model

    def compare_at(first: int, second: int, time: float) -> Likeness | None:
        own = shapes[starts.searchsorted(time, "right")]
        if first not in own or second not in own:
            return None
        return cluster_likeness(cutouts, own[first].at(time), own[second].at(time), max_shift)

    lengths = np.sqrt([cluster.energy for cluster in longest])
    peaks = [np.abs(shifted(sample[c.members], c.shifts).mean(axis=0)).max() for c in longest]
    heights = np.array(peaks) * noise.predictor[0, 0]
    is_clear = (lengths >= tuning.MULTI_UNIT_LENGTH) & (heights >= tuning.MULTI_UNIT_HEIGHT)
    label_of = np.where(lengths < tuning.NO_SPIKE_LENGTH, UNASSIGNED, len(neurons))
    label_of = np.append(label_of, UNASSIGNED)
    trains = [Train([i], np.sort(times[nearest == i])) for i in np.argsort(-lengths) if is_clear[i]]
    if spikes.has_times:
        anywhere = np.ones((len(neurons), len(neurons)), bool)
        fired = [train for train in trains if len(train.samples)]
        trains = join(fired, compare_at, anywhere, spikes.sampling_rate)
    for train in trains:
        label_of[train.numbers] = train.numbers[0]
    labels = label_of[nearest]
    labels[np.bincount(labels + 1)[labels + 1] < MIN_SPIKES] = UNASSIGNED
    return labels, model._replace(pooled=np.flatnonzero(labels == len(neurons))[:1])


def _session_starts(spikes: Spikes, n_units: int | None) -> Array:
    """Return the sample at which each session but the first begins; a count holds for them all."""
    later = spikes.sessions[1:] if spikes.has_times and not n_units else ()
    return np.array([session.start_s for session in later]) * spikes.sampling_rate


def _whitened(
    waveforms: Array, own: Array, baseline: Array, noise: Whitening, rows: Array
) -> Array:
    return noise.apply(waveforms[own[rows]] - baseline)
