"""Cutting out the spikes of each neighbourhood, in the way that a round of learning needs."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.chunks import Span, to_samples
from ...core.parallel import each_result
from ...detect.alignment import interpolate, refine_peaks, window_samples
from ...detect.peaks import Peaks
from ...detect.preparation import Prepared
from ...match.pursuit.bank import Bank
from ...match.pursuit.subtraction import PlacedSpikes, pairs_in_ranges
from . import tuning
from .neighbourhoods import Neighbourhood, Tile
from .residual import Surroundings, matched_peaks, room_around, unexplained_peaks
from .template import Library

# Where `template` is not -1, it was subtracted as it is at the `phase` of its epoch.
# `room` holds the samples to the spike before it and to the one after it, `beside` their channels.
EVENT = np.dtype(
    [
        ("sample", "f8"),
        ("template", "i4"),
        ("amplitude", "f4"),
        ("phase", "f8"),
        ("room", "f4", 2),
        ("beside", "i4", 2),
    ]
)


class Collected(NamedTuple):
    """The events of a piece, in order of their neighbourhoods, and the noise between them."""

    neighbourhoods: Array  # (n,)
    events: Array  # (n,) of EVENT
    waveforms: Array  # (n, n_samples, width), cut from the residual
    noise: Array  # (n_snippets, n_samples, n_channels of the tile)


@dataclass(frozen=True)
class Collector:
    """Cuts out every peak, every spike with the others subtracted, or only what fits badly.

    It does the first without `known` templates, and the last if `only_misfits`.
    """

    prepared: Prepared
    tile: Tile
    known: Library | None
    only_misfits: bool
    window_ms: tuple[float, float] = tuning.TEMPLATE_MS

    def collect(self, job: tuple[Span, int]) -> Collected:
        """Return the events of a span, and so many snippets of noise."""
        (start, stop), n_snippets = job
        prepared, tile, rate = self.prepared, self.tile, self.prepared.filtered.sampling_rate
        margin = to_samples(tuning.MARGIN_MS, rate)
        first = start - margin
        traces = prepared.in_noise_levels((first, stop + margin), tile.channels)
        if self.known is None or self.only_misfits:
            residual, events, channels = self._peaks(traces, first, (start + stop) // 2)
        else:
            residual, events, channels = self._cleaned(traces, first, (start + stop) // 2)
        owners = tile.neighbourhood_of[channels]
        inside = (events["sample"] >= margin) & (first + events["sample"] < stop) & (owners >= 0)
        kept = np.flatnonzero(inside)[np.argsort(owners[inside], kind="stable")]
        events, owners = events[kept], owners[kept]
        before, length = window_samples(self.window_ms, rate)
        waveforms = interpolate(traces, events["sample"] - before, tile.columns[owners], length)
        noise = _noise_snippets(residual, events["sample"], n_snippets, margin, rate)
        events["sample"] += first
        return Collected(owners, events, waveforms, noise)

    def _peaks(self, traces: Array, first: int, middle: int) -> tuple[Array, Array, Array]:
        peaks, residual = self._unexplained(traces, first), traces
        room, beside = self._room(peaks)
        if self.known is not None:
            residual, bank = traces.copy(), self.known.bank(middle)
            found = self._around(residual, first).subtract(bank)
            bad = self._fit_badly(peaks, first, residual, found, bank)
            peaks, room, beside = peaks.select(bad), room[bad], beside[bad]
        events = _events(refine_peaks(traces, *peaks[:2]))
        events["room"], events["beside"] = room, beside
        return residual, events, peaks.channels

    def _cleaned(self, traces: Array, first: int, middle: int) -> tuple[Array, Array, Array]:
        assert self.known is not None
        bank = self.known.bank(middle)
        found = self._around(traces, first).subtract(bank)
        peaks = matched_peaks(found, bank)
        left = self._unexplained(traces, first, peaks)
        matched = _events(found.samples, found.units, found.amplitudes, self.known.phase(middle))
        events = np.concatenate([matched, _events(refine_peaks(traces, *left[:2]))])
        both = Peaks(*map(np.concatenate, zip(peaks, left, strict=True)))
        order = np.argsort(both.samples, kind="stable")
        events["room"][order], events["beside"][order] = self._room(both.select(order))
        kept = np.ones(len(events), bool)
        kept[: len(matched)] = self._around(traces, first).are_clear(found, bank)
        return traces, events[kept], both.channels[kept]

    def _unexplained(self, traces: Array, first: int, matched: Peaks | None = None) -> Peaks:
        rate, settings = self.prepared.filtered.sampling_rate, self.prepared.settings
        peaks = unexplained_peaks(traces, rate, self.tile.linked, settings, matched)
        return self._around(traces, first).clear_peaks(peaks)

    def _room(self, peaks: Peaks) -> tuple[Array, Array]:
        reach = window_samples(self.window_ms, self.prepared.filtered.sampling_rate)[1]
        return room_around(peaks, self.tile.linked, reach)

    def _around(self, residual: Array, first: int) -> Surroundings:
        return Surroundings(self.prepared, residual, first, self.tile.channels)

    def _fit_badly(
        self, peaks: Peaks, first: int, residual: Array, found: PlacedSpikes, bank: Bank
    ) -> Array:
        """Return the peaks where more than noise is left, or a template was stretched to fit."""
        rate = self.prepared.filtered.sampling_rate
        before, length = window_samples(tuning.SHAPE_MS, rate)
        window = (peaks.samples[:, None] + np.arange(length) - before).clip(0, len(residual) - 1)
        left = np.square(residual[window, peaks.channels[:, None]]).mean(axis=1)
        rise = self._around(residual, first).rise(peaks)
        bad = left > tuning.MISFIT_POWER * rise**2 + (tuning.MISFIT_SHARE * peaks.heights) ** 2
        odd = found.select(
            bank.stiffness[found.units] * (found.amplitudes - 1) ** 2 > tuning.MISFIT_SPREADS**2
        )
        ranges = peaks.samples.searchsorted([odd.samples - before, odd.samples + before])
        match, peak = pairs_in_ranges(*ranges)
        bad[peak[self.tile.linked[bank.channels[odd.units[match], 0], peaks.channels[peak]]]] = True
        return bad


def _events(
    samples: Array, templates: Array | int = -1, amplitudes: Array | int = 0, phase: float = 0
) -> Array:
    events = np.empty(len(samples), EVENT)
    columns = samples, templates, amplitudes, phase, np.inf, -1
    for name, values in zip(EVENT.names or (), columns, strict=True):
        events[name] = values
    return events


def _noise_snippets(residual: Array, spikes: Array, count: int, margin: int, rate: float) -> Array:
    """Cut the noise from just before spikes, as it is louder while a network bursts."""
    length = to_samples(tuning.SNIPPET_MS, rate)
    starts = np.linspace(margin, max(margin, len(residual) - margin - length), count).astype(int)
    near = np.sort(spikes)[:: max(1, len(spikes) // max(1, count))][:count]
    starts[: len(near)] = near - to_samples(tuning.SNIPPET_LEAD_MS, rate)
    return residual[starts[:, None] + np.arange(length)]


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
