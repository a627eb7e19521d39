"""Following each neuron through time: from epoch to epoch, and from template to template."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.arrays import Array, thinned
from ...core.display import shortened
from ...detect.preparation import Prepared
from ...metrics.evidence.turns import changes_of_turn, take_over
from ...metrics.trains import REFRACTORY_MS, pairs_up_to
from ...numerics.motion import STILL_UM
from . import tuning
from .clustering.close_pairs import is_refractory
from .epochs import Epoch, Route
from .learn import Learner
from .likeness import Likeness, likeness
from .template import Template

Shape = TypeVar("Shape")
Compare = Callable[[Shape, Shape], Likeness | None]
# Explains one template by another, each as it is at a sample; None if they cannot be compared.
CompareAt = Callable[[int, int, float], Likeness | None]

_N_CHANGES = 5  # of turn, at which two templates are compared


def link(
    by_epoch: list[list[Shape]], compare: Compare[Shape], apart: Array | None = None
) -> list[dict[int, Shape]]:
    """Return each neuron's shape by the number of the epoch, for those in which it was found.

    Each epoch's shapes are paired off with the neurons as they were seen nearest to it, so that the
    pairs are as alike as can be. `compare` explains one shape by another, or gives None. `apart`
    holds the µm between any two epochs; without it, the nearest is the latest.
    """
    neurons: list[dict[int, Shape]] = []
    for epoch, shapes in enumerate(by_epoch):
        known = [_nearest(neuron, epoch, apart) for neuron in neurons]
        gains = np.array([[_gain(compare(new, old)) for old in known] for new in shapes])
        rows, columns = linear_sum_assignment(gains.reshape(len(shapes), len(known)), True)
        pairs = {row: col for row, col in zip(rows, columns, strict=True) if gains[row, col] > 0}
        for row, shape in enumerate(shapes):
            if row in pairs:
                neurons[pairs[row]][epoch] = shape
            else:
                neurons.append({epoch: shape})
    return neurons


def lend(
    neurons: list[dict[int, Shape]], epoch: int, compare: Compare[Shape], apart: Array | None = None
) -> dict[int, Shape]:
    """Return by their index the nearest shapes of the neurons that an epoch did not find.

    They may have fired too seldom to be learnt there. One that would pass for another is left out.
    """
    present = [neuron[epoch] for neuron in neurons if epoch in neuron]
    lent: dict[int, Shape] = {}
    for index, neuron in enumerate(neurons):
        if epoch in neuron:
            continue
        shape = _nearest(neuron, epoch, apart)
        if not any(alike and alike.is_twin() for alike in (compare(shape, p) for p in present)):
            present.append(shape)
            lent[index] = shape
    return lent


def _nearest(neuron: dict[int, Shape], epoch: int, apart: Array | None) -> Shape:
    um = np.zeros(max(neuron) + 1) if apart is None else apart[epoch] // STILL_UM
    return neuron[min(neuron, key=lambda other: (um[other], abs(other - epoch)))]


@dataclass(frozen=True, eq=False)
class _Seen:
    """A template with the epoch in which it was learnt."""

    template: Template
    epoch: Epoch
    prepared: Prepared
    _halfway: dict[Epoch, Template] = field(default_factory=dict)

    def towards(self, goal: Epoch, share: float) -> Template:
        """Return the template as it is next to another epoch, and a share of the way there."""
        if self.epoch.shift is None or goal.shift is None:
            return self.template.at(goal.steps[0, 0])
        return self.template.moved(share * (goal.shift - self.epoch.shift), self.prepared)

    def halfway(self, goal: Epoch) -> Template:
        if goal not in self._halfway:
            self._halfway[goal] = self.towards(goal, 0.5)
        return self._halfway[goal]

    def compare(self, other: "_Seen") -> Likeness | None:
        """Explain it by another where they meet, which halves the error of warping."""
        home, recording, um = self.template.channels[0], self.prepared.filtered, 0.0
        there = home
        if self.epoch.shift is not None and other.epoch.shift is not None:
            move, places = (
                other.epoch.shift[home] - self.epoch.shift[home],
                np.asarray(recording.positions),
            )
            near = self.template.channels
            um, there = (
                float(np.linalg.norm(move)),
                near[np.linalg.norm(places[near] - places[home] - move, axis=1).argmin()],
            )
        if not self.prepared.linked[there, other.template.channels[0]]:
            return None
        both = self.halfway(other.epoch), other.halfway(self.epoch)
        return likeness(*both, recording.sampling_rate)._replace(slack=tuning.WARP_SHARE * um)


def learn_epochs(prepared: Prepared, learners: list[Learner]) -> list[dict[int, Template]]:
    """Return for each epoch its templates, by a number that a neuron keeps through all."""
    rate, settings = prepared.filtered.sampling_rate, prepared.settings
    learnt, epochs = [each.templates() for each in learners], [each.epoch for each in learners]
    shifts = np.array([np.zeros((1, 2)) if each.shift is None else each.shift for each in epochs])
    apart = np.array([np.linalg.norm(shifts - each, axis=2).mean(axis=1) for each in shifts])
    spikes = [
        [_Seen(each, epoch, prepared) for each in own if not each.is_noise(settings)]
        for own, epoch in zip(learnt, epochs, strict=True)
    ]
    neurons = link(spikes, _Seen.compare, apart)
    numbered, next_number = [], len(neurons)
    for number, (epoch, learner) in enumerate(zip(epochs, learners, strict=True)):
        own = {index: each[number].template for index, each in enumerate(neurons) if number in each}
        for index, seen in lend(neurons, number, _Seen.compare, apart).items():
            lent = seen.towards(epoch, 1).strongest_first()
            whitening, once_hz = learner.noise.on(lent.channels).whitening, rate / epoch.n_samples
            own[index] = replace(lent, noise=whitening, rate_hz=once_hz, n_averaged=0)
        noise = [each for each in learnt[number] if each.is_noise(settings)]
        numbered.append(own | dict(enumerate(noise, next_number)))
        next_number += len(noise)
    return numbered


def _gain(alike: Likeness | None) -> float:
    """Return how much speaks for one neuron, from 0 for nothing to 2 for no change at all."""
    if alike is None or alike.scale <= 0:
        return 0.0
    shape = alike.misfit(tuning.SHAPE_SHARE)
    size = (np.log(alike.scale) / np.log(tuning.SESSION_SCALE)) ** 2
    return 2 - shape - tuning.SESSION_SIZE_WEIGHT * size if max(shape, size) < 1 else 0.0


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


def join_templates(
    prepared: Prepared,
    trains: list[Train],
    epochs: list[Epoch],
    by_epoch: list[dict[int, Template]],
    best: dict[int, Template],
) -> list[Train]:
    """Join the trains of one neuron; `best` holds by number the best known of each template."""
    rate, route = prepared.filtered.sampling_rate, Route(epochs)
    slack = 0.0 if epochs[0].shift is None else tuning.MOTION_SLACK

    def in_use(number: int, sample: float) -> Template | None:
        index = int(route.epoch(sample))
        template = by_epoch[index].get(number)
        return template and template.at(float(epochs[index].phase(np.array(sample))))

    def compare(first: int, second: int, place: float) -> Likeness | None:
        one, other = (in_use(number, float(route.samples(place))) for number in (first, second))
        return likeness(one, other, rate)._replace(slack=slack) if one and other else None

    def template_at(number: int, sample: float) -> Template:
        return in_use(number, sample) or replace(best[number], drift=None)

    trains = join_across_outages(trains, template_at, prepared)
    homes = [best[number].channels[0] for number in range(len(best))]
    along = [replace(each, samples=np.sort(route.places(each.samples))) for each in trains]
    joined = join(along, compare, prepared.linked[np.ix_(homes, homes)], rate)
    return [replace(each, samples=np.sort(route.samples(each.samples))) for each in joined]


def join(trains: list[Train], compare: CompareAt, may_join: Array, rate: float) -> list[Train]:
    """Join each train to an earlier one of the same neuron; the largest spikes come first.

    `may_join` says by the templates' numbers which lie on the same electrodes.
    """
    units: list[Train] = []
    for small in trains:
        near = [unit for unit in units if may_join[small.numbers[0], unit.numbers[0]]]
        same = [unit for unit in near if _is_late_in_bursts(small, unit, compare, rate)]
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
    """Compare the templates of two trains where one gives way to the other, if it does.

    Giving way by degrees proves less than clean turns, and so counts only between twins.
    """
    changes = thinned(
        rate * changes_of_turn(small.samples / rate, large.samples / rate), _N_CHANGES
    )
    gradual = None if len(changes) else take_over(small.samples, large.samples)
    moments = changes if gradual is None else [gradual]
    pairs = (compare(*each) for each in product(small.numbers, large.numbers, moments))
    return [each for each in pairs if each is not None and (gradual is None or each.is_twin())]


def _is_late_in_bursts(small: Train, large: Train, compare: CompareAt, rate: float) -> bool:
    """Return whether a train is a shrunken copy of another that it keeps following closely."""
    lags = np.array([-tuning.BURST_MS, -REFRACTORY_MS, REFRACTORY_MS, tuning.BURST_MS])
    before, _, after = np.diff(pairs_up_to(large.samples, small.samples, lags * rate / 1000))
    by_chance = tuning.BURST_SIGNIFICANCE * (after + before) ** 0.5
    fewest = tuning.BURST_SHARE * min(len(small.samples), len(large.samples))
    if after - before <= max(by_chance, fewest):
        return False
    middle = small.samples[len(small.samples) // 2]
    pairs = (compare(small.numbers[0], number, middle) for number in large.numbers)
    shrunk = (each for each in pairs if each and each.scale >= tuning.BURST_SMALLEST)
    is_copy = any(each.misfit(tuning.SHAPE_SHARE) < 1 for each in shrunk)
    return is_copy and is_refractory(np.append(small.samples, large.samples) / rate)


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
