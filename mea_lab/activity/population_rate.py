"""Network bursts as the times at which a well fires far above its own background.

Evidence is the log of how much likelier a count of spikes is at its own rate than at another.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, xlogy

from ..core.arrays import Array
from ..core.timeline import are_within
from ..metrics.pairing import ROUNDING_S
from .trains import Train

LEAST_RISE = 3.0  # bursts are sought at this many times the background's rate, or more
LONGEST_S = 15.0  # what lasts longer is a new background
SHORTEST_PAUSE_S = 0.3  # a shorter lull lies within a burst
_IN_RHYTHM_S = 0.1  # or this, where such lulls go on for too long to be one burst
_FALSE_ALARMS = 0.002  # about the chance of a burst in a whole recording of random firing
_QUIET = 0.25  # the quietest share of the time gives a first guess of the background,
_STRIDE = 10  # from the time that so many spikes take
_VOTE_S = 2.0  # no pause weighs more than this in the background, so one long silence does not
_ROUNDS = 4
_INSTANT_S = 0.001  # the least that spikes at one time are taken to last


def find(train: Train, owners: Array, min_units: int) -> tuple[Array, Array, float]:
    """Return each burst's first and last spike, and the rate in Hz that bursts had to exceed.

    `train` holds all spikes of a well, and `owners` the index of each one's unit.
    """
    if len(train) < 2 or not train.observed_s:
        return np.empty(0, int), np.empty(0, int), np.nan
    clock, needed = train.observed_until(train.times), np.log(len(train) / _FALSE_ALARMS)
    whole = _Part(clock, train.intervals, owners, train.observed_s, needed)
    return _search(whole, min_units, SHORTEST_PAUSE_S)


@dataclass(frozen=True)
class _Part:
    """Spikes with one background. Their `times` run from 0 and skip bad stretches."""

    times: Array
    intervals: Array  # infinite across a bad stretch
    owners: Array
    length_s: float
    needed: float  # the evidence that chance does not reach

    def cut(self, first: int, last: int) -> "_Part":
        times, owners = self.times[first : last + 1], self.owners[first : last + 1]
        length_s = times[-1] - times[0]
        return _Part(times - times[0], self.intervals[first:last], owners, length_s, self.needed)

    def seconds(self, first: Array, last: Array) -> Array:
        return np.maximum(self.times[last] - self.times[first], _INSTANT_S)


def _search(part: _Part, min_units: int, pause_s: float) -> tuple[Array, Array, float]:
    first, last, rate_hz = _raised(part)
    first, last = _joined(part, *_shared(part, first, last, min_units, clump=1), pause_s)
    for _ in range(_ROUNDS):  # what fails joins the background, which may then show larger clumps
        first, last = _shared(part, first, last, min_units, _clump(part, first, last))
    is_long = part.seconds(first, last) > LONGEST_S
    found = [(first[~is_long], last[~is_long], rate_hz)]
    for begin, end in zip(first[is_long], last[is_long], strict=True):
        if pause_s > _IN_RHYTHM_S or end - begin + 1 < len(part.times):
            inner = _search(part.cut(begin, end), min_units, _IN_RHYTHM_S)
            found.append((inner[0] + begin, inner[1] + begin, inner[2]))
    firsts, lasts, _ = zip(*found, strict=True)
    rate_hz = max(found, key=lambda each: len(each[0]))[2]
    return np.sort(np.concatenate(firsts)), np.sort(np.concatenate(lasts)), rate_hz


def _raised(part: _Part) -> tuple[Array, Array, float]:
    """Return the stretches above a rate, and that rate: where burst and background are as likely.

    The two are measured on the stretches that they gave before, a few times over.
    """
    times, length_s = part.times, part.length_s
    taken = np.sort(np.diff(np.r_[0, times[_STRIDE - 1 :: _STRIDE], length_s]))[::-1]
    quiet_s = taken[np.searchsorted(np.cumsum(taken), _QUIET * length_s)]
    low = high = gammaincinv(_STRIDE + 1, 1 - _QUIET) / quiet_s
    for _ in range(_ROUNDS):
        rise = max(high / low, LEAST_RISE)
        rate_hz = float(low * (rise - 1) / np.log(rise))
        first, last = _climbs(1 - rate_hz * part.intervals, part.needed / 2 / np.log(rise))
        pauses_s = np.r_[times[first], length_s] - np.r_[0, times[last]]
        if not (len(first) and pauses_s.any()):
            break
        weights = _VOTE_S / np.maximum(pauses_s, _VOTE_S)
        low = weights @ (np.r_[first, len(times)] - np.r_[-1, last]) / (weights @ pauses_s)
        high = np.sum(last - first) / part.seconds(first, last).sum()
    return first, last, rate_hz


def _climbs(steps: Array, least: float) -> tuple[Array, Array]:
    """Return the foot and top of each climb of the steps' running sum, between falls of `least`."""
    heights = np.r_[0, np.cumsum(np.maximum(steps, -2 * least))]
    turns = np.r_[0, np.flatnonzero(np.diff(steps > 0)) + 1, len(steps)]
    found, foot, top, low, high = [], 0, None, 0.0, 0.0
    for at, height in zip(turns.tolist(), heights[turns].tolist(), strict=True):
        if top is None and height < low:
            foot, low = at, height
        elif height >= (low + least if top is None else high):
            top, high = at, height
        elif top is not None and height <= high - least:
            found.append((foot, top))
            foot, top, low = at, None, height
    first, last = np.array(found + [(foot, top)] * (top is not None), int).reshape(-1, 2).T
    return first, last


