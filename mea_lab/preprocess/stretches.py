"""A recording's bad stretches, counted in samples, and how traces are read across them."""

import copy
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span, sample_spans, to_samples
from ..core.compiled import compiled
from ..core.recording import Recording
from ..core.sources import Channels, TraceSource
from ..core.timeline import ALL_CHANNELS, good_spans, stretches, united

ANCHOR_SAMPLES = 8  # averaged at each end of a stretch, so that noise makes no step there


class BadSamples:
    """Which samples lie in a recording's bad stretches or on a join of its sessions.

    Parameters
    ----------
    recording : Recording
    margin : int
        Samples on each side that count too.
    """

    def __init__(self, recording: Recording, margin: int = 0) -> None:
        joins = [(each.start_s, each.start_s) for each in recording.sessions[1:]]
        table = np.concatenate([recording.bad_stretches, stretches(joins, "pause")])
        spans = in_samples(recording, np.c_[table["start_s"], table["stop_s"]])
        spans[:, 1] = np.maximum(spans[:, 1], spans[:, 0] + 1)  # an empty one still hides a step
        spans = np.clip(spans + np.array([-margin, margin]), 0, recording.n_samples)
        is_own = table["channel"] != ALL_CHANNELS
        # The channels are laid end to end on one axis, so that one search serves them all.
        self._origins = np.arange(recording.n_channels) * (recording.n_samples + 1)
        self._shared = united(spans[~is_own])
        self._own = united(spans[is_own] + self._origins[table["channel"][is_own], None])
        self._last = recording.n_samples

    def __bool__(self) -> bool:
        return bool(len(self._shared) or len(self._own))

    def on(self, channels: Array) -> "BadSamples":
        """Return those of some channels, which are numbered anew."""
        part = copy.copy(self)
        part._origins = self._origins[channels]
        return part

    def contain(self, samples: Array, channels: Array | None = None) -> Array:
        """Return which samples are bad: on all channels, or on their own of `channels`."""
        is_bad = within(samples, self._shared)
        if channels is not None and len(self._own):
            is_bad |= within(np.clip(samples, 0, self._last) + self._origins[channels], self._own)
        return is_bad

    def mask(self, start: int, stop: int, channels: Channels = slice(None)) -> Array | None:
        """Return which of (stop - start, n_chosen) samples are bad, or None if none is."""
        origins = self._origins[channels] + start
        shared = self._shared[slice(*_overlapping(self._shared, start, stop))] - start
        firsts, lasts = _overlapping(self._own, origins, origins + stop - start)
        if not len(shared) and np.all(firsts >= lasts):
            return None
        mask = np.zeros((stop - start, len(origins)), bool)
        for low, high in np.maximum(shared, 0).tolist():
            mask[low:high] = True
        for column in np.flatnonzero(firsts < lasts):
            own = self._own[firsts[column] : lasts[column]] - origins[column]
            for low, high in np.maximum(own, 0).tolist():
                mask[low:high, column] = True
        return mask


def _overlapping(spans: Array, start: Array | int, stop: Array | int) -> tuple[Array, Array]:
    return np.searchsorted(spans[:, 1], start, "right"), np.searchsorted(spans[:, 0], stop)


def in_samples(recording: Recording, seconds: Array) -> Array:
    """Return the samples nearest to times on the recording's clock."""
    return np.round((seconds - recording.start_time) * recording.sampling_rate).astype(np.int64)


def in_seconds(recording: Recording, samples: Array) -> Array:
    """Return the times of samples on the recording's clock."""
    return recording.start_time + samples / recording.sampling_rate


def with_stretches(recording: Recording, *tables: Array) -> Recording:
    """Return the recording with more bad stretches."""
    return recording._replace(bad_stretches=np.concatenate([recording.bad_stretches, *tables]))


def within(samples: Array, spans: Array) -> Array:
    """Return which samples lie in any of the ascending, separate (start, stop) spans."""
    begun = np.searchsorted(spans[:, 0], samples, "right")
    return begun > np.searchsorted(spans[:, 1], samples, "right")


def joined(spans: Array, gap: int) -> Array:
    """Join (start, stop) spans, shape (n, 2), that are at most `gap` apart."""
    reach = np.array([0, gap])
    return united(spans + reach) - reach


