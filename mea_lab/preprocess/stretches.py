"""A recording's bad stretches, counted in samples."""

import copy
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span, sample_spans, to_samples
from ..core.recording import Recording
from ..core.sources import Channels
from ..core.timeline import (
    ALL_CHANNELS,
    are_within,
    good_spans,
    good_spans_on_each,
    stretches,
    united,
)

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
        is_bad = are_within(samples, self._shared)
        if channels is not None and len(self._own):
            is_bad |= are_within(
                np.clip(samples, 0, self._last) + self._origins[channels], self._own
            )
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

    def hidden_in(self, recording: Recording, span: Span) -> Array:
        """Return the float32 samples of a span, maybe not a copy, with NaN for the bad ones."""
        samples, mask = np.asarray(recording._view(*span), np.float32), self.mask(*span)
        return samples if mask is None else np.where(mask, np.float32("nan"), samples)


def _overlapping(spans: Array, start: Array | int, stop: Array | int) -> tuple[Array, Array]:
    return np.searchsorted(spans[:, 1], start, "right"), np.searchsorted(spans[:, 0], stop)


def n_samples_in(milliseconds: float, recording: Recording) -> int:
    """Return a duration in samples of the recording, at least one."""
    return max(1, to_samples(milliseconds, recording.sampling_rate))


def in_samples(recording: Recording, seconds: Array) -> Array:
    """Return the samples nearest to times on the recording's clock."""
    return np.round((seconds - recording.start_time) * recording.sampling_rate).astype(np.int64)


def in_seconds(recording: Recording, samples: Array) -> Array:
    """Return the times of samples on the recording's clock."""
    return recording.start_time + samples / recording.sampling_rate


def with_stretches(recording: Recording, *tables: Array) -> Recording:
    """Return the recording with more bad stretches."""
    return recording._replace(bad_stretches=np.concatenate([recording.bad_stretches, *tables]))


def joined(spans: Array, gap: int) -> Array:
    """Join (start, stop) spans, shape (n, 2), that are at most `gap` apart."""
    reach = np.array([0, gap])
    return united(spans + reach) - reach


def runs(flags: Array) -> Array:
    """Return the (start, stop) of each run of true values, shape (n, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def in_long_runs(flags: Array, shortest: int, axis: int) -> Array:
    """Return which flags belong to a run of about `shortest` or more true ones along an axis."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    cores = minimum_filter1d(flags, shortest | 1, axis, mode="constant")
    return maximum_filter1d(cores, shortest | 1, axis)


def tidied(recording: Recording, table: Array, is_live: Array) -> Array:
    """Return a table of stretches in fewer rows.

    Rows of one reason that touch become one, and so do those that all live channels share.
    """
    tidy, slack = [table[:0]], n_samples_in(1.0, recording)
    stride = recording.n_samples + 2 * ANCHOR_SAMPLES  # lays the channels end to end
    for reason in np.unique(table["reason"]):
        own = table[table["reason"] == reason]
        spans = in_samples(recording, np.c_[own["start_s"], own["stop_s"]])
        spans = joined(spans + stride * own["channel"][:, None].astype(int), ANCHOR_SAMPLES)
        channels = spans[:, 0] // stride
        spans -= stride * channels[:, None]
        is_own = channels != ALL_CHANNELS
        known, spans, channels = spans[~is_own], spans[is_own], channels[is_own]
        shared = united(np.r_[known, _covered(spans[is_live[channels]], is_live.sum())])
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


def observed_on_each(start_s: float, stop_s: float, table: Array, n_channels: int) -> Array:
    """Return the seconds that each channel was observed, and last those of the channel -1."""
    spans = good_spans_on_each(start_s, stop_s, table, [*range(n_channels), ALL_CHANNELS])
    return np.array([np.diff(own).sum() for own in spans])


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
