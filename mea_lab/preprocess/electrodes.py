"""Electrodes compared with the others of their well."""

import numpy as np

from ..core.arrays import Array, thinned
from ..core.recording import Recording
from .noise import noise_level
from .stretches import good_pieces

LARGEST_BUNDLE = 4  # without positions, up to this many channels are taken as one tetrode

_NEURON_REACH_UM = 150.0
_NOISY = 4.0  # times the noise of the well's median electrode
_SHORTED = 0.8  # correlation of the noise; each amplifier still adds some of its own
_IDENTICAL = 0.99
_EXCEPTIONAL = 4.0  # the next electrode differs by this many times more


def channels_by_well(recording: Recording) -> list[Array]:
    """Return the channel indices of each well; off a plate, all are one well."""
    index = np.unique(recording.wells or [""] * recording.n_channels, return_inverse=True)[1]
    return [np.flatnonzero(index == well) for well in range(index.max() + 1)]


def lie_apart(positions: Array | None, channels: Array) -> bool:
    """Whether these electrodes spread too widely for one neuron's spike to reach them all."""
    if positions is None or not len(channels):
        return len(channels) > LARGEST_BUNDLE
    return bool(np.linalg.norm(np.ptp(positions[channels], axis=0)) > _NEURON_REACH_UM)


def far_noisier(recording: Recording, noise: Array) -> Array:
    """Return which channels have several times the noise of the others in their well."""
    is_noisy = np.zeros(len(noise), bool)
    for well in channels_by_well(recording):
        if len(live := well[noise[well] > 0]) > 2:  # of two, the other may just be unplugged
            is_noisy[live] = noise[live] > _NOISY * np.median(noise[live])
    return is_noisy


def shorted_pairs(filtered: Recording, is_live: Array, linked: Array) -> list[tuple[int, int]]:
    """Return (first, copy) for the channels that carry the same noise as an earlier one.

    Noise that a whole well or a tetrode shares is no short: a pair, or three, must stand out.
    """
    if is_live.sum() < 2:
        return []
    pieces = [filtered.traces(*span) for span in good_pieces(filtered, 10, 0.02)]
    sample = thinned(np.concatenate(pieces), 1500)
    pairs: dict[int, int] = {}
    for well in channels_by_well(filtered) if len(sample) >= 500 else ():
        if len(live := well[is_live[well]]) < 2:
            continue
        limits = 2 * noise_level(sample[:, live])  # so that shared spikes do not count
        clipped = np.clip(sample[:, live], -limits, limits) / np.where(limits > 0, limits, 1)
        clipped /= np.maximum(np.linalg.norm(clipped, axis=0), 1)
        alike = clipped.T @ clipped
        np.fill_diagonal(alike, -1)
        is_short = alike > np.where(
            linked[np.ix_(live, live)] | (len(live) == 2), _IDENTICAL, _SHORTED
        )
        if len(live) > 2 and is_short.any():
            next_best = np.sort(alike, axis=1)[:, -min(3, len(live) - 1)]
            is_short &= _EXCEPTIONAL * np.maximum(1 - alike, 1e-4) < (1 - next_best)[:, None]
        for first, copy in live[np.argwhere(np.triu(is_short & is_short.T))].tolist():
            pairs.setdefault(copy, first)
    return [(first, copy) for copy, first in pairs.items()]
