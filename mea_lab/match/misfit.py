"""How badly a set of templates explains an event, and which template to add next.

The chapter adds up squared differences of amplitudes and of lags, but these have different units,
and lags do not add when spikes overlap. Here each row (amplitude, lag) stands for a Gaussian pulse,
and the error is the squared distance between pulses. For a peak x and a template's a that miss each
other by a small time d, that is (x - a)² + x a (d / scale)²: a lag counts as far as the peak is
large enough to be timed. Where templates overlap, it is their pulses that add.

Amplitudes are in noise levels and times in ms. An event has shape (n_channels, 2) and templates
(n_neurons, n_channels, 2). `fired` holds the time of each neuron's latest spike.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.compiled import compiled

BLANK = -1
_PULSE_REACH = 4.0  # scales, beyond which a pulse is 0


class Rules(NamedTuple):
    """The numbers that steer the matching."""

    window_ms: float
    lag_scale_ms: float
    refractory_ms: float
    floor: float  # amplitudes count as far as they exceed this


@compiled
def match_all(times: Array, events: Array, templates: Array, fired: Array, rules: Rules) -> Array:
    """Return a row (event, neuron, time) for each spike, in order of choice; `fired` moves on."""
    spikes = np.empty((len(events) * len(templates), 3))  # memory is touched only as it fills
    count, before = 0, fired.copy()
    for index in range(len(events)):
        event, now, first = events[index], times[index], count
        for neuron in range(len(fired)):
            before[neuron] = fired[neuron]
        while count - first < len(templates):
            neuron, time = _best_template(event, now, templates, fired, before, rules)
            if neuron == BLANK:
                break
            fired[neuron] = time
            spikes[count, 0], spikes[count, 1], spikes[count, 2] = index, neuron, time
            count += 1
            # Two neurons together can look like a third between them, so each earlier choice is
            # made again in the light of this one.
            for row in range(first, count - 1):
                held = int(spikes[row, 1])
                if held != BLANK:
                    fired[held] = before[held]
                    neuron, time = _best_template(event, now, templates, fired, before, rules)
                    spikes[row, 1], spikes[row, 2] = neuron, time
                    if neuron != BLANK:
                        fired[neuron] = time
    return spikes[:count]


@compiled
def predict(event: Array, now: float, templates: Array, fired: Array, rules: Rules) -> Array:
    """Return, for each electrode, the fired pulses' sum at the event's lag, and their tallest."""
    predicted = np.zeros((len(event), 2))
    for neuron in range(len(templates)):
        shift = fired[neuron] - now
        if abs(shift) < 2 * rules.window_ms + rules.refractory_ms:
            for c in range(len(event)):
                if templates[neuron, c, 0] > 0:
                    there, top = _heard(templates[neuron, c], shift, event[c], rules)
                    predicted[c, 0] += there
                    predicted[c, 1] = max(predicted[c, 1], top)
    return predicted


@compiled
def squared_error(amplitude: float, there: float, top: float, floor: float) -> float:
    """Return one electrode's error, from its amplitude and the two values of `predict`."""
    seen, there = max(amplitude - floor, 0.0), max(there - floor, 0.0)
    top = max(top - floor, there)
    return (seen - top) ** 2 + 2 * seen * (top - there)


@compiled
def _best_template(
    event: Array, now: float, templates: Array, fired: Array, before: Array, rules: Rules
) -> tuple[int, float]:
    """Return the neuron that lowers the error most, and its time; BLANK if none lowers it."""
    predicted = predict(event, now, templates, fired, rules)
    best, best_time, best_gain = BLANK, now, 0.0
    for neuron in range(len(templates)):
        template = templates[neuron]
        shift = _shift(event, predicted, template, rules)
        is_free = fired[neuron] == before[neuron]
        if not (is_free and now + shift - fired[neuron] > rules.refractory_ms):
            continue
        gain = 0.0
        for c in range(len(event)):
            if template[c, 0] > 0:
                there, top = _heard(template[c], shift, event[c], rules)
                so_far, tallest = predicted[c, 0], predicted[c, 1]
                gain += squared_error(event[c, 0], so_far, tallest, rules.floor)
                gain -= squared_error(event[c, 0], so_far + there, max(tallest, top), rules.floor)
        if gain > best_gain:
            best, best_time, best_gain = neuron, now + shift, gain
    return best, best_time


@compiled
def _shift(event: Array, predicted: Array, template: Array, rules: Rules) -> float:
    """Return when in the event the template fits the residual best; -inf if it fits nowhere."""
    shift, heaviest = -np.inf, 0.0
    for c in range(len(event)):
        weight = template[c, 0] * (event[c, 0] - predicted[c, 0])
        if weight > heaviest and event[c, 0] > rules.floor:
            shift, heaviest = event[c, 1] - template[c, 1], weight
    for _ in range(2 if heaviest else 0):  # towards the mean of the lags that agree with it
        total = moment = 0.0
        for c in range(len(event)):
            weight = template[c, 0] * (event[c, 0] - predicted[c, 0])
            if weight > 0:
                miss = event[c, 1] - template[c, 1] - shift
                weight *= _pulse(miss, rules.lag_scale_ms)
                total, moment = total + weight, moment + weight * miss
        shift += moment / total
    return shift if abs(shift) <= rules.window_ms + rules.lag_scale_ms / 2 else -np.inf


@compiled
def _heard(peak: Array, shift: float, seen: Array, rules: Rules) -> tuple[float, float]:
    """Return a template's pulse at the lag that was seen, and at its highest in the window."""
    amplitude, lag = peak[0], peak[1] + shift
    there = amplitude * _pulse(lag - seen[1], rules.lag_scale_ms)
    return there, amplitude * _pulse(max(abs(lag) - rules.window_ms, 0.0), rules.lag_scale_ms)


@compiled
def _pulse(time: float, scale: float) -> float:
    return np.exp(-0.5 * (time / scale) ** 2) if abs(time) < _PULSE_REACH * scale else 0.0
