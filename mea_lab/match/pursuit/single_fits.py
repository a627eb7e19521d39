"""Fitting single spikes for `pursuit`, in place on the residual, (n_samples, n_channels).

A *position* is where a template starts, in samples times the number of phases. Found spikes are
the arrays `units`, `positions`, `amplitudes` and `variances`, in which unit -1 marks a free slot.
`work` is room for sums: a row of scores, one of values, and one for each part and electrode.
"""

import numpy as np

from ...core.arrays import Array
from ...core.compiled import compiled, compiled_part
from .bank import Bank

_PROMISING = 0.7  # of the best `_glance`; a template that gains less there is not fitted
_GLANCE_SLACK = 15.0  # gain that noise alone can add to a glance


@compiled_part
def add_spike(
    residual: Array, bank: Bank, unit: int, position: int, amplitude: float, work: Array
) -> None:
    """Add a unit's template to the residual; unit -1 adds nothing."""
    start, phase = divmod(position, bank.shapes.shape[1])
    if unit < 0:
        return
    shapes, channels, width = bank.shapes[unit, phase], bank.channels[unit], bank.widths[unit]
    if width == bank.n_parts[unit]:  # each part is one electrode
        for column in range(width):
            values = residual[start:, channels[column]]
            for t in range(shapes.shape[1]):
                values[t] += np.float32(amplitude) * shapes[column, t]
        return
    for t in range(shapes.shape[1]):  # sample by sample, as a dense array's lie far apart in memory
        for column in range(width):
            work[1, column] = 0
        for part in range(bank.n_parts[unit]):
            weight = np.float32(amplitude) * shapes[part, t]
            for column in range(width):
                work[1, column] += weight * bank.footprints[unit, part, column]
        row = residual[start + t]
        for column in range(width):
            row[np.uint64(channels[column])] += work[1, column]


@compiled_part
def gather(residual: Array, bank: Bank, unit: int, start: int, room: int, work: Array) -> None:
    """Put what a unit's filter needs, at `room` shifts, into `work[2:]`, summed over electrodes."""
    start, count = start + bank.supports[unit, 0], bank.supports[unit, 1] + room
    weights, channels, width = bank.filter_footprints[unit], bank.channels[unit], bank.widths[unit]
    n_parts, patch = bank.n_parts[unit], work[2 + bank.n_parts[unit] :]
    for t in range(count):  # side by side in memory, which the sums need to be quick
        row = residual[start + t]
        for column in range(width):
            patch[column, t] = row[np.uint64(channels[column])]
    for part in range(n_parts):
        for t in range(count):
            work[2 + part, t] = 0
        for column in range(width):
            for t in range(count):
                work[2 + part, t] += weights[part, column] * patch[column, t]


@compiled_part
def correlate(bank: Bank, unit: int, first: int, step: int, out: Array, work: Array) -> None:
    """Fill `out` with the matched filter at positions first, first + step, ... of the gathered."""
    n_phases, skipped, length = (
        bank.filters.shape[1],
        bank.supports[unit, 0],
        bank.supports[unit, 1],
    )
    sample, phase = divmod(first, n_phases)
    for i in range(len(out)):
        total = np.float32(0)
        for part in range(bank.n_parts[unit]):
            values, weights = work[2 + part, sample:], bank.filters[unit, phase, part, skipped:]
            for t in range(length):
                total += values[t] * weights[t]
        out[i] = total
        phase += step
        if phase >= n_phases:
            sample, phase = sample + 1, phase - n_phases


@compiled_part
def price(bank: Bank, unit: int, variance: float) -> np.float32:
    """Return what a spike must explain, which is the more the higher the noise's variance is."""
    return np.float32(bank.costs[unit] * max(1.0, variance / bank.variances[unit]))


@compiled_part
def best_fit(
    residual: Array, bank: Bank, unit: int, position: int, reach: int, variance: float, work: Array
) -> tuple[float, int, float]:
    """Return the best gain, position and amplitude of a unit within `reach` samples."""
    n_phases, stiffness = bank.filters.shape[1], bank.stiffness[unit]
    best, amplitude = -np.inf, 0.0
    start = position // n_phases - reach - 2
    gather(residual, bank, unit, start, 2 * reach + 5, work)
    for step, half in ((n_phases, reach), (1, n_phases // 2 + 1)):  # whole samples, then between
        first, scores = position - half * step, work[0, : 2 * half + 1]
        correlate(bank, unit, first - start * n_phases, step, scores, work)
        best = -np.inf
        for i in range(len(scores)):
            pull, energy = scores[i] + stiffness, bank.energies[unit, (first + i * step) % n_phases]
            size = pull / (energy + stiffness)
            gain = abs(size) * pull - stiffness - price(bank, unit, variance)
            if gain > best:
                best, position, amplitude = gain, first + i * step, size
    return best, position, amplitude


@compiled_part
def is_inside(residual: Array, bank: Bank, position: int) -> bool:
    """Return whether every search around a position stays within the residual."""
    start, room = position // bank.shapes.shape[1], 2 * bank.pair_reach + 4
    return room <= start < len(residual) - bank.shapes.shape[3] - room


@compiled_part
def _glance(row: Array, bank: Bank, unit: int, sample: int) -> float:
    """Return what a template gains on one `row` of the residual, which meets it at a sample."""
    pull = energy = bank.stiffness[unit]
    for column in range(bank.widths[unit]):
        value = np.float32(0)
        for part in range(bank.n_parts[unit]):
            value += bank.shapes[unit, 0, part, sample] * bank.footprints[unit, part, column]
        pull += value * row[bank.channels[unit, column]]
        energy += value * value
    return pull * abs(pull) / energy - bank.stiffness[unit]


@compiled
def explain_peaks(
    residual: Array,
    bank: Bank,
    samples: Array,
    channels: Array,
    threshold: float,
    units: Array,
    positions: Array,
    amplitudes: Array,
    variances: Array,
    work: Array,
) -> None:
    """At each peak in turn that is still there, subtract the template that gains most, if any."""
    n_phases, glances = bank.shapes.shape[1], work[1]
    for i in range(len(samples)):
        value, best = residual[samples[i], channels[i]], 0.0
        if abs(value) <= threshold:
            continue
        side = 2 * channels[i] + (1 if value > 0 else 0)
        anchors, least = bank.anchors[bank.first_anchor[side] : bank.first_anchor[side + 1]], 0.0
        for k in range(len(anchors)):  # on many electrodes, one sample rules out most templates
            unit, glances[k] = anchors[k, 0], np.inf
            if bank.widths[unit] > bank.n_parts[unit]:
                glances[k] = _glance(residual[samples[i]], bank, unit, anchors[k, 1])
                least = max(least, _PROMISING * glances[k])
        for k in range(len(anchors)):
            unit, guess = anchors[k, 0], (samples[i] - anchors[k, 1]) * n_phases
            if glances[k] > least - _GLANCE_SLACK and is_inside(residual, bank, guess):
                gain, at, size = best_fit(
                    residual, bank, unit, guess, bank.reach, variances[i], work
                )
                if gain > best:
                    best, units[i], positions[i], amplitudes[i] = gain, unit, at, size
        if units[i] >= 0:
            add_spike(residual, bank, units[i], positions[i], -amplitudes[i], work)
