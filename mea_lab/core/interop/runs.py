"""Finding the runs of a signal: the stretches of stored samples between its pauses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array

ReadRange = Callable[[int, int], Array]

_BLOCK = 2**20
_COUNTER_BLOCK = 2**14
_COUNTER_PERIOD = 2**32


class Runs(NamedTuple):
    """Run i began at `starts_s[i]`, and is `lengths[i]` stored samples from `firsts[i]` on."""

    starts_s: Array
    lengths: Array
    firsts: Array

    @classmethod
    def of(cls, starts_s: ArrayLike, lengths: ArrayLike) -> "Runs":
        """Return runs that are stored back to back."""
        counts = np.asarray(lengths, np.int64)
        return cls(np.asarray(starts_s, float), counts, np.cumsum(counts) - counts)

    def spans_s(self, rate: float) -> Array:
        """Return the start and stop of each run in seconds, shape (n_runs, 2)."""
        return np.column_stack([self.starts_s, self.starts_s + self.lengths / rate])

    def joined(self, rate: float) -> "Runs":
        """Make one run of blocks that follow each other in the file and, to a sample, in time."""
        starts_s, lengths, firsts = (each[self.lengths > 0] for each in self)
        if not len(lengths):
            return Runs(starts_s, lengths, firsts)
        is_on_time = np.abs(np.diff(starts_s) * rate - lengths[:-1]) < 0.9
        heads = np.flatnonzero(np.r_[True, ~is_on_time | (np.diff(firsts) != lengths[:-1])])
        return Runs(starts_s[heads], np.add.reduceat(lengths, heads), firsts[heads])


def runs_of_counter(read: ReadRange, n_samples: int, rate: float) -> Runs:
    """Return the runs that a number for each sample shows, reading little where it has no jump."""

    def number(index: int) -> int:
        return int(read(index, index + 1)[0])

    def jumps(first: int, last: int) -> list[int]:
        if number(last) - number(first) == last - first:
            return []
        if last - first <= _COUNTER_BLOCK:
            steps = np.diff(read(first, last + 1).astype(np.int64))
            return (first + 1 + np.flatnonzero(steps != 1)).tolist()
        return jumps(first, (first + last) // 2) + jumps((first + last) // 2, last)

    if not n_samples:
        return Runs.of([], [])
    firsts = [0, *jumps(0, n_samples - 1)]
    numbers, lengths = np.array([number(first) for first in firsts]), np.diff([*firsts, n_samples])
    has_overflowed = np.diff(numbers) - lengths[:-1] < -_COUNTER_PERIOD // 2
    numbers[1:] += _COUNTER_PERIOD * np.cumsum(has_overflowed)
    return Runs.of(numbers / rate, lengths).joined(rate)


def runs_of_times(read: ReadRange, n_samples: int, rate: float) -> tuple[Runs, float]:
    """Return the runs that a time in seconds for each sample shows, and their true rate in Hz."""
    starts_s, lasts_s, firsts = [read(0, 1)], [], [np.zeros(1, int)]
    for first in range(0, n_samples, _BLOCK):
        times = np.asarray(read(first, min(first + _BLOCK + 1, n_samples)), float)
        if not np.isfinite(times).all():
            raise ValueError("Some samples have no time (NaN). Fill those in, or cut them off.")
        before = np.flatnonzero(np.abs(np.diff(times) * rate - 1) > 0.9)
        firsts.append(first + before + 1)
        starts_s.append(times[before + 1])
        lasts_s.append(times[before])
    runs = Runs.of(np.concatenate(starts_s), np.diff([*np.concatenate(firsts), n_samples]))
    if len(runs.lengths) > max(100, n_samples / 10):
        raise ValueError(
            f"Its times are not evenly spaced at {rate:g} Hz: they jump {len(runs.lengths) - 1:,} "
            "times. Give it exact times in seconds, or only a start and a rate."
        )
    elapsed_s = np.concatenate([*lasts_s, times[-1:]]) - runs.starts_s
    return runs, true_rate(rate, int((runs.lengths - 1).sum()), float(elapsed_s.sum()))


def true_rate(stated: float, n_steps: int, elapsed_s: float) -> float:
    """Return the stated rate, or the measured one if the two clocks would part by a sample."""
    return (
        n_steps / elapsed_s if elapsed_s > 0 and abs(elapsed_s * stated - n_steps) > 1 else stated
    )
