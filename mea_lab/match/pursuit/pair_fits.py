"""Fitting two overlapping spikes at once, for `pursuit`; the terms are those of `single_fits`.

One at a time, the first spike's fit is misled by the second. The gain of a pair follows from the
two matched filters and the tabulated overlap of their templates, so every pair can be tried.
"""

import numpy as np

from ...core.arrays import Array
from ...core.compiled import compiled, compiled_part
from .bank import PAIR_STEP, Bank
from .single_fits import add_spike, best_fit, correlate, gather, is_inside, price

_CLEAN = 1.7  # mean square residual, in noise variances, below which a fit needs no second look
# A small template on top of a far larger spike can mend the error of its time and shape.
_TOUCH_UP = 0.002  # share of the larger one's energy that the pair must gain for that reason
# This one only saves time.
_VARIATION = 0.08  # of its height, a spike may leave besides, on too many electrodes to be mistaken

_SOFTENING = 0.1  # of the reach, added to a lag so that shared electrodes count at a lag of 0
_FEW_ELECTRODES = 3  # on fewer, a wrong pair can leave a clean residual
_CHECKED_ELECTRODES = 4  # the strongest of a template, on which its residual is looked at


@compiled
def find_partners(
    bank: Bank, units: Array, positions: Array, partners: Array, strengths: Array
) -> None:
    """For spikes in order of position, note the one that overlaps each most, if any."""
    softening = _SOFTENING * bank.partner_reach
    for i in range(len(units)):
        for j in range(i + 1, len(units)):
            lag = positions[j] - positions[i]
            if lag > bank.partner_reach:
                break
            strength = bank.shared[units[i], units[j]] / (lag + softening)
            if strength > strengths[i]:
                strengths[i], partners[i] = strength, j
            if strength > strengths[j]:
                strengths[j], partners[j] = strength, i


@compiled
def revisit(
    residual: Array,
    bank: Bank,
    firsts: Array,
    seconds: Array,
    units: Array,
    positions: Array,
    amplitudes: Array,
    variances: Array,
    work: Array,
    scores: Array,
) -> None:
    """Put back each spike and its partner, or a free slot, and subtract the best two or fewer."""
    half = scores.shape[2] // 2 * PAIR_STEP
    no_reach = int(np.int64(0))  # a literal would compile a copy
    for k in range(len(firsts)):
        a, b = firsts[k], seconds[k]
        other = b if units[b] >= 0 else a
        lag = positions[other] - positions[a]
        if units[a] < 0 or abs(lag) > bank.partner_reach:
            continue  # an earlier pair has removed or moved one of them
        if not (
            is_inside(residual, bank, positions[a]) and is_inside(residual, bank, positions[other])
        ):
            continue
        variance = variances[b] = variances[a]
        is_twice = units[a] == units[other]  # sooner than a neuron fires again
        is_trusted = other == a or (bank.widths[units[a]] >= _FEW_ELECTRODES and not is_twice)
        for slot in (a, other):
            is_trusted = is_trusted and _is_clean(residual, bank, units[slot], positions[slot])
        if is_trusted:
            continue

        likes, origin = (units[a], units[other]), positions[a] - half
        for slot in (a, b):
            add_spike(residual, bank, units[slot], positions[slot], amplitudes[slot], work)
        best, units[a], units[b] = np.float32(0), -1, -1
        # A spike without a partner may hide one, whose trough its own lobes cancel, on either side.
        for offset in (lag, 2 * half, -2 * half):
            starts = (origin, origin + offset - offset % PAIR_STEP)
            if not is_inside(residual, bank, starts[1] + half):
                continue
            for side in range(0 if offset == lag else 1, 2):
                _score(residual, bank, bank.similar[likes[side]], starts[side], scores[side], work)
            best, (u, i, v, j) = _best_pair(bank, likes, starts, scores, variance, best)
            if u >= 0:
                units[a], units[b] = u, v
                positions[a], positions[b] = starts[0] + i * PAIR_STEP, starts[1] + j * PAIR_STEP
            if other != a:
                break
        for slot in (a, b):
            amplitudes[slot] = 1
            add_spike(residual, bank, units[slot], positions[slot], -amplitudes[slot], work)
        # Each in turn finds its size and its place between samples. That can change which unit
        # fits the other best, so the second time the similar ones are tried again.
        for turn, slot in enumerate((b, a, b, a)):
            own, place = units[slot], positions[slot]
            if own < 0:
                continue
            add_spike(residual, bank, own, place, amplitudes[slot], work)
            most, barred = -np.inf, units[a + b - slot] if abs(lag) < bank.refractory else -1
            for unit in range(len(bank.widths)):
                if unit == own or (turn > 1 and bank.similar[own, unit] and unit != barred):
                    gain, at, size = best_fit(residual, bank, unit, place, no_reach, variance, work)
                    if gain > most:
                        most, units[slot], positions[slot], amplitudes[slot] = gain, unit, at, size
            add_spike(residual, bank, units[slot], positions[slot], -amplitudes[slot], work)


