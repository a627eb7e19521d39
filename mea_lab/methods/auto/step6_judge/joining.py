"""Two templates of one neuron: early and late in its bursts, or before and after it has drifted."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ....core.arrays import Array, thinned
from ....core.display import shortened
from .. import tuning
from ..step3_cluster.refractory import is_refractory, n_following
from ..step4_learn.likeness import Likeness
from .turns import changes_of_turn

# Explains one template by another, each as it is at a sample; None if they cannot be compared.
CompareAt = Callable[[int, int, float], Likeness | None]

_QUARTILES = 0.25, 0.75
_N_CHANGES = 5  # of turn, at which two templates are compared


@dataclass
class Train:
    """The numbers of one neuron's templates, the largest first, and its spikes' samples."""

    numbers: list[int]
    samples: Array
    has_moved: bool = False  # its templates took turns
    may_be_part: bool = False  # it takes turns with a train of its shape, but of another size

    def take_in(self, other: "Train") -> None:
        """Add another's templates and spikes."""
        self.numbers += other.numbers
        self.samples = np.sort(np.append(self.samples, other.samples))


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
            same[0].take_in(other)
        units = [unit for unit in units if not any(unit is other for other in same[1:])]
    return _joined_by_turns(units, compare, may_join, rate)


def on_moves(moved: list[int], parts: list[int]) -> list[str]:
    """Name the units that were joined as their templates took turns, and those that were not."""
    joined = (
        "These units were each joined from similar shapes that take turns, as those of one neuron "
        f"do when the tissue moves: {shortened(moved)}. Split one in time if you expect two "
        "neurons that never fire together."
    )
    apart = (
        "These units take turns with another of their shape but not of their size, as when a "
        f"neuron's spikes suddenly grow or shrink: {shortened(parts)}. Plot their amplitudes over "
        "time, and merge those that are one neuron."
    )
    return [note for note, units in ((joined, moved), (apart, parts)) if units]


def _joined_by_turns(
    units: list[Train], compare: CompareAt, may_join: Array, rate: float
) -> list[Train]:
    """Join trains that take turns, the most alike first.

    When the tissue moves, one neuron's parts take turns with those of all others too. That ends
    once they are joined, as the whole fires all the time.
    """

    def at_turns(pairs: Iterable[tuple[int, int]]) -> dict[tuple[int, int], list[Likeness]]:
        near = [(a, b) for a, b in pairs if may_join[left[a].numbers[0], left[b].numbers[0]]]
        found = {(a, b): _alike_at_turns(left[b], left[a], compare, rate) for a, b in near}
        return {pair: alike for pair, alike in found.items() if alike}

    def misfits(factor: float) -> dict[tuple[int, int], float]:
        least = {pair: min(a.misfit_after_move(factor) for a in turns[pair]) for pair in turns}
        return {pair: misfit for pair, misfit in least.items() if misfit < 1}

    left = dict(enumerate(units))
    turns = at_turns(combinations(left, 2))
    while alike := misfits(tuning.MOVE_SCALE):
        large, small = min(alike, key=alike.__getitem__)
        left[large].take_in(left.pop(small))
        left[large].has_moved = True
        turns = {pair: each for pair, each in turns.items() if not {large, small} & {*pair}}
        turns |= at_turns((min(large, each), max(large, each)) for each in left if each != large)
    for large, small in misfits(tuning.JUMP_SCALE):
        left[large].may_be_part = left[small].may_be_part = True
    return list(left.values())


def _alike_at_turns(small: Train, large: Train, compare: CompareAt, rate: float) -> list[Likeness]:
    """Compare the templates of two trains where one gives way to the other, if it does."""
    changes = thinned(changes_of_turn(small.samples, large.samples, rate), _N_CHANGES)
    pairs = (compare(*each) for each in product(small.numbers, large.numbers, changes))
    return [each for each in pairs if each is not None]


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
    follows = after - before > max(by_chance, tuning.BURST_SHARE * min(len(small), len(large)))
    return follows and is_refractory(np.append(small, large))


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
