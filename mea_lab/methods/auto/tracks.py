"""Following each neuron through time: from epoch to epoch, and from template to template."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Array, thinned
from ...core.display import shortened
from ...detect.preparation import Prepared
from . import tuning
from .clustering.close_pairs import is_refractory, n_following
from .learn import Learner
from .likeness import Likeness, likeness
from .template import Template

Shape = TypeVar("Shape")
Compare = Callable[[Shape, Shape], Likeness | None]


def link_sessions(by_session: list[list[Shape]], compare: Compare[Shape]) -> list[dict[int, Shape]]:
    """Return each neuron's shape by the number of the session, for those in which it was found.

    Each session's shapes are paired off with the neurons as they were last seen, so that the pairs
    are as alike as can be. `compare` explains the later by the earlier, or gives None.
    """
    neurons: list[dict[int, Shape]] = []
    for session, shapes in enumerate(by_session):
        latest = [neuron[max(neuron)] for neuron in neurons]
        gains = np.array([[_gain(compare(new, old)) for old in latest] for new in shapes])
        rows, columns = linear_sum_assignment(gains.reshape(len(shapes), len(latest)), True)
        pairs = {row: col for row, col in zip(rows, columns, strict=True) if gains[row, col] > 0}
        for row, shape in enumerate(shapes):
            if row in pairs:
                neurons[pairs[row]][session] = shape
            else:
                neurons.append({session: shape})
    return neurons


def lend(
    neurons: list[dict[int, Shape]], session: int, compare: Compare[Shape]
) -> dict[int, Shape]:
    """Return by their index the nearest shapes of the neurons that a session did not find.

    They may have fired too seldom to be learnt there. One that would pass for another is left out.
    """
    present = [neuron[session] for neuron in neurons if session in neuron]
    lent: dict[int, Shape] = {}
    for index, neuron in enumerate(neurons):
        shape = neuron[min(neuron, key=lambda other: abs(other - session))]
        if session in neuron:
            continue
        if not any(alike and alike.is_twin() for alike in (compare(shape, p) for p in present)):
            present.append(shape)
            lent[index] = shape
    return lent


def learn_sessions(prepared: Prepared, learners: list[Learner]) -> list[dict[int, Template]]:
    """Return for each session its templates, by a number that a neuron keeps through all."""
    rate, settings = prepared.filtered.sampling_rate, prepared.settings
    learnt = [learner.templates() for learner in learners]
    if len(learnt) == 1:
        return [dict(enumerate(learnt[0]))]

    def compare(later: Template, earlier: Template) -> Likeness | None:
        if not prepared.linked[later.channels[0], earlier.channels[0]]:
            return None
        return likeness(later.at(-np.inf), earlier.at(np.inf), rate)

    spikes = [[each for each in own if not each.is_noise(settings)] for own in learnt]
    neurons = link_sessions(spikes, compare)
    numbered, next_number = [], len(neurons)
    for session, learner in enumerate(learners):
        start, stop = learner.session
        own = {index: neuron[session] for index, neuron in enumerate(neurons) if session in neuron}
        for index, template in lend(neurons, session, compare).items():
            whitening = learner.noise.on(template.channels).whitening
            own[index] = replace(template.at(start), noise=whitening, rate_hz=rate / (stop - start))
        noise = [each for each in learnt[session] if each.is_noise(settings)]
        numbered.append(own | dict(enumerate(noise, next_number)))
        next_number += len(noise)
    return numbered


def _gain(alike: Likeness | None) -> float:
    """Return how much speaks for one neuron, from 0 for nothing to 2 for no change at all."""
    if alike is None or alike.scale <= 0:
        return 0.0
    shape = alike.misfit(tuning.SESSION_SHAPE_SHARE)
    size = (np.log(alike.scale) / np.log(tuning.SESSION_SCALE)) ** 2
    return 2 - shape - tuning.SESSION_SIZE_WEIGHT * size if max(shape, size) < 1 else 0.0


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


def changes_of_turn(first: Array, second: Array, rate: float) -> Array:
    """Return when one train gives way to the other, if they take turns; all in samples."""
    both = np.sort(np.append(first, second))
    edges = _episodes(both, rate)
    counts = np.diff([first.searchsorted(edges), second.searchsorted(edges)])
    leader = counts.argmax(axis=0)
    changes = edges[1:-1][np.diff(leader) != 0]
    if not len(changes):
        return changes
    rates = [np.bincount(leader, each) / np.bincount(leader, np.diff(edges)) for each in counts]
    fall_silent = max(rates[0][1] / rates[0][0], rates[1][0] / rates[1][1]) < tuning.TURN_SILENCE
    turns = np.diff(np.r_[both[0], changes, both[-1]])
    briefer = min(_usual(turns[::2]), _usual(turns[1::2]))
    are_long = briefer > tuning.TURN_PAUSES * np.diff(both).max()
    return changes if fall_silent and are_long else changes[:0]


def _episodes(samples: Array, rate: float) -> Array:
    """Return the edges of *episodes*, which end only in long silences and so keep a burst whole."""
    gaps = np.diff(samples)
    middles = (samples[1:] - gaps / 2)[gaps >= _usual(gaps)]
    spaced = np.unique(middles // (tuning.EPISODE_S * rate), return_index=True)[1]
    return np.r_[samples[0], middles[spaced], samples[-1] + 1]


def _usual(lengths: Array) -> float:
    """Return the length that parts stretches into shorter and longer ones of equal time."""
    ordered = np.sort(lengths)
    return float(ordered[ordered.cumsum().searchsorted(ordered.sum() / 2)])


def join_across_outages(
    trains: list[Train], template_at: Callable[[int, float], Template], prepared: Prepared
) -> list[Train]:
    """Join each train that lacks an electrode to the most alike of those that have it."""
    if not prepared.bad:
        return trains
    templates = [template_at(train.numbers[0], train.samples[0]) for train in trains]
    homes = np.array([template.channels[0] for template in templates], int)
    lacks = np.zeros((len(trains), len(prepared.linked)), bool)
    for own, train, near in zip(lacks, trains, prepared.linked[homes], strict=True):
        own[near] = _mostly_bad(train.samples, np.flatnonzero(near), prepared)

    def distance(part: int, whole: int) -> float:
        moment = float(np.median(trains[part].samples))
        seen = _without(template_at(trains[part].numbers[0], moment), lacks[whole] | lacks[part])
        others = (template_at(number, moment) for number in trains[whole].numbers)
        rate = prepared.filtered.sampling_rate
        alike = [likeness(seen, other, rate) for other in others if len(seen.channels)]
        return min((_unlikeness(each) for each in alike if each.is_twin()), default=np.inf)

    left, n_lacking = dict(enumerate(trains)), lacks.sum(axis=1)
    for part in np.argsort(-n_lacking, kind="stable")[: np.count_nonzero(n_lacking)].tolist():
        has_more = prepared.linked[homes[part], homes] & ~lacks[:, lacks[part]].all(axis=1)
        distances = {whole: distance(part, whole) for whole in left if has_more[whole]}
        if np.isfinite(min(distances.values(), default=np.inf)):
            left[min(distances, key=distances.__getitem__)].take_in(left.pop(part))
    return list(left.values())


def _unlikeness(alike: Likeness) -> float:
    """Return the energy by which two templates differ, in shape and in size together."""
    return alike.left + alike.energy * (1 - 1 / alike.scale) ** 2


def _mostly_bad(samples: Array, channels: Array, prepared: Prepared) -> Array:
    """Return which channels are in a bad stretch at most of some samples."""
    probes, columns = np.broadcast_arrays(thinned(samples, tuning.N_PROBES)[:, None], channels)
    return prepared.is_blanked(probes, columns).mean(axis=0) > tuning.MOST


def _without(template: Template, is_lacking: Array) -> Template:
    kept = np.flatnonzero(~is_lacking[template.channels])
    waveform, channels = template.waveform[:, kept], template.channels[kept]
    return replace(template, waveform=waveform, channels=channels, noise=template.noise.on(kept))
