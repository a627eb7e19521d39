"""The waveforms of a set of spikes, which may have been cut from several groups of electrodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array, thinned
from ...core.spikes import Spikes
from ...core.spool import take

_MOST_AVERAGED = 200
_USUAL_SHARE = 0.05  # of a unit's spikes; a rarer group of electrodes does not count as its own
_MOST_SHIFT_MS = 0.2  # a broad trough is aligned this badly, and is then often sorted as two units


@dataclass(frozen=True, eq=False)
class Shape:
    """The mean waveform of some spikes.

    Attributes
    ----------
    channels : ndarray of int, shape (n_channels,)
        Those from which they were cut, ascending.
    mean : ndarray, shape (n_samples, n_channels)
    common : ndarray of int
        The channels that nearly all of them were cut from; failing that, those of most.
    """

    channels: Array
    mean: Array
    common: Array

    @classmethod
    def of(cls, spikes: Spikes, rows: Array) -> "Shape":
        """Average some of the cut-outs with the indices `rows`."""
        rows = thinned(rows, _MOST_AVERAGED)
        groups, counts = np.unique(spikes.group_index[rows], return_counts=True)
        usual = groups[counts >= min(counts.max(), _USUAL_SHARE * len(rows))]
        covered = [set(spikes.groups[group]) for group in usual]
        channels = np.array(sorted(set.union(*covered)))
        common = set.intersection(*covered) or spikes.groups[groups[counts.argmax()]]
        waveforms = on_channels(spikes, rows, channels)
        mean = waveforms.mean(axis=0) if len(groups) == 1 else np.nanmean(waveforms, axis=0)
        return cls(channels, mean, np.array(sorted(common)))

    @cached_property
    def sizes(self) -> dict[int, float]:
        """The largest deflection on each channel, from the largest down."""
        sizes = np.abs(self.mean).max(axis=0)
        return {int(self.channels[k]): float(sizes[k]) for k in np.argsort(-sizes, kind="stable")}

    @cached_property
    def home(self) -> int:
        """The largest of the `common` channels."""
        return next(channel for channel in self.sizes if channel in self.common)

    def on(self, channels: ArrayLike) -> Array:
        """Return the mean on some of its channels, shape (n_samples, len(channels))."""
        return self.mean[:, np.searchsorted(self.channels, channels)]

    def meets(self, other: "Shape") -> bool:
        """Return whether each was cut from the other's home, so that the two can be compared."""
        return self.home in other.common and other.home in self.common


def on_channels(spikes: Spikes, rows: Array, channels: ArrayLike) -> Array:
    """Return cut-outs as (len(rows), n_samples, len(channels)); NaN where one was not cut."""
    wanted, groups = np.asarray(channels, int), spikes.group_index[rows]
    waveforms = np.full((len(rows), len(wanted), spikes.n_samples), np.nan, np.float32)
    cutouts = take(spikes.waveforms, rows)
    for group in np.unique(groups):
        inside = np.flatnonzero(groups == group)[:, None]
        _, places, columns = np.intersect1d(wanted, spikes.groups[group], return_indices=True)
        waveforms[inside, places] = cutouts[inside, :, columns]
    return waveforms.transpose(0, 2, 1)


def amplitudes(spikes: Spikes, rows: Array, shape: Shape) -> Array:
    """Return the height of each cut-out's peak on a shape's home, in its direction, shape (n,).

    A cut-out without that channel gives its own largest peak.
    """
    channel = shape.home
    sign = -1 if shape.on([channel])[spikes.peak_index, 0] < 0 else 1
    columns = np.array(
        [group.index(channel) if channel in group else -1 for group in spikes.groups]
    )
    peaks = take(spikes.waveforms, rows)[:, spikes.peak_index]
    own = columns[spikes.group_index[rows]]
    return np.where(own < 0, np.abs(peaks).max(axis=1), sign * peaks[np.arange(len(rows)), own])


def likeness(one: Shape, other: Shape, sampling_rate: float) -> float:
    """Return 1 for equal mean waveforms, less as shape or size differ, and 0 if they do not meet.

    It is 1 - |a - b|² / (|a|² + |b|²) on the channels of both, at the best small shift in time.
    """
    if not one.meets(other):
        return 0.0
    shared = np.intersect1d(one.channels, other.channels)
    a, b = one.on(shared).astype(float), other.on(shared).astype(float)
    reach = min(round(_MOST_SHIFT_MS / 1000 * sampling_rate), len(a) - 1)
    products = a @ b.T
    best = max(products.trace(shift) for shift in range(-reach, reach + 1))
    return max(0.0, float(2 * best / (np.sum(a**2) + np.sum(b**2) or 1)))
