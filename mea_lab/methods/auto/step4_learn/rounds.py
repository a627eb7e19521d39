"""Learning the templates of one session, in up to three rounds.

1. The first templates come from plain cut-outs of a sample, many of which hold two spikes.
2. Matching them tells the spikes apart, so that each can be cut out again with all others
   subtracted, and clustered cleanly. Electrodes whose clusters were clean already skip this. Where
   spikes have escorts, it is done twice, as the first templates there are cut short.
3. If the sample was not everything, the whole session is searched for spikes that the templates
   explain badly: those of neurons that are rare, or that start late.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ....core.arrays import Array
from ....core.chunks import Span
from ....core.curation import MIN_SPIKES
from ....core.parallel import jobs_without_threads
from ....detect.preparation import Prepared
from .. import tuning
from ..step1_group.tiles import Tile, make_tiles
from ..step2_collect.events import Collector
from ..step2_collect.gathering import Gathered, gather
from ..step2_collect.pieces import all_pieces, sample_pieces, sample_seconds
from ..step3_cluster.tones import Spectra
from ..template import Library, Template
from .neighbourhood import Lesson, learn
from .redundancy import without_redundant
from .session_noise import SessionNoise


class Learner:
    """Learns one session's templates, tile after tile, and keeps the `noise` that they share."""

    def __init__(
        self,
        prepared: Prepared,
        session: Span,
        n_units: int | None,
        window_ms: tuple[float, float] = tuning.TEMPLATE_MS,
    ) -> None:
        self.prepared, self.session, self.n_units = prepared, session, n_units
        self.window_ms, self.noise = window_ms, SessionNoise(prepared)
        self._spectra = Spectra.of(prepared, session)
        self._is_unsettled = np.zeros(len(prepared.linked), bool)
        self._is_partly_seen = np.zeros(len(prepared.linked), bool)

    @cached_property
    def first(self) -> list[Template]:
        """The templates of the first round."""
        return self._round(self.prepared.noise > 0, [])

    def templates(self) -> list[Template]:
        """Return the templates, with those of noise that crosses the threshold among them."""
        first = self.first  # which also finds the electrodes that are unsettled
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
            self._is_partly_seen[own.place.owners] = own.n_samples < np.ptp(self.session)
            if own.n_events >= MIN_SPIKES:
                named = np.unique(np.concatenate([events["template"] for events in own.events]))
                subtracted = {index: known[index] for index in named[named >= 0].tolist()}
                noise = self.noise.on(own.place.channels)
                tones = self._spectra.tones(own.place.channels[: own.place.n_clustered])
                lessons.append(Lesson(own, noise, subtracted, only_misfits, self.window_ms, tones))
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
            library = Library(local, self.session, rate, n_channels, tuning.LEARNING_REFRACTORY_MS)
        collector = Collector(self.prepared, tile, library, only_misfits, self.window_ms)
        if only_misfits:
            pieces = all_pieces(self.session, n_channels, rate, tuning.LONGEST_PIECE_S)
            return gather(collector, pieces, "Looking for rare neurons")[0]
        pieces = sample_pieces(self.session, n_channels, rate, sample_seconds(recording))
        gathered, snippets = gather(collector, pieces, "Collecting spikes")
        self.noise.add(tile.channels, snippets)
        return gathered
