"""Cutting a recording into *epochs*, within which the tissue stays in about one place."""

from itertools import pairwise

import numpy as np

from ...core.chunks import Span
from ...core.recording import Recording
from . import tuning


def session_spans(recording: Recording) -> list[Span]:
    """Return the samples of each session; a plain recording is one."""
    seconds = np.array([(each.start_s, each.stop_s) for each in recording.sessions]).reshape(-1, 2)
    starts = np.round((seconds[1:, 0] - recording.start_time) * recording.sampling_rate)
    edges = np.unique([0, *starts.clip(0, recording.n_samples), recording.n_samples])
    return list(pairwise(edges.astype(int).tolist()))


def all_pieces(session: Span, n_channels: int, rate: float, longest_s: float) -> list[Span]:
    """Return pieces that cover a session, ordered so that any first few are spread over it."""
    piece_s = np.clip(tuning.PIECE_VALUES / n_channels / rate, tuning.SHORTEST_PIECE_S, longest_s)
    count = int(np.ceil((session[1] - session[0]) / rate / piece_s))
    edges = np.linspace(*session, count + 1).astype(int).tolist()
    order = sorted(range(count), key=lambda index: f"{index:032b}"[::-1])
    return [(edges[index], edges[index + 1]) for index in order]


def sample_seconds(recording: Recording) -> float:
    """Return how much of each session the first two rounds learn from."""
    seconds = tuning.SAMPLE_VALUES / recording.n_channels / recording.sampling_rate
    return float(np.clip(seconds, *tuning.SAMPLE_S))


def sample_pieces(session: Span, n_channels: int, rate: float, seconds: float) -> list[Span]:
    """Return pieces of about so many seconds in all, or the whole of a shorter session."""
    share = seconds * rate / (session[1] - session[0])
    longest_s = tuning.LONGEST_PIECE_S if share >= 1 else seconds / tuning.FEWEST_PIECES
    pieces = all_pieces(session, n_channels, rate, longest_s)
    return pieces[: int(np.ceil(share * len(pieces)))]
