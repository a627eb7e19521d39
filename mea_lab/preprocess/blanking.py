"""Bridging stimulus artefacts and gaps, before a filter spreads them out."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.chunks import to_samples, widened
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sources import Channels, TraceSource
from ..core.timeline import stretches
from .stretches import ANCHOR_SAMPLES, in_seconds, joined, with_stretches


@remembered
def blank(
    recording: Recording, times: ArrayLike, window_ms: tuple[float, float] = (1.0, 3.0)
) -> Recording:
    """Replace the samples around each time by a straight line, on every channel.

    Parameters
    ----------
    recording : Recording
        Not yet filtered.
    times : array_like, shape (n,) or (n, 2)
        Seconds of each stimulus, or of its start and end.
    window_ms : (float, float)
        How much is blanked before and after.

    Returns
    -------
    Recording
        Computed on demand, and with these stretches among its `bad_stretches`.
    """
    spans = blanked_spans(recording, times, window_ms)
    bridged = recording._replace(traces=_BridgedSource(recording._source, spans))
    return with_stretches(bridged, stretches(in_seconds(recording, spans), "blanked"))


def blanked_spans(recording: Recording, times: ArrayLike, window_ms: tuple[float, float]) -> Array:
    """Return the ascending, separate (start, stop) samples that `blank` replaces, shape (n, 2)."""
    seconds = np.atleast_1d(np.asarray(times, float)) - recording.start_time
    if not seconds.size:
        return np.empty((0, 2), int)
    edges = seconds.reshape(len(seconds), -1)[:, [0, -1]]
    if not np.all((edges[:, 1] >= 0) & (edges[:, 0] <= recording.duration)):
        first = recording.start_time
        raise ValueError(
            f"Times to blank run from {np.min(times):g} to {np.max(times):g}, but the recording "
            f"from {first:g} to {first + recording.duration:g} s. Give seconds on its clock."
        )
    before, after = (to_samples(part, recording.sampling_rate) for part in window_ms)
    spans = np.round(edges * recording.sampling_rate).astype(int) + np.array([-before, after + 1])
    return joined(np.clip(spans, 0, recording.n_samples), ANCHOR_SAMPLES)


@remembered
def fill_gaps(recording: Recording) -> Recording:
    """Return the recording with NaN and infinite samples replaced by straight lines."""
    reach = to_samples(100, recording.sampling_rate)
    return recording._replace(traces=_FilledSource(recording._source, reach))


class _BridgedSource(TraceSource):
    def __init__(self, raw: TraceSource, spans: Array) -> None:
        self.raw, self.spans, self.shape = raw, spans, raw.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        samples = np.array(self.raw.read(start, stop, channels), np.float32)
        for first, last in self.spans[(self.spans[:, 1] > start) & (self.spans[:, 0] < stop)]:
            low, high = widened((first, last), ANCHOR_SAMPLES, self.shape[0])
            ends = [
                self.raw.read(a, b, channels).mean(axis=0)
                for a, b in ((low, first), (last, high))
                if b > a
            ] or [np.zeros(samples.shape[1])]
            inside = np.arange(max(first, start), min(last, stop))
            share = (inside - first + 1) / (last - first + 1)
            samples[inside - start] = ends[0] + share[:, None] * (ends[-1] - ends[0])
        return samples


class _FilledSource(TraceSource):
    def __init__(self, raw: TraceSource, reach: int) -> None:
        self.raw, self.reach, self.shape = raw, reach, raw.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        first, last = widened((start, stop), self.reach, self.shape[0])
        samples = np.array(self.raw.read(first, last, channels), np.float32)
        known = np.isfinite(samples)
        for channel in np.flatnonzero(~known.all(axis=0)):
            have, lack = np.flatnonzero(known[:, channel]), np.flatnonzero(~known[:, channel])
            filled = np.interp(lack, have, samples[have, channel]) if len(have) else 0
            samples[lack, channel] = filled
        return samples[start - first : stop - first]
