"""Learning the templates of one epoch, in up to three rounds.

1. The first templates come from plain cut-outs of a sample, many of which hold two spikes.
2. Matching them tells the spikes apart, so that each can be cut out again with all others
   subtracted, and clustered cleanly. Electrodes whose clusters were clean already skip this. Where
   spikes have escorts, it is done twice, as the first templates there are cut short.
3. If the sample was not everything, the whole epoch is searched for spikes that the templates
   explain badly: those of neurons that are rare, or that start late.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.chunks import to_samples
from ...core.curation import MIN_SPIKES
from ...core.parallel import jobs_without_threads
from ...detect.alignment import REACH, window_samples
from ...detect.preparation import Prepared
from ...detect.settings import Detection
from ...features.whitening import Whitening
from . import tuning
from .average import Material, average, escorted_share, remove_neighbours_errors
from .clustering.background import split_background
from .clustering.close_pairs import split_if_not_refractory
from .clustering.clouds import Cluster, Shiftable
from .clustering.merging import Leniency
from .clustering.repeats import distinct
from .clustering.shapes import find_shapes, largest_first, with_count
from .clustering.splitting import is_tight
from .collect import EVENT, Collector, Gathered, gather
from .epochs import Epoch, sample_seconds, warp
from .neighbourhoods import Tile, make_tiles
from .noise import EpochNoise, Noise, Spectra, without_tones
from .score import without_redundant
from .template import Library, Template


@dataclass(frozen=True)
class Lesson:
    """One neighbourhood's task in one round.

    Attributes
    ----------
    gathered : Gathered
    epoch : Epoch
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
    warps : dict of float to ndarray
        For each phase of a moving epoch, the `warp` from its middle to there.
    """

    gathered: Gathered
    epoch: Epoch
    noise: Noise
    subtracted: dict[int, Template]
    are_misfits: bool
    window_ms: tuple[float, float] = tuning.TEMPLATE_MS
    tones: tuple[float, ...] = ()
    warps: dict[float, Array] = field(default_factory=dict)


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
    phases = lesson.epoch.phase(events["sample"])
    for phase, matrix in lesson.warps.items():  # as if the tissue had stood still
        waveforms[phases == phase] @= np.linalg.inv(matrix)
    near = noise.on(np.arange(place.n_clustered))
    peak = window_samples(lesson.window_ms, rate)[0]
    clustered = without_tones(waveforms[:, :, : place.n_clustered], lesson.tones)
    cutouts = _whitened(clustered, peak, phases, near, rate)
    everything, max_shift = cutouts.everything(), to_samples(2 * tuning.ALIGN_MS, rate)
    clusters = find_shapes(cutouts, everything, Leniency(max_shift, tuning.TRACE_TOLERANCE, True))
    room_ms, are_cleaned = events["room"] * 1000 / rate, bool(lesson.subtracted)
    material = Material(
        waveforms,
        room_ms,
        events["beside"],
        are_cleaned,
        place.channels,
        noise,
        peak,
        seconds,
        lesson.warps,
    )

    def is_background(cluster: Cluster) -> bool:
        return average(cluster, material, rate).is_background(settings)

    if lesson.are_misfits:  # most of them are overlaps, whose clusters are loose
        scatter = lesson.noise.white_variance * cutouts.length * cutouts.width
        clusters = [each for each in clusters if is_tight(each, scatter, each.energy)]
    elif is_looped and not clusters:
        clusters = [cutouts.aligned(everything)]
    else:
        if are_cleaned:
            clusters = _each_split(
                clusters, lambda each: split_if_not_refractory(each, events["sample"] / rate)
            )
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
    if any(_is_escorted(events[own], rate) for own in matches.values()):
        remove_neighbours_errors(events, waveforms.transpose(0, 2, 1))
    for index, own in matches.items():
        template = lesson.subtracted[index]
        placing = (lesson.gathered.place.channels[:, None] == template.channels).astype("f4")
        shapes = placing @ template.waveform.T
        if (drift := template.drift) is not None:
            placed = drift._replace(changes=placing @ drift.changes.transpose(0, 2, 1))
            shapes = shapes + placed.at(events["phase"][own])
        waveforms[own] += events["amplitude"][own, None, None] * shapes
    return events, waveforms.transpose(0, 2, 1)


def _is_escorted(events: Array, rate: float) -> bool:
    return (
        len(events) >= tuning.FEWEST_ESCORTED
        and escorted_share(events["room"] * 1000 / rate, events["beside"]) > tuning.SOME_ESCORTED
    )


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


class TemplatesTooShort(Exception):
    """Some spikes are so large that they ring for longer than a usual template lasts."""


class Learner:
    """Learns one epoch's templates, tile after tile, and keeps the `noise` that they share."""

    def __init__(
        self,
        prepared: Prepared,
        epoch: Epoch,
        n_units: int | None,
        window_ms: tuple[float, float] = tuning.TEMPLATE_MS,
    ) -> None:
        self.prepared, self.epoch, self.n_units = prepared, epoch, n_units
        self.window_ms, self.noise = window_ms, EpochNoise(prepared)
        self._spectra = Spectra.of(prepared, (epoch.steps[0, 0], epoch.steps[-1, 1]))
        self._is_unsettled = np.zeros(len(prepared.linked), bool)
        self._is_partly_seen = np.zeros(len(prepared.linked), bool)

    def templates(self) -> list[Template]:
        """Return the templates, with those of noise that crosses the threshold among them."""
        first = self._round(
            self.prepared.noise > 0, []
        )  # which also finds the electrodes that are unsettled
        second = self._cleaned(first, self._is_unsettled | self._escorted(first))
        second = self._cleaned(second, self._escorted(second))

        unseen = self._with_linked(self._is_partly_seen)
        if self.n_units:  # those that have their count get no more
            unseen &= ~np.isin(
                self.noise.set_of, [self.noise.set_of[t.channels[0]] for t in second]
            )
        return second + self._round(unseen, second, only_misfits=True)

    def _cleaned(self, templates: list[Template], chosen: Array) -> list[Template]:
        """Learn again on some electrodes, from spikes with all others subtracted."""
        again = self._with_linked(chosen)
        if not again.any():
            return templates
        self.noise.forget(np.flatnonzero(again))
        settled = [template for template in templates if not again[template.channels[0]]]
        return settled + self._round(again, templates)

    def _escorted(self, templates: list[Template]) -> Array:
        # A round covers all linked electrodes, which is too much work for a few spikes, and for
        # the one unit among hundreds that has escorts by chance.
        frequent = [each for each in templates if each.n_averaged >= tuning.WELL_KNOWN]
        sets = self.noise.set_of[[template.channels[0] for template in frequent]]
        escorted = np.bincount(sets, [template.is_escorted for template in frequent])
        worth_it = np.flatnonzero(escorted > tuning.ESCORTED_UNITS * np.bincount(sets))
        return np.isin(self.noise.set_of, worth_it)

    def _with_linked(self, chosen: Array) -> Array:
        return np.isin(self.noise.set_of, self.noise.set_of[chosen])

    def _round(
        self, electrodes: Array, known: list[Template], *, only_misfits: bool = False
    ) -> list[Template]:
        """Return the templates that are learnt on the electrodes that a mask chooses."""
        prepared, settings = self.prepared, self.prepared.settings
        tiles = make_tiles(replace(prepared, linked=prepared.linked & electrodes[:, None]))
        neurons = [template for template in known if not template.is_background(settings)]
        by_place = [own for tile in tiles for own in self._in_tile(tile, neurons, only_misfits)]
        if only_misfits:
            by_place = [
                [each for each in own if not each.is_background(settings)] for own in by_place
            ]
        if self.n_units:
            return [replace(each, examples=None) for own in by_place for each in own]
        kept = neurons if only_misfits else []
        return without_redundant(by_place, kept, prepared.filtered, settings.threshold)

    def _in_tile(
        self, tile: Tile, known: list[Template], only_misfits: bool
    ) -> list[list[Template]]:
        rate, settings = self.prepared.filtered.sampling_rate, self.prepared.settings
        known = [template for template in known if template.channels[0] in tile.channels]
        lessons = []
        for own in self._gather(tile, known, only_misfits):
            self._is_partly_seen[own.place.owners] = own.n_samples < self.epoch.n_samples
            if own.n_events >= MIN_SPIKES:
                named = np.unique(np.concatenate([events["template"] for events in own.events]))
                subtracted = {index: known[index] for index in named[named >= 0].tolist()}
                noise = self.noise.on(own.place.channels)
                tones = self._spectra.tones(own.place.channels[: own.place.n_clustered])
                lessons.append(
                    Lesson(
                        own,
                        self.epoch,
                        noise,
                        subtracted,
                        only_misfits,
                        self.window_ms,
                        tones,
                        self._warps(own.place.channels),
                    )
                )
        size = sum(each.gathered.n_events * each.gathered.place.n_clustered for each in lessons)
        if size < tuning.THREADED_CUTOUTS * len(lessons):
            settings = replace(settings, n_jobs=jobs_without_threads(settings.n_jobs))
        learnt = settings._run(partial(learn, rate, settings, self.n_units), lessons, "Learning")
        for lesson, each in zip(lessons, learnt, strict=True):
            self._is_unsettled[lesson.gathered.place.owners] = not each.is_settled
        return [each.templates for each in learnt]

    def _gather(self, tile: Tile, known: list[Template], only_misfits: bool) -> list[Gathered]:
        recording, n_channels = self.prepared.filtered, len(tile.channels)
        rate, library = recording.sampling_rate, None
        if known:
            local = [template.on(tile.channels) for template in known]
            library = Library(local, self.epoch, rate, n_channels, tuning.LEARNING_REFRACTORY_MS)
        collector = Collector(self.prepared, tile, library, only_misfits, self.window_ms)
        if only_misfits:
            pieces = self.epoch.sample(n_channels, rate)
            return gather(collector, pieces, "Looking for rare neurons")[0]
        pieces = self.epoch.sample(n_channels, rate, sample_seconds(recording))
        gathered, snippets = gather(collector, pieces, "Collecting spikes")
        if not known and self.window_ms == tuning.TEMPLATE_MS and any(map(_rings, gathered)):
            raise TemplatesTooShort
        self.noise.add(tile.channels, snippets)
        return gathered

    def _warps(self, channels: Array) -> dict[float, Array]:
        if (way := self.epoch.way) is None:
            return {}
        phases = np.unique(self.epoch.phases).tolist()
        return {phase: warp(self.prepared, channels, phase * way[channels[0]]) for phase in phases}


def _rings(own: Gathered) -> bool:
    """Return whether the largest spikes have not died away at the ends of their cut-outs."""
    if own.n_events < MIN_SPIKES:
        return False
    traces = np.concatenate([piece[:, 0] for piece in own.waveforms])
    largest = np.median(traces[np.argsort(np.ptp(traces, axis=1))[-MIN_SPIKES:]], axis=0)
    ends = round(tuning.FADE_SHARE * len(largest))
    at_ends = max(abs(largest[:ends].mean()), abs(largest[-ends:].mean()))
    return bool(np.abs(largest).max() > tuning.LARGE and at_ends > tuning.RINGING)
