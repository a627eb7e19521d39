"""Fitting single spikes for `pursuit`, in place on the residual, (n_samples, n_channels).

A *position* is where a template starts, in samples times the number of phases. Found spikes are
three arrays, `units`, `positions` and `amplitudes`, in which unit -1 marks a free slot. `work` is
room for sums: a row of scores, a row of samples, and a row for each part of a template.
"""

import numpy as np

from ...core.arrays import Array
from ...core.compiled import compiled, compiled_part
from .bank import Bank


@compiled_part
def add_spike(
    residual: Array, bank: Bank, unit: int, position: int, amplitude: float, work: Array
) -> None:
    """Add a unit's template to the residual; unit -1 adds nothing."""
    start, phase = divmod(position, bank.shapes.shape[1])
    length, wave = bank.shapes.shape[3], work[1]
    for column in range(bank.widths[unit] if unit >= 0 else 0):
        for t in range(length):
            wave[t] = 0
        for part in range(bank.n_parts[unit]):
            weight = np.float32(amplitude * bank.footprints[unit, part, column])
            for t in range(length):
                wave[t] += weight * bank.shapes[unit, phase, part, t]
        values = residual[start:, bank.channels[unit, column]]
        for t in range(length):
            values[t] += wave[t]


@compiled_part
def gather(residual: Array, bank: Bank, unit: int, start: int, count: int, work: Array) -> None:
    """Put `count` samples into `work[2:]`, summed over electrodes as the unit's filter does."""
    for part in range(bank.n_parts[unit]):
        for t in range(count):
            work[2 + part, t] = 0
    for column in range(bank.widths[unit]):
        values = residual[start:, bank.channels[unit, column]]
        for t in range(count):
            work[1, t] = values[t]  # side by side in memory, which the sums need to be quick
        for part in range(bank.n_parts[unit]):
            weight = bank.filter_footprints[unit, part, column]
            for t in range(count):
                work[2 + part, t] += weight * work[1, t]


@compiled_part
def correlate(bank: Bank, unit: int, first: int, step: int, out: Array, work: Array) -> None:
    """Fill `out` with the matched filter at positions first, first + step, ... of the gathered."""
    n_phases, length = bank.filters.shape[1], bank.filters.shape[3]
    sample, phase = divmod(first, n_phases)
    for i in range(len(out)):
        total = np.float32(0)
        for part in range(bank.n_parts[unit]):
            for t in range(length):
                total += work[2 + part, np.uint64(sample + t)] * bank.filters[unit, phase, part, t]
        out[i] = total
        phase += step
        if phase >= n_phases:
            sample, phase = sample + 1, phase - n_phases


@compiled_part
def best_fit(
    residual: Array, bank: Bank, unit: int, position: int, reach: int, work: Array
) -> tuple[float, int, float]:
    """Return the best gain, position and amplitude of a unit within `reach` samples."""
    n_phases, stiffness = bank.filters.shape[1], bank.stiffness[unit]
    best, amplitude = -np.inf, 0.0
    start = position // n_phases - reach - 2
    gather(residual, bank, unit, start, bank.filters.shape[3] + 2 * reach + 5, work)
    for step, half in ((n_phases, reach), (1, n_phases // 2 + 1)):  # whole samples, then between
        first, scores = position - half * step, work[0, : 2 * half + 1]
        correlate(bank, unit, first - start * n_phases, step, scores, work)
        best = -np.inf
        for i in range(len(scores)):
            pull, energy = scores[i] + stiffness, bank.energies[unit, (first + i * step) % n_phases]
            size = pull / (energy + stiffness)
            gain = abs(size) * pull - stiffness - bank.costs[unit]
            if gain > best:
                best, position, amplitude = gain, first + i * step, size
    return best, position, amplitude


@compiled_part
def is_inside(residual: Array, bank: Bank, position: int) -> bool:
    """Return whether every search around a position stays within the residual."""
    start, room = position // bank.shapes.shape[1], 2 * bank.pair_reach + 4
    return room <= start < len(residual) - bank.shapes.shape[3] - room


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
    work: Array,
) -> None:
    """At each peak in turn that is still there, subtract the template that gains most, if any."""
    n_phases = bank.shapes.shape[1]
    for i in range(len(samples)):
        value, best = residual[samples[i], channels[i]], 0.0
        if abs(value) <= threshold:
            continue
        side = 2 * channels[i] + (1 if value > 0 else 0)
        for k in range(bank.first_anchor[side], bank.first_anchor[side + 1]):
            unit, guess = bank.anchors[k, 0], (samples[i] - bank.anchors[k, 1]) * n_phases
            if is_inside(residual, bank, guess):
                gain, at, size = best_fit(residual, bank, unit, guess, bank.reach, work)
                if gain > best:
                    best, units[i], positions[i], amplitudes[i] = gain, unit, at, size
        if units[i] >= 0:
            add_spike(residual, bank, units[i], positions[i], -amplitudes[i], work)
