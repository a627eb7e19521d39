"""Templates that were learnt during an *outage*, while one of their electrodes was left out.

A neuron looks different with zeros on that electrode, and so gets a second template. On the
electrodes that both have, the two are the same.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....core.arrays import Array, thinned
from ....detect.preparation import Prepared
from .. import tuning
from ..step4_learn.likeness import Likeness, likeness
from ..template import Template
from .joining import Train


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
