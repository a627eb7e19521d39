"""The inner loops of `pursuit`, which work in place on the residual, (n_samples, n_channels).

A *position* is where a template starts, in samples times the number of phases. Found spikes are
three arrays, `units`, `positions` and `amplitudes`, in which unit -1 marks a free slot.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..core.arrays import Array
from ..core.compiled import compiled, compiled_part

if TYPE_CHECKING:
    from .bank import Bank

PAIR_STEP = 2  # positions between those that the search for a pair tries
_CLEAN = 1.7  # mean square residual, in noise variances, below which a fit needs no second look


@compiled_part
def _add(residual: Array, bank: Bank, unit: int, position: int, amplitude: float) -> None:
    start, phase = divmod(position, bank.shapes.shape[1])
    for column in range(bank.widths[unit]):
        channel = bank.channels[unit, column]
        for t in range(bank.shapes.shape[3]):
            residual[start + t, channel] += amplitude * bank.shapes[unit, phase, column, t]


@compiled_part
def _correlate(
    residual: Array, bank: Bank, unit: int, first: int, step: int, out: Array, patch: Array
) -> None:
    """Fill `out` with the unit's matched filter at positions first, first + step, ..."""
    n_phases, length = bank.filters.shape[1], bank.filters.shape[3]
    start = first // n_phases
    out[:] = 0
    for column in range(bank.widths[unit]):
        channel = bank.channels[unit, column]
        for t in range((first + step * (len(out) - 1)) // n_phases - start + length):
            patch[t] = residual[start + t, channel]
        for i in range(len(out)):
            sample, phase = divmod(first + i * step, n_phases)
            piece, weights = patch[sample - start :], bank.filters[unit, phase, column]
            total = np.float32(0)
            for t in range(length):
                total += piece[t] * weights[t]
            out[i] += total


@compiled_part
def _fit(
    residual: Array, bank: Bank, unit: int, position: int, reach: int, work: Array
) -> tuple[float, int, float]:
    """Return the best gain, position and amplitude of a unit within `reach` of a position."""
    n_phases, stiffness = bank.filters.shape[1], bank.stiffness[unit]
    best, amplitude = -np.inf, 0.0
    for step in (n_phases, 1):  # whole samples first, then between them
        half = reach // step if step > 1 else n_phases // 2 + 1
        first, scores = position - half * step, work[0, : 2 * half + 1]
        _correlate(residual, bank, unit, first, step, scores, work[1])
        best = -np.inf
        for i in range(len(scores)):
            fitted = (scores[i] + stiffness) / (
                bank.energies[unit, (first + i * step) % n_phases] + stiffness
            )
            gain = abs(fitted) * (scores[i] + stiffness) - stiffness - bank.costs[unit]
            if gain > best:
                best, position, amplitude = gain, first + i * step, fitted
    return best, position, amplitude


@compiled_part
def _is_inside(residual: Array, bank: Bank, position: int) -> bool:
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
            if anchor >= 0 and _is_inside(residual, bank, guess):
                gain, at, size = _fit(residual, bank, unit, guess, bank.reach * n_phases, work)
                if gain > best:
                    best, units[i], positions[i], amplitudes[i] = gain, unit, at, size
        if units[i] >= 0:
            _add(residual, bank, units[i], positions[i], -amplitudes[i])


@compiled_part
def _best_pair(
    bank: Bank, near: Array, firsts: tuple[int, int], scores: Array
) -> tuple[float, int, int, int, int]:
    """Return the gain, units and steps of the best two spikes, or one (the other unit is -1).

    `near[k]` says which units may be spike k, and `scores[k, unit]` holds their matched filters
    at steps from position `firsts[k]`.
    """
    n_units, n_steps = scores.shape[1:]
    centre = bank.overlaps.shape[2] // 2 + (firsts[1] - firsts[0]) // PAIR_STEP
    best, found = np.float32(0), (-1, 0, -1, 0)
    for u in range(n_units):
        if not near[0, u]:
            continue
        du, price = bank.energies[u, 0] + bank.stiffness[u], bank.stiffness[u] + bank.costs[u]
        for i in range(n_steps):
            pu = scores[0, u, i] + bank.stiffness[u]
            if pu * abs(pu) / du - price > best:
                best, found = pu * abs(pu) / du - price, (u, i, -1, 0)
            if 4 * scores[0, u, i] < bank.energies[u, 0]:
                continue  # too little of it is there, whatever the other spike hides
            for v in range(n_units):
                if not near[1, v] or (v == u and abs(firsts[1] - firsts[0]) < bank.refractory):
                    continue
                sv, overlaps = bank.stiffness[v], bank.overlaps[u, v, centre - i :]
                dv, bar = bank.energies[v, 0] + sv, price + sv + bank.costs[v]
                for j in range(n_steps):
                    pv, x = scores[1, v, j] + sv, overlaps[j]
                    rest = pv - x * pu / du
                    gain = pu * pu / du + rest * abs(rest) / (dv - x * x / du) - bar
                    if gain > best:
                        best, found = gain, (u, i, v, j)
    return best, found[0], found[1], found[2], found[3]


@compiled_part
def _is_clean(residual: Array, bank: Bank, unit: int, position: int) -> bool:
    peak = position // bank.shapes.shape[1] + bank.peak_index
    total, reach = 0.0, 2 * bank.pair_reach
    for column in range(min(bank.widths[unit], 4)):
        total = 0.0
        for t in range(peak - reach, peak + reach):
            total += residual[t, bank.channels[unit, column]] ** 2
        if total > _CLEAN * 2 * reach:
            return False
    return True


@compiled
def revisit(
    residual: Array,
    bank: Bank,
    firsts: Array,
    seconds: Array,
    units: Array,
    positions: Array,
    amplitudes: Array,
    work: Array,
    scores: Array,
    near: Array,
) -> None:
    """Put back each spike and its partner, or a free slot, and subtract the best one or two."""
    n_phases, half = bank.shapes.shape[1], scores.shape[2] // 2 * PAIR_STEP
    for k in range(len(firsts)):
        a, b = firsts[k], seconds[k]
        if units[a] < 0 or not _is_inside(residual, bank, positions[a]):
            continue
        paired = units[b] >= 0
        if not paired and _is_clean(residual, bank, units[a], positions[a]):
            continue
        lag = positions[b] - positions[a] if paired else 0
        if abs(lag) > bank.partner_reach or not _is_inside(residual, bank, positions[a] + lag):
            continue
        starts = (positions[a] - half, positions[a] - half + lag - lag % PAIR_STEP)
        homes = (units[a], units[b] if paired else units[a])
        for slot in (a, b):
            if units[slot] >= 0:
                _add(residual, bank, units[slot], positions[slot], amplitudes[slot])
        for side in range(2):
            for unit in range(len(bank.widths)):
                near[side, unit] = bank.similar[homes[side], unit]
                if near[side, unit]:
                    _correlate(
                        residual, bank, unit, starts[side], PAIR_STEP, scores[side, unit], work[1]
                    )
        _, units[a], i, units[b], j = _best_pair(bank, near, starts, scores)
        positions[a], positions[b] = starts[0] + i * PAIR_STEP, starts[1] + j * PAIR_STEP
        for slot in (a, b):
            amplitudes[slot] = 1
            if units[slot] >= 0:
                _add(residual, bank, units[slot], positions[slot], -amplitudes[slot])
        for slot in (b, a, b, a):  # each in turn, between samples
            if units[slot] >= 0:
                _add(residual, bank, units[slot], positions[slot], amplitudes[slot])
                _, positions[slot], amplitudes[slot] = _fit(
                    residual, bank, units[slot], positions[slot], 0 * n_phases, work
                )
                _add(residual, bank, units[slot], positions[slot], -amplitudes[slot])


@compiled
def find_partners(bank: Bank, units: Array, positions: Array, partners: Array) -> None:
    """For spikes in order of position, note the one that overlaps each most, if any."""
    centre = bank.overlaps.shape[2] // 2
    for i in range(len(units)):
        strongest = 0.0
        for direction in (-1, 1):
            j = i + direction
            while 0 <= j < len(units) and abs(positions[j] - positions[i]) <= bank.partner_reach:
                lag = abs(positions[j] - positions[i])
                strength = bank.shared[units[i], units[j]] / (lag + centre // 8)
                if strength > strongest:
                    strongest, partners[i] = strength, j
                j += direction
