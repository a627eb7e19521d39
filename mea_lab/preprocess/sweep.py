"""What one chunk of raw samples holds: gaps, flat runs, clipping, jumps and how noisy it is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span, chunk_spans, to_samples, widened
from ..core.recording import Recording
from ..core.timeline import stretches
from .counting import Counts, count, in_line
from .jumps import JUMP_MS, JUMP_SPREADS, LONGEST_TAIL_MS, Jumps, describe_jumps, settled
from .noise import noise_level, quantile_of_known
from .stretches import BadSamples, good_pieces, in_seconds, runs

_TICK_MS, _TICKS = 1.6, 64  # the noise is measured in blocks of this many ticks, about 0.1 s
_QUIET_TICKS = 0.25  # a block's level is this quantile of its ticks, so that spikes do not raise it
_SHORTEST_FLAT_MS = 1.0
_LONGEST_PEAK_MS = 2.5  # a shorter flat run that lies off the baseline is a clipped spike
_BY_CHANCE = 1e-36  # that a run is straight; three samples enter each test, so truly about 1e-12
_STRAIGHT_SHARE = 1e-3  # of the noise, by which a straight line may bend
_RAIL_SPREADS = 30.0  # a run that lies this far from the baseline is the amplifier's limit
_SHORTEST_GAP_MS = 0.25  # across shorter ones a straight line still shows a spike


class Chunk(NamedTuple):
    """The findings of `Sweep.chunk`.

    Attributes
    ----------
    extremes, n_held : ndarray, shape (2, n_channels)
        The highest value and minus the lowest, and how often each repeats the sample before.
    first_gap : ndarray, shape (n_channels,)
        The first sample that is NaN or infinite without being marked; infinity for none.
    levels : ndarray, shape (n_blocks, n_channels)
        In proportion to the noise in the band of spikes; NaN where nothing was recorded.
    stretches : ndarray
        The table of gaps, flat runs and saturations.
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
    """The pass over a recording's samples, with the scale of each channel from a few pieces.

    Attributes
    ----------
    recording : Recording
    marked : BadSamples
        What is known to be bad, and is not looked at.
    baselines, spreads, wanders : ndarray, shape (n_channels,)
        The usual value, and the standard deviations of changes within 0.5 and 5 ms; NaN if unknown.
    tolerances : ndarray, shape (n_channels,)
        How far three samples may bend and still be a straight line.
    straight_shares : ndarray, shape (n_channels,)
        How often they are by chance, as coarsely digitised noise is.
    """

    recording: Recording
    marked: BadSamples
    baselines: Array
    spreads: Array
    wanders: Array
    tolerances: Array
    straight_shares: Array

    @classmethod
    def of(cls, recording: Recording) -> "Sweep":
        """Take the scales from 20 pieces of 20 ms."""
        marked = BadSamples(recording)
        pieces = [_read(recording, marked, span) for span in good_pieces(recording, 20, 0.02)]
        pieces = [np.where(np.isfinite(piece), piece, np.nan) for piece in pieces]
        spreads, wanders = (
            np.array([noise_level(np.nan_to_num(piece[lag:] - piece[:-lag])) for piece in pieces])
            for lag in (_samples(JUMP_MS, recording), _samples(10 * JUMP_MS, recording))
        )
        tolerances = np.nan_to_num(_STRAIGHT_SHARE * quantile_of_known(spreads, 0.9))
        shares = np.array([in_line(piece, tolerances).sum(axis=0) / len(piece) for piece in pieces])
        baselines = np.array([quantile_of_known(piece, 0.5) for piece in pieces])

        def usual(values: Array, share: float = 0.5) -> Array:
            is_signal = (spreads > 0) & (shares < 0.95)
            return quantile_of_known(np.where(is_signal, values, np.nan), share).astype(np.float32)

        scales = usual(baselines), usual(spreads), usual(wanders), tolerances.astype(np.float32)
        return cls(recording, marked, *scales, np.nan_to_num(usual(shares, 0.25)))

    def spans(self) -> list[Span]:
        """Return chunks of whole blocks that cover the recording."""
        block, n_samples = block_samples(self.recording), self.recording.n_samples
        size = block * -(-chunk_spans(self.recording)[0][1] // block)
        return [(start, min(start + size, n_samples)) for start in range(0, n_samples, size)]

    def chunk(self, span: Span) -> Chunk:
        """Look at every sample of one of the `spans`."""
        recording = self.recording
        margin = _samples(LONGEST_TAIL_MS + 5, recording)
        first, last = widened(span, margin, recording.n_samples)
        samples, own = _read(recording, self.marked, (first, last)), np.subtract(span, first)
        counts = self._count(samples, own)
        gaps, first_gap = self._gaps(samples, first, np.flatnonzero(counts.is_broken))
        flats = self._flats(samples, np.flatnonzero(counts.longest_run >= self._shortest_runs()))
        if partly := [row for row in flats if row[1] - row[0] < len(samples)]:
            samples = samples.copy()
            for start, stop, channel, _ in partly:
                samples[start:stop, channel] = np.nan
            counts = self._count(samples := _sealed(samples), own)
        rate = recording.sampling_rate
        jumps = describe_jumps(samples, counts.jumps, self.spreads, self.wanders, rate)
        jumps = jumps.select((jumps.starts >= own[0]) & (jumps.starts < own[1]))
        ticks = np.zeros(
            (-(-(span[1] - span[0]) // block_samples(recording)) * _TICKS, recording.n_channels),
            np.float32,
        )
        ticks[: len(counts.bends)] = counts.bends
        ticks = ticks.reshape(-1, _TICKS, recording.n_channels).swapaxes(0, 1)
        return Chunk(
            counts.extremes,
            counts.n_held,
            first_gap,
            quantile_of_known(np.where(ticks > 0, ticks, np.float32("nan")), _QUIET_TICKS),
            self._table(
                [row for row in gaps + flats if row[0] < own[1] and row[1] > own[0]], first
            ),
            jumps._replace(starts=first + jumps.starts, stops=first + jumps.stops),
        )

    def _shortest_runs(self) -> Array:
        by_chance = np.log(_BY_CHANCE) / np.log(np.clip(self.straight_shares, 1e-9, 0.99))
        bounds = (_samples(ms, self.recording) for ms in (_SHORTEST_FLAT_MS, LONGEST_TAIL_MS))
        return np.clip(by_chance, *bounds) - 2

    def _count(self, samples: Array, own: Array) -> Counts:
        lag, tick = (_samples(ms, self.recording) for ms in (JUMP_MS / 2, _TICK_MS))
        return count(samples, own, JUMP_SPREADS * self.spreads, self.tolerances, lag, tick)

    def _gaps(self, samples: Array, first: int, channels: Array) -> tuple[list["_Row"], Array]:
        rows: list[_Row] = []
        first_gap = np.full(samples.shape[1], np.inf)
        is_gap = ~np.isfinite(samples[:, channels])
        if (mask := self.marked.mask(first, first + len(samples), channels)) is not None:
            is_gap &= ~mask
        for column in np.flatnonzero(is_gap.any(axis=0)):
            spans = runs(is_gap[:, column])
            first_gap[channels[column]] = first + spans[0, 0]
            spans = spans[np.diff(spans)[:, 0] > _samples(_SHORTEST_GAP_MS, self.recording)]
            rows += [(start, stop, channels[column], "gap") for start, stop in spans.tolist()]
        return rows, first_gap

    def _flats(self, samples: Array, channels: Array) -> list["_Row"]:
        """Return the straight runs, each with the swings that lead into and out of it."""
        rows: list[_Row] = []
        shortest, rate = self._shortest_runs(), self.recording.sampling_rate
        longest_peak = _samples(_LONGEST_PEAK_MS, self.recording)
        for channel in channels:
            spans = runs(in_line(samples[:, channel].copy(), self.tolerances[channel]))
            spans = spans[np.diff(spans)[:, 0] >= shortest[channel]] + [0, 2]
            spread, values = self.spreads[channel], samples[spans[:, 0], channel]
            departures = np.where(values == 0, 0, np.abs(values - self.baselines[channel])) / spread
            is_peak = (np.diff(spans)[:, 0] < longest_peak) & (departures > JUMP_SPREADS / 2)
            starts, stops = spans[~is_peak].T
            is_held = samples[starts, channel] == samples[stops - 1, channel]
            is_rail = is_held & (departures[~is_peak] > _RAIL_SPREADS)
            reasons = np.where(is_rail, "saturated", "flat").tolist()
            same, limits = (
                np.full(len(starts), channel),
                np.full(len(starts), JUMP_SPREADS * spread),
            )
            starts = settled(samples, starts - 1, same, limits, rate, -1) + 1
            stops = settled(samples, stops, same, limits, rate, 1)
            rows += zip(starts.tolist(), stops.tolist(), same.tolist(), reasons, strict=True)
        return rows

    def _table(self, rows: list["_Row"], first: int) -> Array:
        starts, stops, channels, reasons = (
            map(np.array, zip(*rows, strict=True)) if rows else [np.empty(0, int)] * 4
        )
        table = stretches(in_seconds(self.recording, first + np.c_[starts, stops]), "", channels)
        table["reason"] = reasons
        return table


_Row = tuple[int, int, int, str]  # start, stop, channel, reason


def block_samples(recording: Recording) -> int:
    """Return the length of the blocks in which the noise is measured."""
    return _TICKS * _samples(_TICK_MS, recording)


def _samples(milliseconds: float, recording: Recording) -> int:
    return max(1, to_samples(milliseconds, recording.sampling_rate))


def _read(recording: Recording, marked: BadSamples, span: Span) -> Array:
    """Return the samples of a span, with NaN for those that are marked."""
    samples, mask = recording._view(*span), marked.mask(*span)
    return _sealed(samples if mask is None else np.where(mask, np.float32("nan"), samples))


def _sealed(samples: Array) -> Array:
    view = np.ascontiguousarray(samples, np.float32).view()
    view.flags.writeable = False  # one array type, so one compilation
    return view
