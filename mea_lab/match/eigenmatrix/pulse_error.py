"""How badly a sum of pulses explains an event, and which template to add next.

The chapter adds up squared differences of amplitudes and of lags, but these have different units,
and lags do not add when spikes overlap. Here each row (amplitude, lag) of a template stands for a
pulse, and it is pulses that add. An electrode's error is the squared distance between its recorded
peak and the predicted one. For a recorded x and a predicted a that miss each other by a small time
d, that is (x - a)² + x a (d / w)², where w is the pulse's width: a lag counts as far as the peak is
large and sharp enough to be timed.

Amplitudes are in noise levels and times in ms. An event has shape (n_channels, 2). `fired` holds
the time of each neuron's latest spike.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.compiled import compiled

BLANK = -1
_REACH_MS, _STEPS_PER_MS = 3, 100
_MIDDLE = _REACH_MS * _STEPS_PER_MS
PULSE_AXIS_MS = np.arange(-_MIDDLE, _MIDDLE + 1) / _STEPS_PER_MS
_HALVINGS = 3
# A template is timed at this share of its size. At full size it would fit a slightly smaller spike
# best with its flank.
_SMALLEST = 0.6


class Model(NamedTuple):
    """The templates, and the numbers that steer the matching."""

    matrices: Array  # (n_neurons, n_channels, 2)
    kept: Array  # (n_neurons, n_channels): the electrodes that decide whether a template fits
    least_gains: Array  # (n_neurons,): by how much each must beat the blank template
    pulses: Array  # (n_neurons, n_steps) on PULSE_AXIS_MS: 1 in the middle, and 0 at both ends
    moments: Array  # times across the event window, at which a predicted peak is looked for
    refractory_ms: float
    floor: float  # amplitudes count as far as they exceed this


@compiled
def predict(event: Array, now: float, fired: Array, model: Model) -> Array:
    """Return the fired pulses' sum on each electrode: at the `moments`, and last at its lag."""
    matrices, pulses, moments = model.matrices, model.pulses, model.moments
    predicted = np.zeros((len(event), len(moments) + 1))
    for n in range(len(fired)):
        shift = fired[n] - now
        for c in range(len(event) if abs(shift) < _REACH_MS + moments[-1] else 0):
            amplitude, lag = matrices[n, c, 0], matrices[n, c, 1] + shift
            if amplitude > 0:
                for m in range(len(moments)):
                    predicted[c, m] += amplitude * pulses[n, _step(moments[m] - lag)]
                predicted[c, -1] += amplitude * pulses[n, _step(event[c, 1] - lag)]
    return predicted


@compiled
def event_error(event: Array, now: float, fired: Array, model: Model) -> float:
    """Return the mean squared error over the electrodes (Eq. 5.2)."""
    total = 0.0
    for error in _errors(event, predict(event, now, fired, model), model.floor):
        total += error
    return total / len(event)


@compiled
def best_template(
    event: Array, now: float, fired: Array, is_free: Array, model: Model
) -> tuple[int, float]:
    """Return the free neuron that lowers the error most, and its time; BLANK if none lowers it."""
    matrices, kept, least_gains, pulses, moments, refractory_ms, floor = model
    predicted = predict(event, now, fired, model)
    errors, rows = _errors(event, predicted, floor), np.zeros((len(event), 3))
    best, best_time, best_gain = BLANK, now, 0.0
    for n in range(len(fired)):
        gain = 0.0  # at first that of a perfect fit, so that a hopeless template is dropped early
        for c in range(len(event) if is_free[n] else 0):
            gain += kept[n, c] * errors[c]
        to_beat = max(best_gain, least_gains[n])
        if gain <= to_beat:
            continue
        count = 0
        for c in range(len(event)):
            if kept[n, c]:
                rows[count, 0], rows[count, 1] = matrices[n, c, 0], event[c, 0] - predicted[c, -1]
                rows[count, 2] = event[c, 1] - matrices[n, c, 1]
                count += 1
        shift = _shift(rows[:count], pulses[n], moments)
        if now + shift - fired[n] <= refractory_ms:
            continue
        for c in range(len(event)):
            if kept[n, c] and gain > to_beat:
                amplitude, lag, top = matrices[n, c, 0], matrices[n, c, 1] + shift, 0.0
                for m in range(len(moments)):
                    top = max(top, predicted[c, m] + amplitude * pulses[n, _step(moments[m] - lag)])
                there = predicted[c, -1] + amplitude * pulses[n, _step(event[c, 1] - lag)]
                gain -= _squared_error(event[c, 0], there, top, floor)
        if gain > to_beat:
            best, best_time, best_gain = n, now + shift, gain
    return best, best_time


@compiled
def _errors(event: Array, predicted: Array, floor: float) -> Array:
    errors = np.zeros(len(event))
    for c in range(len(event)):
        top = 0.0
        for m in range(predicted.shape[1]):
            top = max(top, predicted[c, m])
        errors[c] = _squared_error(event[c, 0], predicted[c, -1], top, floor)
    return errors


@compiled
def _squared_error(amplitude: float, there: float, top: float, floor: float) -> float:
    """Return an electrode's error from its peak, the prediction there, and the predicted peak."""
    seen, there = max(amplitude - floor, 0.0), max(there - floor, 0.0)
    top = max(top - floor, there)
    return (seen - top) ** 2 + 2 * seen * (top - there)


@compiled
def _shift(rows: Array, pulse: Array, moments: Array) -> float:
    """Return when a template fits best, from rows of amplitude, residual and lag difference."""
    best, best_fit, step = 0.0, -np.inf, moments[1] - moments[0]
    for trial in range(len(moments) + 2 * _HALVINGS):
        if trial < len(moments):
            shift = moments[trial]
        else:  # to either side of the best so far, in ever smaller steps
            step *= -1 if (trial - len(moments)) % 2 else 0.5
            shift = best + step
        fit = 0.0
        for i in range(len(rows)):
            there = _SMALLEST * rows[i, 0] * pulse[_step(rows[i, 2] - shift)]
            fit -= (rows[i, 1] - there) ** 2
        if fit > best_fit:
            best, best_fit = shift, fit
    return best


@compiled
def _step(time: float) -> int:
    return min(max(int(time * _STEPS_PER_MS + _MIDDLE + 0.5), 0), 2 * _MIDDLE)