@compiled_part
def _score(
    residual: Array, bank: Bank, chosen: Array, position: int, scores: Array, work: Array
) -> None:
    """Fill `scores[unit]` with each chosen unit's matched filter, at steps from a position."""
    room = 2 * bank.pair_reach + 1
    start, phase = divmod(position, bank.shapes.shape[1])
    step = int(np.int64(PAIR_STEP))  # a literal would compile a copy
    for unit in range(len(chosen)):
        if chosen[unit]:
            gather(residual, bank, unit, start, room, work)
            correlate(bank, unit, phase, step, scores[unit], work)


@compiled_part
def _best_pair(
    bank: Bank,
    likes: tuple[int, int],
    starts: tuple[int, int],
    scores: Array,
    variance: float,
    best: np.float32,
) -> tuple[np.float32, tuple[int, int, int, int]]:
    """Return the gain, and each spike's unit and step, if they beat `best`; unit -1 is no spike.

    Spike k may be of any unit similar to `likes[k]`, and `scores[k, unit]` holds their matched
    filters at steps from position `starts[k]`.
    """
    n_units, n_steps = scores.shape[1:]
    centre = bank.overlaps.shape[1] // 2 + (starts[1] - starts[0]) // PAIR_STEP
    may_repeat = abs(starts[1] - starts[0]) >= bank.refractory
    share_left = np.float32(_TOUCH_UP if abs(starts[1] - starts[0]) < n_steps * PAIR_STEP else 0)
    found = (-1, 0, -1, 0)
    for u in range(n_units):
        energy, cost = bank.energies[u, 0] + bank.stiffness[u], price(bank, u, variance)
        for i in range(n_steps if bank.similar[likes[0], u] else 0):
            pull = scores[0, u, i] + bank.stiffness[u]
            alone = pull * abs(pull) / energy - bank.stiffness[u] - cost
            if alone > best:
                best, found = alone, (u, i, -1, 0)
            for v in range(n_units):
                if not bank.similar[likes[1], v] or (v == u and not may_repeat):
                    continue
                overlaps = bank.overlaps[bank.pair_row[u, v], centre - i :]
                stiffness, inverse = bank.stiffness[v], np.float32(1) / energy
                its_energy = bank.energies[v, 0] + stiffness
                touch_up = share_left * max(bank.energies[u, 0], bank.energies[v, 0])
                base = alone - stiffness - price(bank, v, variance) - touch_up
                # What the second spike gains beyond the first, with both amplitudes free. Few
                # pairs beat the best, and asking whether any does is far quicker than which.
                beats = False
                for j in range(n_steps):
                    share = overlaps[j] * inverse
                    rest = scores[1, v, j] + stiffness - share * pull
                    beats |= rest * abs(rest) > (best - base) * (its_energy - share * overlaps[j])
                for j in range(n_steps if beats else 0):
                    share = overlaps[j] * inverse
                    rest = scores[1, v, j] + stiffness - share * pull
                    gain = base + rest * abs(rest) / (its_energy - share * overlaps[j])
                    if gain > best:
                        best, found = gain, (u, i, v, j)
    return best, found


@compiled_part
def _is_clean(residual: Array, bank: Bank, unit: int, position: int) -> bool:
    """Return whether no more than noise is left around the peak, on the strongest electrodes."""
    peak, reach = position // bank.shapes.shape[1] + bank.peak_index, 2 * bank.pair_reach
    varies = _VARIATION if bank.widths[unit] > bank.n_parts[unit] else 0.0
    for column in range(min(bank.widths[unit], _CHECKED_ELECTRODES)):
        total = 0.0
        for t in range(peak - reach, peak + reach):
            total += residual[t, bank.channels[unit, column]] ** 2
        if total > (_CLEAN + (varies * bank.peaks[unit]) ** 2) * 2 * reach:
            return False
    return True
