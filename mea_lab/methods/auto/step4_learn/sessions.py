"""Following neurons from one session to the next, in which their size may have jumped."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....detect.preparation import Prepared
from .. import tuning
from ..template import Template
from .likeness import Likeness, likeness
from .rounds import Learner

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
