"""What is usual on each channel of a raw recording, judged from 20 pieces of 20 ms."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.recording import Recording
from .counting import in_line
from .electrodes import far_noisier
from .jumps import JUMP_MS
from .noise import noise_level, quantile_of_known
from .stretches import BadSamples, good_pieces, in_long_runs, n_samples_in

_STRAIGHT_SHARE = 1e-3  # of the noise, by which a straight line may bend
_SHORTEST_FLAT_MS = 1.0, 20.0  # for finely and for very coarsely digitised noise
_BY_CHANCE = 1e-36  # that a run is straight; three samples enter each test, so truly about 1e-12


class Scales(NamedTuple):
    """The scales of a recording; each has the shape (n_channels,), and is NaN where unknown.

    Attributes
    ----------
    baselines, spreads, wanders : ndarray
        The usual value, the standard deviation of changes within 0.5 ms, and that of changes of the
        mean over 1 ms within 5 ms.
    tolerances : ndarray
        How far three samples may bend and still be a straight line.
    straight_shares : ndarray
        How often they are one by chance, as coarsely digitised noise is.
    shortest_runs : ndarray
        How many samples in line are then no chance.
    is_noisy : ndarray of bool
        Whether it is far noisier than the others of its well.
    """

    baselines: Array
    spreads: Array
    wanders: Array
    tolerances: Array
    straight_shares: Array
    shortest_runs: Array
    is_noisy: Array


def measure_scales(recording: Recording, marked: BadSamples) -> Scales:
    """Return the scales of what is neither marked nor flat."""
    pieces = [marked.hidden_in(recording, span) for span in good_pieces(recording, 20, 0.02)]
    pieces = [np.where(np.isfinite(piece), piece, np.nan) for piece in pieces]
    lag, least, most = (n_samples_in(ms, recording) for ms in (JUMP_MS, *_SHORTEST_FLAT_MS))
    spreads = _spreads(pieces, lag)
    tolerances = np.nan_to_num(_STRAIGHT_SHARE * quantile_of_known(spreads, 0.9)).astype(np.float32)
    shares = np.array([_hide_flats(piece, tolerances, least) for piece in pieces])
    if any(np.isnan(piece).any() for piece in pieces):
        spreads = _spreads(pieces, lag)
    is_signal = (spreads > 0) & np.isfinite(shares)

    def usual(values: Array) -> Array:
        return quantile_of_known(np.where(is_signal, values, np.nan), 0.5).astype(np.float32)

    chances = np.nan_to_num(usual(shares))
    unlikely = np.log(_BY_CHANCE) / np.log(np.clip(chances, 1e-9, 0.99))
    return Scales(
        baselines=usual(np.array([quantile_of_known(piece, 0.5) for piece in pieces])),
        spreads=usual(spreads),
        wanders=usual(_spreads([_means(piece, 2 * lag) for piece in pieces], 5)),
        tolerances=tolerances,
        straight_shares=chances,
        shortest_runs=np.clip(unlikely, least, most) - 2,
        is_noisy=far_noisier(recording, np.nan_to_num(usual(spreads))),
    )


def _spreads(pieces: list[Array], lag: int) -> Array:
    return np.array([noise_level(np.nan_to_num(piece[lag:] - piece[:-lag])) for piece in pieces])


def _means(piece: Array, size: int) -> Array:
    return piece[: len(piece) - len(piece) % size].reshape(-1, size, piece.shape[1]).mean(axis=1)


def _hide_flats(piece: Array, tolerances: Array, shortest: int) -> Array:
    """Turn a piece's straight runs into NaN; return the share of the rest that is in line."""
    is_straight = in_line(piece, tolerances)
    columns = np.flatnonzero(is_straight.sum(axis=0) >= shortest)
    if len(columns):
        is_flat = in_long_runs(is_straight[:, columns], shortest, axis=0)
        piece[2:, columns] = np.where(is_flat, np.nan, piece[2:, columns])
    is_known = ~np.isnan(piece[2:])
    n_known = is_known.sum(axis=0)
    return (is_straight & is_known).sum(axis=0) / np.where(n_known > 2 * shortest, n_known, np.nan)
