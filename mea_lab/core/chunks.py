"""Walking through a recording in pieces that fit in memory."""

from itertools import pairwise

import numpy as np

from .recording import Recording

_CHUNK_VALUES = 3_500_000  # 14 MB of float32; with less, the steps in Python outweigh the loops
_MIN_CHUNK_S = 0.25  # keeps the margins that filters need a small share of the work

Span = tuple[int, int]


def to_samples(milliseconds: float, sampling_rate: float) -> int:
    """Return the whole number of samples nearest to a duration in ms."""
    return round(milliseconds * sampling_rate / 1000)


def chunk_spans(recording: Recording, chunk_s: float | None = None) -> list[Span]:
    """Return (start, stop) samples of consecutive chunks that cover the recording."""
    rate = recording.sampling_rate
    if chunk_s is None:
        chunk_s = max(_CHUNK_VALUES / recording.n_channels / rate, _MIN_CHUNK_S)
    size = max(1, round(chunk_s * rate))
    return _equal_spans(recording.n_samples, -(-recording.n_samples // size))


def sample_spans(recording: Recording, n_pieces: int, piece_s: float) -> list[Span]:
    """Return (start, stop) samples of evenly spread pieces; all samples, if those are fewer."""
    size = max(1, round(piece_s * recording.sampling_rate))
    if n_pieces * size >= recording.n_samples:
        return _equal_spans(recording.n_samples, max(1, recording.n_samples // size))
    starts = np.linspace(0, recording.n_samples - size, n_pieces).astype(int).tolist()
    return [(start, start + size) for start in starts]


def _equal_spans(n_samples: int, count: int) -> list[Span]:
    return list(pairwise(n_samples * index // count for index in range(count + 1)))


def widened(span: Span, margin: int, n_samples: int) -> Span:
    """Return the span with `margin` more samples on each side, where the recording has them."""
    return max(0, span[0] - margin), min(n_samples, span[1] + margin)
