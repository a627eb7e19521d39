"""How far each unit's waveforms stand from the noise and from other units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.curation import MIN_SPIKES
from ..core.spikes import Spikes
from ..core.spool import take
from ..preprocess.noise import MEDIAN_OF_ABSOLUTE_NORMAL
from .waveforms import main_group

_SAMPLE_SIZE = 400  # spikes a unit: enough for two digits, and quick after every edit
_SAMPLE_VALUES, _FEWEST = 250_000, 100  # fewer of them where each covers many electrodes
_FEWEST_WHOLE = 20  # cut-outs that lack no electrode, which then speak for all
_N_RIVALS = 3
_ALIKE = 0.7  # correlation that a shape keeps with itself when it moves by an electrode's pitch
SILENCE, BACKGROUND = -1, -2  # rivals that are no units: a flat trace, and small unassigned events


@dataclass(frozen=True, eq=False)
class UnitSample:
    """Some cut-outs of one unit, spread over the recording, from its main group of electrodes.

    Attributes
    ----------
    waveforms : ndarray, shape (n, n_samples, len(channels))
    channels : tuple of int
    mean : ndarray, shape (n_samples, len(channels))
    rows : ndarray, shape (n,)
        Their indices among all cut-outs.
    count : int
        Spikes in the whole unit.
    """

    waveforms: Array
    channels: tuple[int, ...]
    mean: Array
    rows: Array
    count: int

    @classmethod
    def draw(cls, spikes: Spikes, rows: Array) -> "UnitSample":
        """Take the sample from the cut-outs with the indices `rows`."""
        count, group = len(rows), main_group(spikes.group_index[rows])
        rows, channels = rows[spikes.group_index[rows] == group], spikes.groups[group]
        size = np.clip(_SAMPLE_VALUES // (spikes.n_samples * len(channels)), _FEWEST, _SAMPLE_SIZE)
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), size)).astype(int)]
        waveforms = take(spikes.waveforms, rows)[:, :, : len(channels)]
        is_shown = waveforms.any(axis=1)  # an electrode is all zeros in its bad stretches
        is_whole = np.all(is_shown == is_shown.any(axis=0), axis=1)
        if _FEWEST_WHOLE <= np.count_nonzero(is_whole) < len(rows):
            waveforms, rows = waveforms[is_whole], rows[is_whole]
        return cls(waveforms, channels, waveforms.mean(axis=0), rows, count)

    @cached_property
    def peak(self) -> tuple[int, float]:
        """The channel where the mean waveform is largest, and its signed value there."""
        sample, column = np.unravel_index(np.abs(self.mean).argmax(), self.mean.shape)
        return self.channels[column], float(self.mean[sample, column])

    def scatter(self, channel: int) -> float:
        """Return the spread around the mean on a channel, which stands in for its noise level."""
        column = self.channels.index(channel)
        if len(self.waveforms) < MIN_SPIKES:
            return np.nan
        return spread(self.waveforms[:, :, column] - self.mean[:, column])


class Rival(NamedTuple):
    """What a unit could be confused with, and the cut-outs of both on the channels they share."""

    unit: int
    n_spikes: int
    mine: Array
    theirs: Array


def nearest_rivals(unit: UnitSample, units: Mapping[int, UnitSample]) -> list[Rival]:
    """Return silence, and the few among `units` whose mean is nearest to that of `unit`."""
    rivals = [
        (other, *_shared_columns(unit, other), its_id)
        for its_id, other in units.items()
        # Without both peaks in view, two units would be compared by their faint edges.
        if other.peak[0] in unit.channels
        and unit.peak[0] in other.channels
        and other is not unit
        and len(other.waveforms) >= MIN_SPIKES
    ]
    rivals.sort(key=lambda r: float(np.sum((unit.mean[:, r[1]] - r[0].mean[:, r[2]]) ** 2)))
    return [
        Rival(SILENCE, unit.count, unit.waveforms, unit.waveforms - unit.mean),
        *(
            Rival(its_id, other.count, unit.waveforms[:, :, mine], other.waveforms[:, :, theirs])
            for other, mine, theirs, its_id in rivals[:_N_RIVALS]
        ),
    ]


def are_alike(one: UnitSample, other: UnitSample) -> bool:
    """Return whether two means could be one neuron's around a move, whatever their size."""
    mine, theirs = _shared_columns(one, other)
    first, second = one.mean[:, mine].astype(float), other.mean[:, theirs].astype(float)
    return bool(np.sum(first * second) > _ALIKE * np.linalg.norm(first) * np.linalg.norm(second))


def _shared_columns(one: UnitSample, other: UnitSample) -> tuple[Array, Array]:
    return np.intersect1d(one.channels, other.channels, return_indices=True)[1:]


def d_prime(first: Array, second: Array) -> float:
    """Return the distance between two sets of cut-outs, (n, n_samples, width), in their spreads.

    Both are projected on the line through their means. One cloud cut in half gives about 2.3.
    """
    # The line comes from even spikes and is tried on odd ones: with hundreds of samples a
    # waveform, any two small sets look far apart along the line through their own means.
    return _distance_along(first[::2].mean(axis=0) - second[::2].mean(axis=0), first, second)


def best_d_prime(first: Array, second: Array) -> float:
    """Like `d_prime`, but along Fisher's line, which avoids the directions in which both vary.

    Those are slow noise, the size of a spike, and drift; a good sorter looks past them too.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    means = first[::2].mean(axis=0), second[::2].mean(axis=0)
    rest = np.concatenate([first[::2] - means[0], second[::2] - means[1]], dtype=float)
    rest = rest.reshape(len(rest), -1)
    lengths = np.linalg.norm(rest, axis=1, keepdims=True)
    rest /= np.maximum(lengths, median(lengths) or 1)  # so that overlaps count little
    ridge, size = np.mean(rest**2) * len(rest) or 1, rest.shape[1]
    scatter = LinearOperator((size, size), lambda v: rest.T @ (rest @ v) + ridge * v, dtype=float)
    line = cg(scatter, (means[0] - means[1]).ravel().astype(float), rtol=0.01, maxiter=20)[0]
    return _distance_along(line.reshape(means[0].shape), first, second)


def _distance_along(line: Array, first: Array, second: Array) -> float:
    line = line / (np.abs(line).max() or 1)  # in volts, its square would near float32's smallest
    one, other = (np.einsum("ijk,jk->i", side[1::2], line) for side in (first, second))
    gap = max(median(one) - median(other), 0.0)
    width = np.sqrt((spread(one) ** 2 + spread(other) ** 2) / 2)
    return gap / width if width else (np.inf if gap else 0.0)


def spread(values: Array) -> float:
    """Return the standard deviation, estimated so that a few overlaps do not inflate it."""
    return median(np.abs(values - median(values))) / MEDIAN_OF_ABSOLUTE_NORMAL


def median(values: Array) -> float:
    """Return the median of finite values, for a few hundred ten times as fast as NumPy's."""
    ordered = np.sort(values, axis=None)
    return (float(ordered[(len(ordered) - 1) // 2]) + float(ordered[len(ordered) // 2])) / 2
