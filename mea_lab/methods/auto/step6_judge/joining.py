"""Two templates of one neuron: early and late in its bursts, or before and after it has drifted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from .. import tuning
from ..step3_cluster.refractory import n_following
from ..step4_learn.likeness import Likeness

# Explains one template by another, each as it is at a sample; None if they cannot be compared.
CompareAt = Callable[[int, int, float], Likeness | None]

_QUARTILES = 0.25, 0.75


@dataclass
class Train:
    """The numbers of one neuron's templates, the largest first, and its spikes' samples."""

    numbers: list[int]
    samples: Array


def join(trains: list[Train], compare: CompareAt, may_join: Array, rate: float) -> list[Train]:
    """Join each train to an earlier one of the same neuron; the largest spikes come first.

    `may_join` says by the templates' numbers which lie on the same electrodes.
    """
    units: list[Train] = []
    for small in trains:
        near = [unit for unit in units if may_join[small.numbers[0], unit.numbers[0]]]
        same = [unit for unit in near if _is_same_neuron(small, unit, compare, rate)]
        if not same:
            units.append(small)
            continue
        for other in [*same[1:], small]:  # it may be the link between two
            same[0].numbers += other.numbers
            same[0].samples = np.sort(np.append(same[0].samples, other.samples))
        units = [unit for unit in units if not any(unit is other for other in same[1:])]
    return units


def _is_same_neuron(small: Train, large: Train, compare: CompareAt, rate: float) -> bool:
    def alike(sample: float) -> list[Likeness]:
        pairs = (compare(small.numbers[0], number, sample) for number in large.numbers)
        return [each for each in pairs if each is not None]

    if _follows_in_bursts(small.samples * 1000 / rate, large.samples * 1000 / rate):
        middle = small.samples[len(small.samples) // 2]
        shrunk = (each for each in alike(middle) if each.scale >= tuning.BURST_SMALLEST)
        if any(each.misfit(tuning.BURST_SHAPE_SHARE) < 1 for each in shrunk):
            return True
    change = _take_over(small.samples, large.samples)
    return change is not None and any(each.is_twin() for each in alike(change))


def _follows_in_bursts(small: Array, large: Array) -> bool:
    """Return whether one train keeps following another closely, and seldom leads; times in ms."""
    after = n_following(large, small, tuning.REFRACTORY_MS, tuning.BURST_MS)
    before = n_following(small, large, tuning.REFRACTORY_MS, tuning.BURST_MS)
    by_chance = tuning.BURST_SIGNIFICANCE * (after + before) ** 0.5
    return after - before > max(by_chance, tuning.BURST_SHARE * min(len(small), len(large)))


def _take_over(first: Array, second: Array) -> float | None:
    """Return when one train gives way to the other, or None if they fire side by side."""
    both = np.append(first, second)
    ahead = np.abs(first.searchsorted(both) / len(first) - second.searchsorted(both) / len(second))
    if ahead.max() <= tuning.TAKE_OVER_SHARE or _goes_on(*sorted((first, second), key=_spread)):
        return None
    return float(both[ahead.argmax()])


def _goes_on(brief: Array, other: Array) -> bool:
    """Return whether a train keeps its rate during a briefer one, such as a late neuron's."""
    during = np.ptp(other.searchsorted(np.quantile(brief, _QUARTILES))) / len(other)
    return bool(during * np.ptp(other) > tuning.MOST * _spread(brief))


def _spread(samples: Array) -> float:
    return float(np.ptp(np.quantile(samples, _QUARTILES)))
