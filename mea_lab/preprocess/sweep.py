"""What one chunk of raw samples holds: gaps, flat runs, clipping, jumps and how noisy it is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, for_reading
from ..core.chunks import Span, chunk_spans, widened
from ..core.recording import Recording
from ..core.timeline import stretches
from .counting import Counts, count, in_line
from .jumps import (
    CALM_SPREADS,
    JUMP_MS,
    JUMP_SPREADS,
    LARGE_SPREADS,
    LONGEST_TAIL_MS,
    Jumps,
    describe_jumps,
    settled,
)
from .noise import quantile_of_known
from .scales import Scales, measure_scales
from .stretches import BadSamples, in_seconds, n_samples_in, runs, tidied

_TICK_MS, _TICKS = 1.6, 64  # the noise is measured in blocks of this many ticks, about 0.1 s
_QUIET_TICKS = 0.25  # a block's level is this quantile of its ticks, so that spikes do not raise it
_BURST_TICKS, _BURST_RISE = 16, 2.5  # even a burst of spikes leaves one of so many ticks quiet
_LONGEST_PEAK_MS = 2.5  # a shorter flat run that lies off the baseline is a clipped spike
_RAIL_SPREADS = 30.0  # a run that lies this far from the baseline is the amplifier's limit
_SHORTEST_GAP_MS = 0.25  # across shorter ones a straight line still shows a spike

_Row = tuple[int, int, int, str]  # start, stop, channel, reason


class Chunk(NamedTuple):
    """The findings of `Sweep.chunk`.

    Attributes
    ----------
    extremes, n_held : ndarray, shape (2, n_channels)
        The highest value and minus the lowest, and how often each repeats the sample before.
    first_gap : ndarray, shape (n_channels,)
        The first sample that is NaN or infinite without being marked; infinity for none.
    levels : ndarray, shape (n_blocks, n_channels)
        In proportion to the noise in the band of spikes; NaN where hardly anything was recorded.
    stretches : ndarray
        The table of gaps, flat runs, saturations and brief bursts of noise.
    jumps : Jumps
    """

    extremes: Array
    n_held: Array
    first_gap: Array
    levels: Array
    stretches: Array
    jumps: Jumps


@dataclass(frozen=True)
class Sweep:
    """The pass over a recording's samples, but for those `marked` as bad already."""

    recording: Recording
    marked: BadSamples
    scales: Scales

    @classmethod
    def of(cls, recording: Recording) -> "Sweep":
        """Return the pass over a recording."""
        marked = BadSamples(recording)
        return cls(recording, marked, measure_scales(recording, marked))

    def spans(self) -> list[Span]:
        """Return chunks of whole blocks that cover the recording."""
        block, n_samples = block_samples(self.recording), self.recording.n_samples
        size = block * -(-chunk_spans(self.recording)[0][1] // block)
        return [(start, min(start + size, n_samples)) for start in range(0, n_samples, size)]

    def chunk(self, span: Span) -> Chunk:
        """Look at every sample of one of the `spans`."""
        recording, scales = self.recording, self.scales
        margin = n_samples_in(LONGEST_TAIL_MS + 5, recording)
        first, last = widened(span, margin, recording.n_samples)
        samples = for_reading(self.marked.hidden_in(recording, (first, last)))
        start, stop = own = np.subtract(span, first)
        counts = self._count(samples, own)
        gaps, first_gap = self._gaps(samples, first, np.flatnonzero(counts.is_broken))
        flats = self._flats(samples, np.flatnonzero(counts.longest_run >= scales.shortest_runs))
        if partly := [row for row in flats if row[1] - row[0] < len(samples)]:
            samples = _without(samples, partly)
            counts = self._count(samples, own)
        harmless = np.where(scales.is_noisy, 0, LARGE_SPREADS * scales.spreads)
        sizes = scales.spreads, scales.wanders, harmless
        jumps = describe_jumps(samples, counts.jumps, sizes, recording.sampling_rate)
        jumps = jumps.select((jumps.starts >= start) & (jumps.starts < stop))
        levels = _levels(counts.bends, -(-(stop - start) // block_samples(recording)))
        rows = [row for row in gaps + flats if row[0] < stop and row[1] > start]
        rows += self._bursts_of_noise(counts.bends, levels, start)
        return Chunk(
            counts.extremes,
            counts.n_held,
            first_gap,
            levels,
            self._table(rows, first),
            jumps._replace(starts=first + jumps.starts, stops=first + jumps.stops),
        )

    def _count(self, samples: Array, own: Array) -> Counts:
        lag, tick = (n_samples_in(ms, self.recording) for ms in (JUMP_MS / 2, _TICK_MS))
        limits = JUMP_SPREADS * self.scales.spreads
        return count(samples, own, limits, self.scales.tolerances, lag, tick)

    def _gaps(self, samples: Array, first: int, channels: Array) -> tuple[list[_Row], Array]:
        rows: list[_Row] = []
        first_gap = np.full(samples.shape[1], np.inf)
        is_gap = ~np.isfinite(samples[:, channels])
        if (mask := self.marked.mask(first, first + len(samples), channels)) is not None:
            is_gap &= ~mask
        for column in np.flatnonzero(is_gap.any(axis=0)):
            spans = runs(is_gap[:, column])
            first_gap[channels[column]] = first + spans[0, 0]
            spans = spans[np.diff(spans)[:, 0] > n_samples_in(_SHORTEST_GAP_MS, self.recording)]
            rows += [(start, stop, channels[column], "gap") for start, stop in spans.tolist()]
        return rows, first_gap

    def _flats(self, samples: Array, channels: Array) -> list[_Row]:
        """Return the straight runs, each with the swings that lead into and out of it."""
        rows: list[_Row] = []
        scales, rate = self.scales, self.recording.sampling_rate
        longest_peak = n_samples_in(_LONGEST_PEAK_MS, self.recording)
        for channel in channels:
            trace, spread = samples[:, channel].copy(), scales.spreads[channel]
            spans = runs(in_line(trace, scales.tolerances[channel]))
            spans = spans[np.diff(spans)[:, 0] >= scales.shortest_runs[channel]] + [0, 2]
            values = trace[spans[:, 0]]
            departures = np.abs(values - scales.baselines[channel]) / spread * (values != 0)
            is_peak = (np.diff(spans)[:, 0] < longest_peak) & (departures > CALM_SPREADS)
            is_rail = (values == trace[spans[:, 1] - 1]) & (departures > _RAIL_SPREADS)
            reasons = np.where(is_rail, "saturated", "flat")[~is_peak].tolist()
            starts, stops = spans[~is_peak].T
            same = np.full(len(starts), channel)
            limits = 2 * CALM_SPREADS * scales.spreads[same]
            starts = settled(samples, starts - 1, same, limits, rate, -1) + 1
            stops = settled(samples, stops, same, limits, rate, 1)
            rows += zip(starts.tolist(), stops.tolist(), same.tolist(), reasons, strict=True)
        return rows

    def _bursts_of_noise(self, bends: Array, levels: Array, start: int) -> list[_Row]:
        """Return the noise that is too brief to raise a block's level, as from a movement."""
        padded, tick = (
            np.pad(levels, ((1, 1), (0, 0)), "edge"),
            n_samples_in(_TICK_MS, self.recording),
        )
        limits = _BURST_RISE * np.fmax(levels, np.fmax(padded[:-2], padded[2:]))
        is_loud = bends > np.repeat(limits, _TICKS, axis=0)[: len(bends)]
        # Every long run holds a whole half run, which is quicker to look for.
        halves = is_loud[: len(bends) - len(bends) % (_BURST_TICKS // 2)]
        has_half = halves.reshape(-1, _BURST_TICKS // 2, bends.shape[1]).all(axis=1).any(axis=0)
        rows: list[_Row] = []
        for channel in np.flatnonzero(has_half):
            spans = runs(is_loud[:, channel])
            spans = spans[np.diff(spans)[:, 0] >= _BURST_TICKS] + [-2, 2]
            rows += [
                (low, high, int(channel), "noisy") for low, high in (start + tick * spans).tolist()
            ]
        return rows

    def _table(self, rows: list[_Row], first: int) -> Array:
        recording = self.recording
        numbers = np.array([row[:3] for row in rows], int).reshape(-1, 3)
        table = stretches(
            in_seconds(recording, (first + numbers[:, :2]).clip(0, recording.n_samples)),
            "",
            numbers[:, 2],
        )
        table["reason"] = [row[3] for row in rows]
        return tidied(recording, table, np.ones(recording.n_channels, bool)) if rows else table


def block_samples(recording: Recording) -> int:
    """Return the length of the blocks in which the noise is measured."""
    return _TICKS * n_samples_in(_TICK_MS, recording)


def _levels(bends: Array, n_blocks: int) -> Array:
    ticks = np.full((n_blocks * _TICKS, bends.shape[1]), np.nan, np.float32)
    ticks[: len(bends)] = np.where(np.isfinite(bends) & (bends > 0), bends, np.nan)
    blocks = ticks.reshape(n_blocks, _TICKS, -1).swapaxes(0, 1)
    blocks[:, np.isfinite(blocks).sum(axis=0) < _BURST_TICKS // 2] = np.nan  # too few to tell
    return quantile_of_known(blocks, _QUIET_TICKS)


def _without(samples: Array, rows: list[_Row]) -> Array:
    samples = samples.copy()
    for start, stop, channel, _ in rows:
        samples[start:stop, channel] = np.nan
    return for_reading(samples)
