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
from ...metrics.echoes import find_echoes
from ..groupwise import sort_groups
from . import tuning
from .clustering.clouds import Cluster, Shiftable
from .clustering.merging import Leniency
from .clustering.nearest import likeliest_clusters, without_sums
from .clustering.repeats import distinct_cutouts
from .clustering.shapes import find_shapes, with_count
from .likeness import Likeness, cluster_likeness
from .noise import noise_of_cutouts
from .tracks import Train, join, lend, link, on_moves


class CutOutModel(NamedTuple):
    """What was learnt from one group's cut-outs.

    Attributes
    ----------
    noise : Whitening
    shapes : ndarray, shape (n_shapes, width * n_samples)
        Whitened.
    pooled, moved, parts : ndarray of int
        A cut-out of the multi-unit activity if there is any, one of each unit that has moved, and
        one of each that may be part of a neuron whose size has jumped.
    n_echoes : int
        The cut-outs that were left unassigned as second triggers on a unit's spikes.
    """

    noise: Whitening
    shapes: Array
    pooled: Array
    moved: Array
    parts: Array
    n_echoes: int


def sort_cutouts(spikes: Spikes, detection: Detection, n_units: int | None) -> Sorting:
    """Sort the cut-outs of each group of electrodes."""
    if spikes.n_samples < tuning.MIN_SAMPLES:
        raise ValueError(
            f"Cut-outs of {counted(spikes.n_samples, 'sample')} are too short to align and whiten; "
            f'"auto" needs {tuning.MIN_SAMPLES}. Check that they are (n_spikes, n_samples), or use '
            '"pca".'
        )
    sorting = sort_groups(spikes, detection, partial(_fit, n_units))
    pooled: list[int] = []
    moved: list[int] = []
    parts: list[int] = []
    for group, model in sorting.models.items():
        labels = sorting.labels[spikes.group_index == group]
        pooled += labels[model.pooled].tolist()
        moved += labels[model.moved].tolist()
        parts += labels[model.parts].tolist()
    n_echoes = sum(model.n_echoes for model in sorting.models.values())
    notes = [*_on_pooled(pooled), *on_moves(sorted(moved), sorted(parts)), *_on_echoes(n_echoes)]
    return sorting._replace(notes=[*sorting.notes, *notes])


def _on_pooled(units: list[int]) -> list[str]:
    if not units:
        return []
    return [
        f"Multi-unit activity, too close to the noise to be told apart: units {shortened(units)}."
    ]


def _on_echoes(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"Left unassigned: {counted(count, 'cut-out')} that repeat a larger unit's spikes at a "
        "fixed lag, as when the detector triggers again on a side lobe."
    ]


def _fit(n_units: int | None, spikes: Spikes) -> tuple[Array, CutOutModel]:
    group = _Group(spikes, by_session=spikes.has_times and not n_units)
    neurons = link(group.clusters(n_units), group.compare)
    shapes = [
        {index: each[session] for index, each in enumerate(neurons) if session in each}
        | lend(neurons, session, group.compare)
        for session in range(len(group.sessions))
    ]
    nearest = group.nearest(shapes)
    longest = [max(each.values(), key=lambda cluster: cluster.energy) for each in neurons]
    labels, trains = (nearest, []) if n_units else group.units(nearest, longest, shapes)
    are_echoes = np.isin(labels, group.echoes(labels) if spikes.has_times and not n_units else [])
    labels = np.where(are_echoes, UNASSIGNED, labels)
    pooled = np.flatnonzero(labels == len(neurons))[:1]
    moved = _one_of_each([train for train in trains if train.has_moved], labels)
    parts = _one_of_each([train for train in trains if train.may_be_part], labels)
    means = np.array([each.mean for each in longest])
    return labels, CutOutModel(group.noise, means, pooled, moved, parts, int(are_echoes.sum()))


def _one_of_each(trains: list[Train], labels: Array) -> Array:
    units = (train.numbers[0] for train in trains)
    return np.array([np.argmax(labels == unit) for unit in units if unit in labels], int)


