"""Learning the templates of one session, in up to three rounds.

1. The first templates come from plain cut-outs of a sample, many of which hold two spikes.
2. Matching them tells the spikes apart, so that each can be cut out again with all others
   subtracted, and clustered cleanly.
3. If the sample was not everything, the whole session is searched for spikes that these templates
   explain badly: those of neurons that are rare, or that start late.
"""

from functools import partial

import numpy as np

from ....core.chunks import Span
from ....core.curation import MIN_SPIKES
from ....detect.preparation import Prepared
from .. import tuning
from ..step1_group.tiles import Tile
from ..step2_collect.events import Collector
from ..step2_collect.gathering import gather
from ..step2_collect.pieces import all_pieces, sample_pieces, sample_seconds
from ..template import Library, Template
from .neighbourhood import Lesson, learn
from .redundancy import without_redundant
from .session_noise import SessionNoise


class Learner:
    """Learns one session's templates, tile after tile, and keeps the `noise` that they share."""

    def __init__(
        self, prepared: Prepared, tiles: list[Tile], session: Span, n_units: int | None
    ) -> None:
        self.prepared, self.tiles, self.session, self.n_units = prepared, tiles, session, n_units
        self.noise = SessionNoise(prepared)
        self._saw_everything = True

    def templates(self) -> list[Template]:
        """Return the templates, with those of noise that crosses the threshold among them."""
        seconds = sample_seconds(self.prepared.filtered)
        first = self._round([], max(tuning.SAMPLE_S[0], tuning.FIRST_ROUND_SHARE * seconds))
        self.noise, self._saw_everything = SessionNoise(self.prepared), True
        second = self._round(first, seconds)
        if self._saw_everything or (self.n_units and second):
            return second
        return self._round(second, None)

    def _round(self, known: list[Template], seconds: float | None) -> list[Template]:
        """Learn anew from a sample of so many seconds, or with None add to what is known."""
        by_place = [each for tile in self.tiles for each in self._in_tile(tile, known, seconds)]
        if self.n_units:
            return [template for templates in by_place for template in templates]
        recording, settings = self.prepared.filtered, self.prepared.settings
        if seconds is not None:
            return without_redundant(by_place, [], recording)
        rare = [[each for each in own if not each.is_noise(settings)] for own in by_place]
        return without_redundant(rare, known, recording)

    def _in_tile(
        self, tile: Tile, known: list[Template], seconds: float | None
    ) -> list[list[Template]]:
        rate, settings = self.prepared.filtered.sampling_rate, self.prepared.settings
        n_channels, only_misfits = len(tile.channels), seconds is None
        known = [each for each in known if each.channels[0] in tile.channels]
        known = [each for each in known if not each.is_noise(settings)]
        if seconds is None:
            pieces = all_pieces(self.session, n_channels, rate, tuning.LONGEST_PIECE_S)
        else:
            pieces = sample_pieces(self.session, n_channels, rate, seconds)
        library = None
        if known:
            local = [template.on(tile.channels) for template in known]
            library = Library(local, self.session, rate, n_channels, tuning.LEARNING_REFRACTORY_MS)
        collector = Collector(self.prepared, tile, library, only_misfits)
        gathered, snippets = gather(collector, pieces, "Collecting spikes")
        length = self.session[1] - self.session[0]
        self._saw_everything &= all(own.n_samples == length for own in gathered)
        if not only_misfits:
            self.noise.add(tile.channels, snippets)
        lessons = []
        for own in gathered:
            if own.n_events >= MIN_SPIKES:
                named = np.unique(np.concatenate([events["template"] for events in own.events]))
                subtracted = {index: known[index] for index in named[named >= 0].tolist()}
                noise = self.noise.on(own.place.channels)
                lessons.append(Lesson(own, noise, subtracted, only_misfits))
        return settings._run(partial(learn, rate, settings, self.n_units), lessons, "Learning")
