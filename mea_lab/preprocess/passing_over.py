"""Reading traces across their bad stretches: levelled before a filter, and as zeros after it."""

import numpy as np

from ..core.arrays import Array
from ..core.compiled import compiled
from ..core.recording import Recording
from ..core.sources import Channels, TraceSource
from .stretches import ANCHOR_SAMPLES, BadSamples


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

    def read_scaled(self, start: int, stop: int, channels: Channels, gains: Array) -> Array:
        samples = self.raw.read_scaled(start, stop, channels, gains)
        if (mask := self.bad.mask(start, stop, channels)) is not None:
            np.copyto(samples, 0, where=mask)
        return samples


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
