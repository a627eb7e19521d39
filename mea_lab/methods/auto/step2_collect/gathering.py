"""Gathering the events of many pieces into one set of cut-outs for each neighbourhood."""

from dataclasses import dataclass, field

import numpy as np

from ....core.arrays import Array
from ....core.chunks import Span
from ....core.parallel import each_result
from .. import tuning
from ..step1_group.tiles import Neighbourhood
from .events import Collector


@dataclass
class Gathered:
    """What one neighbourhood learns from, piece by piece; `n_samples` of the recording gave it."""

    place: Neighbourhood
    events: list[Array] = field(default_factory=list)
    waveforms: list[Array] = field(default_factory=list)
    n_events: int = 0
    n_samples: int = 0


def gather(collector: Collector, pieces: list[Span], title: str) -> tuple[list[Gathered], Array]:
    """Return the events of each neighbourhood of a tile, and snippets of the tile's noise.

    A neighbourhood that has enough leaves out whole pieces, so that intervals stay true.
    """
    settings = collector.prepared.settings
    gathered = [Gathered(place) for place in collector.tile.neighbourhoods]
    n_snippets = np.bincount(np.arange(tuning.N_SNIPPETS) % len(pieces), minlength=len(pieces))
    jobs = list(zip(pieces, n_snippets.tolist(), strict=True))
    results = each_result(
        collector.collect, jobs, title, n_jobs=settings.n_jobs, progress=settings.progress
    )
    noise, n_values = [], 0
    for (start, stop), piece in zip(pieces, results, strict=True):
        noise.append(piece.noise)
        if n_values > tuning.TILE_VALUES:
            continue
        edges = piece.neighbourhoods.searchsorted(np.arange(len(gathered) + 1)).tolist()
        for own, low, high in zip(gathered, edges, edges[1:], strict=False):
            if own.n_events >= tuning.MAX_EVENTS:
                continue
            own.n_samples += stop - start
            if high > low:
                own.n_events += high - low
                own.events.append(piece.events[low:high])
                rows = piece.waveforms[low:high, :, : len(own.place.channels)]
                own.waveforms.append(rows.transpose(0, 2, 1).copy())
                n_values += rows.size
    return gathered, np.concatenate(noise)
