"""What can be wrong with templates, in words that name the neuron or the mismatch."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Array
from ...core.display import counted, shortened
from ...core.recording import Recording
from .detector import in_noise_levels

if TYPE_CHECKING:
    from .templates import Templates

_PULSE_MS = 0.25
_APART = 2.5  # noise levels between two templates; any nearer, over a tenth of spikes are swapped
_FAINT = 1.0  # noise levels above the threshold; any lower, an electrode misses a sixth
_SAME_PLACE_UM = 1.0


def describe_faults(templates: Templates, threshold: float = 0.0) -> list[str]:
    """Return a message for the neurons that are blank, for the faint, and for those too alike."""
    heights, ids = templates._heights(), templates.unit_ids
    messages = []
    if len(blank := ids[heights == 0]):
        messages.append(
            f"{_neurons(blank)} never answered the stimuli, or fired on no electrode in use: a "
            "blank template gets no spikes. Check the stimulus times and the cell, or calibrate "
            "with a lower threshold or a longer max_latency_ms."
        )
    if (is_faint := (heights > 0) & (heights < threshold + _FAINT) & (threshold > 0)).any():
        sizes = shortened(f"{height:.1f}" for height in heights[is_faint])
        messages.append(
            f"{_neurons(ids[is_faint])} reached only {sizes} noise levels, so a threshold of "
            f"{threshold:g} misses many of those spikes. A lower threshold finds more."
        )
    if pairs := [f"{ids[a]} and {ids[b]}" for a, b in alike_pairs(templates)]:
        messages.append(
            f"The templates of neurons {shortened(pairs).replace(',', ';')} cannot be told apart: "
            "their amplitudes and lags differ by less than the noise, so their spikes will be "
            "mixed up. If they are one cell, keep one; if their shapes differ, use "
            "ml.match.sort_by_waveforms."
        )
    return messages


def alike_pairs(templates: Templates) -> list[tuple[int, int]]:
    """Return the indices of templates whose pulses lie within 2.5 noise levels of each other."""
    heights = in_noise_levels(templates._measured[..., 0], templates.noise_levels)
    lags, kept = templates._measured[..., 1], templates.amplitudes > 0
    pairs = []
    for a, b in combinations(np.flatnonzero(kept.any(axis=1)).tolist(), 2):
        either = kept[a] | kept[b]
        first, second, miss = heights[a, either], heights[b, either], (lags[a] - lags[b])[either]
        if (both := first * second).any():
            miss = miss - np.average(miss, weights=both)
        overlap = np.exp(-0.5 * (miss / _PULSE_MS) ** 2)
        # The means are noisy too, and that adds to their distance with every electrode.
        if np.sum(first**2 + second**2 - 2 * both * overlap) < _APART**2 + either.sum() / 4:
            pairs.append((a, b))
    return pairs


def electrode_mismatch(one: Recording | Templates, other: Recording | Templates) -> str:
    """Say how the electrodes of `one` differ from those of `other`; empty if they do not."""
    names, other_names = one.channel_names, other.channel_names
    if len(names) != len(other_names):
        return f"{counted(len(names), 'electrode')} against {len(other_names)}"
    if one.voltage_unit != other.voltage_unit:
        return f"voltages in {one.voltage_unit} against {other.voltage_unit}"
    if one.positions is not None and other.positions is not None:
        places, others = one.positions[:, :2], other.positions[:, :2]
        moved = np.linalg.norm(places - others, axis=1) > _SAME_PLACE_UM
        if not moved.any():
            return ""
        c = moved.argmax()
        return (
            f"channel {c} is electrode {names[c]!r} at {_place(places[c])} against "
            f"{other_names[c]!r} at {_place(others[c])}"
        )
    if names != other_names and is_named(one) and is_named(other):
        return f"electrodes named {shortened(names, 4)} against {shortened(other_names, 4)}"
    return ""


def is_named(data: Recording | Templates) -> bool:
    """Return whether the channels have names other than 0, 1, ..., which identify nothing."""
    return data.channel_names != tuple(map(str, range(len(data.channel_names))))


def _neurons(ids: Array) -> str:
    return f"Neuron{'s' * (len(ids) > 1)} {shortened(ids, 30)}"


def _place(position: Array) -> str:
    return f"({position[0]:g}, {position[1]:g}) µm"
