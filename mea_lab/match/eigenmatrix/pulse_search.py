"""The default search for the templates that explain an event, which can take a choice back.

Two neurons together can look like a third between them, and the chapter's search would keep that
first choice. So choices are made again in the light of later ones, and an event that is still
poorly explained is searched anew without one of them. `pulse_error` has the arguments.
"""

import numpy as np

from ...core.arrays import Array
from ...core.compiled import compiled
from .pulse_error import BLANK, Model, best_template, event_error

_POOR = 0.02  # share of an event's error that may be left without a new search,
_NOISE_ERROR = 0.1  # on top of what noise leaves
_MOST_SEARCHES = 8


@compiled
def match_all(times: Array, events: Array, fired: Array, model: Model) -> Array:
    """Return a row (event, neuron, time) for each spike, in order of choice; `fired` moves on."""
    spikes = np.empty((len(events) * len(fired), 3))  # memory is touched only as it fills
    count = 0
    for index in range(len(events)):
        chosen, after = _explain(events[index], times[index], fired, model)
        for neuron in chosen:
            if neuron != BLANK:
                fired[neuron] = after[neuron]
                spikes[count, 0], spikes[count, 1], spikes[count, 2] = index, neuron, after[neuron]
                count += 1
    return spikes[:count]


@compiled
def _explain(event: Array, now: float, before: Array, model: Model) -> tuple[Array, Array]:
    nobody = int(np.int64(BLANK))  # a literal would make numba compile the search twice
    chosen, fired = _search(event, now, before, nobody, model)
    if len(chosen) < 2:
        return chosen, fired
    error = event_error(event, now, fired, model)
    enough = _NOISE_ERROR + _POOR * event_error(event, now, before, model)
    doubted = 0
    for _ in range(_MOST_SEARCHES):
        if error <= enough or doubted >= len(chosen):
            break
        others, then_fired = _search(event, now, before, chosen[doubted], model)
        doubted += 1
        other_error = event_error(event, now, then_fired, model)
        if other_error < error:
            chosen, fired, error, doubted = others, then_fired, other_error, 0
    return chosen, fired


@compiled
def _search(
    event: Array, now: float, before: Array, banned: int, model: Model
) -> tuple[Array, Array]:
    """Return the neurons in order of choice, BLANK for one that was taken back, and `fired`."""
    chosen, count = np.empty(len(before), np.int64), 0
    fired, is_free = before.copy(), np.ones(len(before), np.bool_)
    if banned != BLANK:
        is_free[banned] = False
    while count < len(before):
        chosen[count] = _choose(event, now, fired, is_free, model)
        if chosen[count] == BLANK:
            break
        count += 1
        for step in range(count - 1):
            held = chosen[step]
            if held != BLANK:
                fired[held], is_free[held] = before[held], True
                chosen[step] = _choose(event, now, fired, is_free, model)
    return chosen[:count], fired


@compiled
def _choose(event: Array, now: float, fired: Array, is_free: Array, model: Model) -> int:
    neuron, time = best_template(event, now, fired, is_free, model)
    if neuron != BLANK:
        fired[neuron], is_free[neuron] = time, False
    return neuron