def runs(flags: Array) -> Array:
    """Return the (start, stop) of each run of true values, shape (n, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def tidied(recording: Recording, table: Array, is_live: Array) -> Array:
    """Return a table of single channels' stretches in fewer rows.

    Rows of one reason that touch become one, and so do those that all live channels share.
    """
    tidy, slack = (
        [table[table["channel"] == ALL_CHANNELS]],
        to_samples(1.0, recording.sampling_rate),
    )
    table, stride = (
        table[table["channel"] != ALL_CHANNELS],
        recording.n_samples + 2 * ANCHOR_SAMPLES,
    )
    for reason in np.unique(table["reason"]):
        own = table[table["reason"] == reason]
        spans = in_samples(recording, np.c_[own["start_s"], own["stop_s"]])
        spans = joined(spans + stride * own["channel"][:, None].astype(int), ANCHOR_SAMPLES)
        channels = spans[:, 0] // stride
        spans -= stride * channels[:, None]
        shared = _covered(spans[is_live[channels]], is_live.sum())
        holder = np.searchsorted(shared[:, 0] - slack, spans[:, 0], "right") - 1
        is_held = spans[:, 1] <= np.append(shared[:, 1] + slack, -1)[holder]
        np.minimum.at(shared[:, 0], holder[is_held], spans[is_held, 0])
        np.maximum.at(shared[:, 1], holder[is_held], spans[is_held, 1])
        tidy.append(stretches(in_seconds(recording, shared), reason))
        tidy.append(stretches(in_seconds(recording, spans[~is_held]), reason, channels[~is_held]))
    return np.concatenate(tidy)


def _covered(spans: Array, count: int) -> Array:
    """Return the (start, stop) spans in which `count` of the given ones overlap."""
    edges, steps = spans.T[::-1].ravel(), np.repeat([-1, 1], len(spans))
    order = np.argsort(edges, kind="stable")
    full = np.flatnonzero(np.cumsum(steps[order]) == count)
    return np.c_[edges[order][full], edges[order][full + 1]]


def good_pieces(
    recording: Recording, n_pieces: int, piece_s: float, channel: Sequence[int] = ()
) -> list[Span]:
    """Return pieces spread evenly over the time that is not bad on all channels or on `channel`.

    A piece may still hold a short stretch.
    """
    start, table = recording.start_time, recording.bad_stretches
    good = in_samples(recording, good_spans(start, start + recording.duration, table, channel))
    total, size = np.diff(good).sum(), max(1, round(piece_s * recording.sampling_rate))
    if total in (0, recording.n_samples) or size >= recording.n_samples:
        return sample_spans(recording, n_pieces, piece_s)
    places, ends = (np.arange(n_pieces) + 0.5) * total / n_pieces, np.cumsum(np.diff(good))
    index = np.searchsorted(ends, places)
    firsts = np.clip(
        good[index, 1] - (ends[index] - places) - size / 2, 0, recording.n_samples - size
    )
    return [(first, first + size) for first in np.unique(firsts.astype(int)).tolist()]


def silenced(recording: Recording, margin: int = 0) -> Recording:
    """Return the recording with zeros in its bad stretches, and `margin` samples around them."""
    bad = BadSamples(recording, margin)
    return recording._replace(traces=_SilencedSource(recording._source, bad)) if bad else recording


class _SilencedSource(TraceSource):
    def __init__(self, raw: TraceSource, bad: BadSamples) -> None:
        self.raw, self.bad, self.shape = raw, bad, raw.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        if (mask := self.bad.mask(start, stop, channels)) is None:
            return self.raw.read(start, stop, channels)
        if mask.all():
            return np.zeros(mask.shape, np.float32)
        return np.where(mask, np.float32(0), self.raw.read(start, stop, channels))


def level_across(samples: Array, mask: Array) -> None:
    """Hold each channel of float32 samples through its masked ones, and go on from that level.

    What follows a stretch is moved so that it joins on without a step. A band-pass filter does not
    notice the move, and finds nothing to ring at, however far the baseline had jumped.
    """
    _level(samples, mask, *np.zeros((2, samples.shape[1]), np.float32))


@compiled
def _level(samples: Array, mask: Array, held: Array, shift: Array) -> None:
    n_samples, n_channels = samples.shape
    for t in range(n_samples):
        for c in range(n_channels):
            if t and mask[t, c] != mask[t - 1, c]:
                first, step = (t - 1, -1) if mask[t, c] else (t, 1)
                total, count = 0.0, 0
                for u in range(first, first + step * ANCHOR_SAMPLES, step):
                    if not 0 <= u < n_samples or mask[u, c]:
                        break
                    total, count = total + samples[u, c], count + 1
                if mask[t, c]:
                    held[c] = total / count
                else:
                    shift[c] = held[c] - total / count
            samples[t, c] = held[c] if mask[t, c] else samples[t, c] + shift[c]
