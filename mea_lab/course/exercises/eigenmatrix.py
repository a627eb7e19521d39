"""The exercises of notebook 8."""

import numpy as np

from ...core.arrays import Array
from ..hints import Hint, Solution, as_numbers, exercise, expect


@exercise
def eigenmatrix_of(solution: Solution) -> str:
    """Check the amplitudes and lags of snapshots whose troughs are known."""
    cases = (
        (10_000.0, 30.0, [60.0, 90, 45, 12, 70], [12, 10, 14, 17, 9]),
        (20_000.0, 5.0, [4.0, 6, 3, 9], [8, 15, 20, 13]),
    )
    for rate, limit, given_depths, given_samples in cases:
        depths, samples = np.array(given_depths), np.array(given_samples)
        after = np.arange(32)[:, None] - samples
        snapshot = depths * (0.4 * (after == 5) - np.maximum(1 - np.abs(after) / 3, 0))
        ms, kept = 1000 / rate, (depths > limit)[:, None]
        lags = (samples - samples[depths.argmax()]) * ms
        right = np.column_stack([depths, lags]) * kept
        columns = {
            "Amplitudes are depths: make them positive.": (-depths, lags),
            "The lags are in samples. Multiply by 1000 / sampling_rate.": (depths, lags / ms),
            "The lags are in seconds. Multiply by 1000.": (depths, lags / 1000),
            "Count the lags from the deepest trough, not from the start.": (depths, samples * ms),
            "Count the lags from the deepest trough, not the earliest.": (
                depths,
                lags - lags.min(),
            ),
            "The lags' sign is reversed: a later trough has a positive lag.": (depths, -lags),
            "The columns are swapped: amplitudes come first.": (lags, depths),
        }
        mistakes = {hint: np.column_stack(pair) * kept for hint, pair in columns.items()} | {
            "Set both columns to 0 where the depth is within limit.": np.c_[depths, lags],
            "Set the lag to 0 as well where the depth is within limit.": np.c_[right[:, 0], lags],
            "That has one column an electrode. Transpose it, or use np.column_stack.": right.T,
        }
        hint = "-snapshot.min(axis=0) are the depths, and snapshot.argmin(axis=0) their samples."
        # Lags are far smaller than amplitudes, so the usual tolerance would let wrong ones pass.
        expect(solution(snapshot, rate, limit), right, hint, mistakes=mistakes, tolerance=1e-6)
    return "A template is this matrix for a neuron's mean snapshot."


@exercise
def best_template(solution: Solution) -> str:
    """Check the choice among templates and the blank one, on cases that tell the usual slips."""
    templates = np.array([[9.0, 4, 1, 0], [20, 14, 6, 2], [0, 2, 5, 8], [0, 0, 3, 3]])
    cases = {
        (19, 15, 5, 2): {},
        (0, 2, 6, 8): {},
        (10, 5, 1, 0): {1: "Template 1 is too large. Compare squared differences, not products."},
        (0, 0, 3, 4): {0: "Square the differences before you average, or they cancel."},
        (1, 0, 0, 1): {3: "Subtracting that makes the error larger. The blank template wins: -1."},
        (-9, -4, 0, 0): {},
        (0, 1, 4, 15): {},
        (0, 2, 5, 4): {2: "Use squared differences, not absolute ones."},
    }
    for given, slips in cases.items():
        residual = np.array(given, float)
        got, right = as_numbers(solution(residual, templates)), _least_error(residual, templates)
        if got.size != 1:
            raise Hint("Return one index: np.argmin of the errors, or -1.")
        if got.item() != right:
            if right == -1 and got.item() == len(templates):
                raise Hint("The blank template wins here, as you found. Return -1 for it.")
            general = (
                f"For the residual {list(given)} you return {got.item():g} where {right} is due. "
                "Compare each template's error with np.mean(residual**2), that of the blank one."
            )
            raise Hint(slips.get(got.item(), general))
    return "Subtract it and repeat until you get -1, and you have the chapter's matcher."


@exercise
def rebuild_image(solution: Solution) -> str:
    """Check rates × amplitudes, with unassigned events and a neuron that never fired."""
    rng = np.random.default_rng(0)
    cases = (([0, 1, 1, 2, 0, 1], 2.0), ([2, -1, 0, 0, -1, 1, 0], 0.5), ([1, 0, 1, 1], 4.0))
    for given, duration in cases:
        labels, amplitudes = np.array(given), rng.uniform(0, 80, (3, 5))
        counts = np.bincount(labels[labels >= 0], minlength=3)
        right = counts / duration @ amplitudes
        mistakes = {
            "These are counts. Divide by the duration to get rates.": right * duration,
            "Add the scaled templates up, rather than average them.": right / 3,
            "Scale each template by its neuron's rate first.": amplitudes.sum(axis=0),
            "Now add the neurons up, along axis 0.": counts[:, None] / duration * amplitudes,
            "Leave out the label -1: as an index, it means the last neuron.": (
                amplitudes[labels].sum(axis=0) / duration
            ),
        }
        hint = "Count each neuron's spikes, divide by the duration, and use rates @ amplitudes."
        expect(solution(labels, amplitudes, duration), right, hint, mistakes=mistakes)
    return "That is templates.image(sorting)."


def _least_error(residual: Array, templates: Array) -> int:
    errors = np.mean((residual - templates) ** 2, axis=1)
    return int(errors.argmin()) if errors.min() < np.mean(residual**2) else -1
