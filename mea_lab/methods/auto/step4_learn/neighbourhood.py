"""The templates of one neighbourhood, from what was gathered there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.chunks import to_samples
from ....core.curation import MIN_SPIKES
from ....detect.alignment import REACH, window_samples
from ....detect.settings import Detection
from ....features.whitening import Whitening
from .. import tuning
from ..step2_collect.events import EVENT
from ..step2_collect.gathering import Gathered
from ..step3_cluster.background import split_background
from ..step3_cluster.merging import Leniency
from ..step3_cluster.noise_models import Noise
from ..step3_cluster.refractory import split_if_not_refractory
from ..step3_cluster.repeats import distinct
from ..step3_cluster.shapes import find_shapes, largest_first, with_count
from ..step3_cluster.splitting import is_tight
from ..step3_cluster.tones import without_tones
from ..step3_cluster.whitened_cutouts import Cluster, Shiftable
from ..template import Template
from .averaging import Material, average
from .escorts import escorted_share
from .joint_fit import remove_neighbours_errors


@dataclass(frozen=True)
class Lesson:
    """One neighbourhood's task in one round.

    Attributes
    ----------
    gathered : Gathered
    noise : Noise
        Of its electrodes.
    subtracted : dict of int to Template
        The templates that its events name.
    are_misfits : bool
        Whether the events were chosen for fitting badly.
    window_ms : (float, float)
        Of the cut-outs, before and after the peak.
    tones : tuple of float
        In the noise, in cycles a sample.
    """

    gathered: Gathered
    noise: Noise
    subtracted: dict[int, Template]
    are_misfits: bool
    window_ms: tuple[float, float] = tuning.TEMPLATE_MS
    tones: tuple[float, ...] = ()


class Learnt(NamedTuple):
    """Templates, and whether nearly all events lay in clusters as narrow as the noise."""

    templates: list[Template]
    is_settled: bool


def learn(rate: float, settings: Detection, n_units: int | None, lesson: Lesson) -> Learnt:
    """Return a neighbourhood's templates, with those of noise that crosses the threshold."""
    place, noise = lesson.gathered.place, lesson.noise.whitening
    events, waveforms = _restored(lesson, rate)
    firsts = distinct(waveforms[:, :, : place.n_clustered], lesson.noise.variance)
    seconds = lesson.gathered.n_samples / rate * len(firsts) / len(events)
    if is_looped := len(firsts) < len(events):
        events, waveforms = events[firsts], waveforms[firsts]
    near = noise.on(np.arange(place.n_clustered))
    peak = window_samples(lesson.window_ms, rate)[0]
    clustered = without_tones(waveforms[:, :, : place.n_clustered], lesson.tones)
    cutouts = _whitened(clustered, peak, events["sample"], near, rate)
    everything, max_shift = cutouts.everything(), to_samples(2 * tuning.ALIGN_MS, rate)
    clusters = find_shapes(cutouts, everything, Leniency(max_shift, tuning.TRACE_TOLERANCE, True))
    room_ms, are_cleaned = events["room"] * 1000 / rate, bool(lesson.subtracted)
    material = Material(waveforms, room_ms, are_cleaned, place.channels, noise, peak, seconds)

    def is_background(cluster: Cluster) -> bool:
        return average(cluster, material, rate).is_background(settings)

    if lesson.are_misfits:  # most of them are overlaps, whose clusters are loose
        scatter = lesson.noise.white_variance * cutouts.length * cutouts.width
        clusters = [each for each in clusters if is_tight(each, scatter, each.energy)]
    elif is_looped and not clusters:
        clusters = [cutouts.aligned(everything)]
    else:
        if are_cleaned:
            clusters = _each_split(clusters, lambda each: split_if_not_refractory(each, rate))
        clusters = _each_split(
            clusters,
            lambda each: split_background(cutouts, each, settings.threshold, is_background),
        )
    templates = [average(cluster, material, rate) for cluster in clusters]
    spikes = [c for c, t in zip(clusters, templates, strict=True) if not t.is_background(settings)]
    if n_units:
        return Learnt(
            [average(cluster, material, rate) for cluster in with_count(spikes, n_units)], False
        )
    n_clustered = sum(map(len, clusters)) + 2 * MIN_SPIKES  # too few of either sign for a cluster
    is_settled = n_clustered >= tuning.SETTLED_SHARE * len(events)
    return Learnt(templates, is_settled and all(cluster.is_narrow for cluster in spikes))


def _each_split(
    clusters: list[Cluster], split: Callable[[Cluster], list[Cluster]]
) -> list[Cluster]:
    return largest_first([part for cluster in clusters for part in split(cluster)])


def _restored(lesson: Lesson, rate: float) -> tuple[Array, Array]:
    """Return the events and their cut-outs, each given back what was subtracted for it."""
    events = np.concatenate(lesson.gathered.events, dtype=EVENT)  # spares comparing their fields
    waveforms = np.concatenate(lesson.gathered.waveforms)
    matches = {index: np.flatnonzero(events["template"] == index) for index in lesson.subtracted}
    if any(_is_escorted(events["room"][own] * 1000 / rate) for own in matches.values()):
        remove_neighbours_errors(events, waveforms.transpose(0, 2, 1))
    for index, own in matches.items():
        template = lesson.subtracted[index]
        placing = (lesson.gathered.place.channels[:, None] == template.channels).astype("f4")
        shapes = placing @ template.waveform.T
        if (drift := template.drift) is not None:
            placed = drift._replace(changes=placing @ drift.changes.transpose(0, 2, 1))
            shapes = shapes + placed.at(events["moment"][own])
        waveforms[own] += events["amplitude"][own, None, None] * shapes
    return events, waveforms.transpose(0, 2, 1)


def _is_escorted(room_ms: Array) -> bool:
    return len(room_ms) >= tuning.FEWEST_ESCORTED and escorted_share(room_ms) > tuning.SOME_ESCORTED


def _whitened(
    waveforms: Array, peak: int, times: Array, noise: Whitening, rate: float
) -> Shiftable:
    """Whiten the part that clustering looks at, with room on both sides to shift it."""
    reach = tuning.ALIGN_MS * rate / 1000
    before, length = window_samples(tuning.SHAPE_MS, rate)
    start, room = peak - before, int(2 * reach) + REACH - 2
    first = max(0, start - len(noise.predictor) - room)
    white = noise.apply(waveforms[:, first : start + length + room])
    return Shiftable(white, times, slice(start - first, start - first + length), reach)
