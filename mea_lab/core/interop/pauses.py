"""Putting stored samples at their true times, with NaN and a bad stretch for every pause."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..checks import warn
from ..display import counted, shortened
from ..sources import Channels, TraceSource
from ..timeline import stretches, united
from .runs import Runs

Part = tuple[TraceSource, Runs]  # channels that were recorded together

_HARMLESS_OVERLAP_S = 0.001


def on_one_clock(parts: Sequence[Part], rate: float) -> dict[str, Any]:
    """Return the `source`, `start_time` and `pauses` of channels side by side.

    Nothing is read, and a pause takes no memory however long it is.
    """
    every = [runs.joined(rate) for _, runs in parts]
    if not any(len(runs.lengths) for runs in every):
        raise ValueError("It holds no samples. Check that the recording was saved.")
    for (source, _), (_, lengths, firsts) in zip(parts, every, strict=True):
        if np.any((firsts < 0) | (firsts + lengths > source.shape[0])):
            raise ValueError("Its time stamps are for samples that it lacks. Export it again.")
    start_time = min(float(runs.starts_s[0]) for runs in every if len(runs.lengths))
    placed = _placed(every, start_time, rate)
    recorded = united(np.concatenate(placed))
    n_samples = int(recorded[-1, 1])
    sources = [
        _with_gaps(source, spans, runs.firsts, n_samples)
        for (source, _), spans, runs in zip(parts, placed, every, strict=True)
    ]
    gaps = recorded.ravel()[1:-1].reshape(-1, 2)
    pauses, first_channel = [stretches(start_time + gaps / rate, "pause")], 0
    for source, spans in zip(sources, placed, strict=True):
        own = np.r_[0, united(np.concatenate([spans, gaps])).ravel(), n_samples].reshape(-1, 2)
        own, width = own[own[:, 1] > own[:, 0]], source.shape[1]
        channels = np.repeat(first_channel + np.arange(width), len(own))
        pauses.append(stretches(np.tile(start_time + own / rate, (width, 1)), "pause", channels))
        first_channel += width
    _tell(start_time + recorded / rate, np.concatenate(pauses[1:]))
    return {
        "source": sources[0] if len(sources) == 1 else _SideBySide(sources),
        "start_time": start_time,
        "pauses": np.concatenate(pauses),
    }


def cutout_clock(times: Array, recorded_s: ArrayLike = ()) -> dict[str, Any]:
    """Return the `start_time`, `duration` and `pauses` of spikes from the (n, 2) spans recorded."""
    spans, times = united(np.asarray(recorded_s, float)), np.sort(times)
    if not np.diff(np.searchsorted(times, spans)).any():  # they belong to another recording
        spans = spans[:0]
    start, stop = (float(pick(np.r_[spans.ravel(), times[[0, -1]]])) for pick in (np.min, np.max))
    gaps = spans.ravel()[1:-1].reshape(-1, 2)
    margin = np.array([1, -1]) * _HARMLESS_OVERLAP_S
    is_empty = np.diff(np.searchsorted(times, gaps + margin))[:, 0] <= 0
    return {
        "start_time": start,
        "duration": stop - start or None,
        "pauses": stretches(gaps[is_empty], "pause"),
    }


def _placed(every: list[Runs], start_time: float, rate: float) -> list[Array]:
    """Return the first and the end sample of each run on the common clock, (n_runs, 2) a part."""
    placed, longest_overlap = [], 0.0
    first = every[0]
    # Channels that share a converter are sampled in turn, and so differ by less than a sample.
    are_alike = all(
        len(runs.lengths) == len(first.lengths)
        and np.all(np.abs(runs.starts_s - first.starts_s) * rate < 0.999)
        and np.all(np.abs(runs.lengths - first.lengths) <= 1)
        for runs in every
    )
    if are_alike:
        earliest = np.min([runs.starts_s for runs in every], axis=0)
        every = [Runs.of(earliest, np.min([runs.lengths for runs in every], axis=0))] * len(every)
    for starts_s, lengths, _ in every:
        true = np.round((starts_s - start_time) * rate).astype(np.int64)
        before = np.cumsum(lengths) - lengths
        starts = np.maximum.accumulate(true - before) + before  # no run lies over an earlier one
        longest_overlap = max(longest_overlap, (starts - true).max(initial=0) / rate)
        placed.append(np.column_stack([starts, starts + lengths]))
    if longest_overlap > max(_HARMLESS_OVERLAP_S, 2 / rate):
        warn(
            f"The clock jumps back by {longest_overlap:.6g} s, as when recordings are joined. The "
            "samples were kept in their order, so times after the jump are later than the stored."
        )
    return placed


def _tell(recorded_s: Array, of_channels: Array) -> None:
    if len(recorded_s) > 1:
        spans = (f"{round(start, 6):.16g} to {round(stop, 6):.16g} s" for start, stop in recorded_s)
        paused_s = np.ptp(recorded_s) - np.diff(recorded_s).sum()
        warn(
            f"The recording has {counted(len(recorded_s) - 1, 'gap')} where it was paused, "
            f"{paused_s:.5g} s in all. A pause is read as NaN and listed in bad_stretches, so that "
            f"times stay true. There are samples from {shortened(spans, 6)}."
        )
    if len(of_channels):
        missing_s = np.bincount(
            of_channels["channel"], of_channels["stop_s"] - of_channels["start_s"]
        )
        warn(
            f"On {counted(int(np.count_nonzero(missing_s)), 'channel')}, up to "
            f"{missing_s.max():.3g} s were not recorded while others were. Those pauses are read "
            "as NaN and listed in bad_stretches."
        )


def _with_gaps(stored: TraceSource, spans: Array, firsts: Array, n_samples: int) -> TraceSource:
    is_whole = spans.tolist() == [[0, n_samples]] and stored.shape[0] == n_samples
    return stored if is_whole else _Gapped(stored, spans, firsts, n_samples)


class _Gapped(TraceSource):
    def __init__(self, stored: TraceSource, spans: Array, firsts: Array, n_samples: int) -> None:
        self.stored, self.spans, self.shifts = stored, spans, firsts - spans[:, 0]
        self.shape = (n_samples, stored.shape[1])

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        n_chosen = np.arange(self.shape[1])[channels].size
        samples = np.full((stop - start, n_chosen), np.nan, np.float32)
        inside = np.column_stack([self.spans.clip(start, stop), self.shifts])
        for begin, end, shift in inside[inside[:, 0] < inside[:, 1]].tolist():
            run = self.stored.read(begin + shift, end + shift, channels)
            samples[begin - start : end - start] = run
        return samples


class _SideBySide(TraceSource):
    def __init__(self, sources: Sequence[TraceSource]) -> None:
        self.sources = sources
        self.edges = np.cumsum([0, *(source.shape[1] for source in sources)])
        self.shape = (sources[0].shape[0], int(self.edges[-1]))

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        chosen = np.arange(self.shape[1])[channels]
        owners = np.searchsorted(self.edges, chosen, "right") - 1
        rows = np.empty((len(chosen), stop - start), np.float32)
        for owner in np.unique(owners).tolist():
            own = chosen[owners == owner] - self.edges[owner]
            rows[owners == owner] = self.sources[owner].read(start, stop, own).T
        return rows.T
