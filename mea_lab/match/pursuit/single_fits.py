"""Fitting single spikes for `pursuit`, in place on the residual, (n_samples, n_channels).

A *position* is where a template starts, in samples times the number of phases. Found spikes are
three arrays, `units`, `positions` and `amplitudes`, in which unit -1 marks a free slot.
"""

import numpy as np

from ...core.arrays import Array
from ...core.compiled import compiled, compiled_part
from .bank import Bank


@compiled_part
def add_spike(residual: Array, bank: Bank, unit: int, position: int, amplitude: float) -> None:
    """Add a unit's template to the residual; unit -1 adds nothing."""
    start, phase = divmod(position, bank.shapes.shape[1])
    for column in range(bank.widths[unit] if unit >= 0 else 0):
        values = residual[start:, bank.channels[unit, column]]
        for t in range(bank.shapes.shape[3]):
            values[t] += amplitude * bank.shapes[unit, phase, column, t]


@compiled_part
def correlate(
    residual: Array, bank: Bank, unit: int, first: int, step: int, out: Array, patch: Array
) -> None:
    """Fill `out` with the unit's matched filter at positions first, first + step, ..."""
    n_phases, length = bank.filters.shape[1], bank.filters.shape[3]
    start, first_phase = divmod(first, n_phases)
    for i in range(len(out)):
        out[i] = 0
    for column in range(bank.widths[unit]):
        values = residual[start:, bank.channels[unit, column]]
        for t in range((first_phase + step * (len(out) - 1)) // n_phases + length):
            patch[t] = values[t]  # side by side in memory, which the sums below need to be quick
        sample, phase = 0, first_phase
        for i in range(len(out)):
            total = np.float32(0)
            for t in range(length):
                total += patch[np.uint64(sample + t)] * bank.filters[unit, phase, column, t]
            out[i] += total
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
    for step, half in ((n_phases, reach), (1, n_phases // 2 + 1)):  # whole samples, then between
        first, scores = position - half * step, work[0, : 2 * half + 1]
        correlate(residual, bank, unit, first, step, scores, work[1])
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
        for unit in range(len(bank.widths)):
            anchor = bank.anchors[channels[i], 1 if value > 0 else 0, unit]
            guess = (samples[i] - anchor) * n_phases
            if anchor >= 0 and is_inside(residual, bank, guess):
                gain, at, size = best_fit(residual, bank, unit, guess, bank.reach, work)
                if gain > best:
                    best, units[i], positions[i], amplitudes[i] = gain, unit, at, size
        if units[i] >= 0:
            add_spike(residual, bank, units[i], positions[i], -amplitudes[i])