class _Group:
    """The cut-outs of one group of electrodes, and a whitened sample of them."""

    def __init__(self, spikes: Spikes, *, by_session: bool) -> None:
        rate, later = spikes.sampling_rate, spikes.sessions[1:] if by_session else ()
        self.spikes, self.times = spikes, spikes.times * rate
        self.starts = np.array([session.start_s for session in later]) * rate
        self.session_of = self.starts.searchsorted(self.times, "right")
        self.sessions = [np.flatnonzero(self.session_of == k) for k in range(len(later) + 1)]
        chosen = np.concatenate([thinned(own, tuning.MAX_CUTOUTS) for own in self.sessions])
        self.chosen = chosen[distinct_cutouts(spikes.waveforms[chosen])]

        sample = spikes.waveforms[self.chosen]
        mean = sample.mean(axis=(0, 1), dtype=float).astype(np.float32)
        self.offset = mean * (np.abs(mean) > sample.std(axis=(0, 1)))  # only that of a converter
        self.sample = sample - self.offset
        self.noise = noise_of_cutouts(self.sample, rate)
        white, reach = self.noise.apply(self.sample), tuning.ALIGN_MS * rate / 1000
        self.cutouts = Shiftable(white, self.times[self.chosen], slice(None), reach)
        self.max_shift = int(tuning.CUTOUT_SHIFT_SHARE * spikes.n_samples)

    def clusters(self, n_units: int | None) -> list[list[Cluster]]:
        """Return the clusters of each session."""
        everything, found = self.cutouts.everything(), []
        leniency = Leniency(self.max_shift, tuning.CUTOUT_TOLERANCE, knows_noise=False)
        for session in range(len(self.sessions)):
            own = everything.select(self.session_of[self.chosen] == session)
            found.append(without_sums(self.cutouts, find_shapes(self.cutouts, own, leniency)))
        if not any(found):
            found[0] = [everything]
        return [with_count(found[0], n_units)] if n_units else found

    def compare(self, later: Cluster, earlier: Cluster) -> Likeness:
        """Explain the start of one session's cluster by the end of an earlier one's."""
        return cluster_likeness(self.cutouts, later.at(-np.inf), earlier.at(np.inf), self.max_shift)

    def nearest(self, shapes: list[dict[int, Cluster]]) -> Array:
        """Return the number of each cut-out's likeliest shape, or -1."""
        nearest = np.full(len(self.times), UNASSIGNED)
        for own, clusters in zip(self.sessions, shapes, strict=True):
            whiten = partial(self._whitened, own)
            best = likeliest_clusters(self.cutouts, [*clusters.values()], whiten, self.times[own])
            nearest[own] = np.array([*clusters, UNASSIGNED])[best]
        return nearest

    def units(
        self, nearest: Array, clusters: list[Cluster], shapes: list[dict[int, Cluster]]
    ) -> tuple[Array, list[Train]]:
        """Return each cut-out's unit, and the trains of the neurons.

        The unit ``len(clusters)`` is multi-unit activity.
        """
        lengths = np.sqrt([cluster.energy for cluster in clusters])
        means = [shifted(self.sample[each.members], each.shifts).mean(axis=0) for each in clusters]
        heights = np.abs(means).max(axis=(1, 2)) * self.noise.predictor[0, 0]
        is_clear = (lengths >= tuning.MULTI_UNIT_LENGTH) & (heights >= tuning.MULTI_UNIT_HEIGHT)
        clear = [index for index in np.argsort(-lengths) if is_clear[index] and index in nearest]
        trains = [Train([index], np.sort(self.times[nearest == index])) for index in clear]
        if self.spikes.has_times:
            anywhere = np.ones((len(clusters), len(clusters)), bool)
            compare = partial(self._compare_at, shapes)
            trains = join(trains, compare, anywhere, self.spikes.sampling_rate)
        label_of = np.where(lengths < tuning.NO_SPIKE_LENGTH, UNASSIGNED, len(clusters))
        for train in trains:
            label_of[train.numbers] = train.numbers[0]
        labels = np.append(label_of, UNASSIGNED)[nearest]
        labels[np.bincount(labels + 1)[labels + 1] < MIN_SPIKES] = UNASSIGNED
        return labels, trains

    def _compare_at(
        self, shapes: list[dict[int, Cluster]], first: int, second: int, time: float
    ) -> Likeness | None:
        own = shapes[self.starts.searchsorted(time, "right")]
        if first not in own or second not in own:
            return None
        pair = own[first].at(time), own[second].at(time)
        return cluster_likeness(self.cutouts, *pair, self.max_shift)

    def echoes(self, labels: Array) -> list[int]:
        """Return the units that are side lobes of a larger one's spikes."""
        sampled, peaks = labels[self.chosen], self.sample[:, self.spikes.peak_index]
        units = np.unique(sampled[sampled >= 0]).tolist()
        trains = {unit: np.sort(self.spikes.times[labels == unit]) for unit in units}
        heights = {unit: np.abs(peaks[sampled == unit].mean(axis=0)).max() for unit in units}
        return list(find_echoes(trains, heights, self.spikes.events))

    def _whitened(self, own: Array, rows: Array) -> Array:
        return self.noise.apply(self.spikes.waveforms[own[rows]] - self.offset)