def _shared(
    part: _Part, first: Array, last: Array, min_units: int, clump: float
) -> tuple[Array, Array]:
    """Keep the stretches with enough evidence against the background, in clumps of spikes.

    Few units cannot supply it: none counts with more excess than the one that ranks `min_units`.
    """
    totals, seconds = np.bincount(part.owners), part.seconds(first, last)
    counts = np.zeros((len(first), len(totals)))
    for row, begin, end in zip(counts, first, last, strict=True):
        row[:] = np.bincount(part.owners[begin : end + 1], minlength=len(totals))
    outside = totals - counts.sum(axis=0) + 1 / len(totals)
    expected = np.outer(seconds, outside / max(part.length_s - seconds.sum(), _INSTANT_S))
    excess, usual = np.sort(counts - expected), expected.sum(axis=1)
    counted = np.minimum(excess, excess[:, [-np.clip(min_units, 1, len(totals))]]).sum(axis=1)
    is_kept = _evidence(usual + counted.clip(0), usual) >= part.needed * clump
    return first[is_kept], last[is_kept]


def _clump(part: _Part, first: Array, last: Array) -> float:
    """Return how many spikes a unit fires at a time between the stretches; 1 if it fires at random.

    That is its counts' variance over their mean, from neighbouring bins so that trends cancel.
    """
    is_outside = ~are_within(np.arange(len(part.times)), np.c_[first, last + 1])
    clock = np.cumsum(np.diff(part.times, prepend=0)[is_outside])
    bins = (clock / SHORTEST_PAUSE_S).astype(int)
    keys = part.owners[is_outside] * (bins.max(initial=0) + 2) + bins
    keys, counts = np.unique(keys, return_counts=True)
    neighbours = (counts[:-1] * counts[1:])[np.diff(keys) == 1].sum()
    return max(1.0, float(counts @ counts - neighbours) / max(len(bins), 1))


def _joined(part: _Part, first: Array, last: Array, pause_s: float) -> tuple[Array, Array]:
    """Join neighbours, unless the pause between them is clearly quieter than both."""
    if len(first) < 2:
        return first, last
    counts, seconds = last - first, part.seconds(first, last)
    between = first[1:] - last[:-1] - 1
    between_s = part.times[first[1:]] - part.times[last[:-1]] + ROUNDING_S
    is_pause = between_s >= pause_s
    for side in (slice(None, -1), slice(1, None)):
        rate_hz = (between + counts[side]) / (between_s + seconds[side])
        own = _evidence(counts[side], rate_hz * seconds[side])
        is_pause &= own + _evidence(between, rate_hz * between_s) >= part.needed / 2
    breaks = np.r_[0, np.cumsum(np.isinf(part.intervals))]
    is_pause |= breaks[first[1:]] > breaks[last[:-1]]
    return first[np.r_[True, is_pause]], last[np.r_[is_pause, True]]


def _evidence(count: Array, expected: Array) -> Array:
    return xlogy(count, count / expected) - count + expected
