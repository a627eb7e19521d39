"""The exercises of notebook 8."""

import numpy as np

from ...core.arrays import Array
from ..hints import Attempt, Hint, Random, Solution, as_numbers, exercise


@exercise(
    "-snapshot.min(axis=0) are the depths, and snapshot.argmin(axis=0) their samples.",
    "A template is this matrix for a neuron's mean snapshot.",
)
def eigenmatrix_of(solution: Solution, rng: Random) -> Attempt:
    """Check the amplitudes and lags of snapshots whose troughs are known."""
    rate, n = rng.choice([10_000.0, 20_000, 25_000]), rng.integers(4, 7)
    depths, samples = 1.0 + rng.choice(90, n, replace=False), rng.integers(8, 21, n)
    limit = np.sort(depths)[1] + rng.choice([0, 0.5])
    after = np.arange(32)[:, None] - samples
    peaks = rng.uniform(0.2, 1.2, n) * (after == rng.integers(4, 9, n))
    snapshot = depths * (peaks - np.maximum(1 - np.abs(after) / 3, 0))
    ms, kept = 1000 / rate, (depths > limit)[:, None]
    lags = (samples - samples[depths.argmax()]) * ms
    right = np.c_[depths, lags] * kept
    columns = {
        "Amplitudes are depths: make them positive.": (-depths, lags),
        "The lags are in samples. Multiply by 1000 / sampling_rate.": (depths, lags / ms),
        "The lags are in seconds. Multiply by 1000.": (depths, lags / 1000),
        "Count the lags from the deepest trough, not from the start.": (depths, samples * ms),
        "Count the lags from the deepest trough, not the earliest.": (depths, lags - lags.min()),
        "The lags' sign is reversed: a later trough has a positive lag.": (depths, -lags),
        "The columns are swapped: amplitudes come first.": (lags, depths),
    }
    mistakes = {hint: np.column_stack(pair) * kept for hint, pair in columns.items()} | {
        "Set both columns to 0 where the depth is within limit.": np.c_[depths, lags],
        "Set the lag to 0 as well where the depth is within limit.": np.c_[right[:, 0], lags],
        "A depth of exactly limit does not exceed it.": np.c_[depths, lags]
        * np.c_[depths >= limit],
        "That has one column an electrode. Transpose it, or use np.column_stack.": right.T,
    }
    # Lags are far smaller than amplitudes, so the usual tolerance would let wrong ones pass.
    return Attempt(solution(snapshot, rate, limit), right, mistakes, 1e-6)


@exercise(
    "Compare each template's error with np.mean(residual**2), that of the blank one.",
    "Subtract it and repeat until you get -1, and you have the chapter's matcher.",
)
def best_template(solution: Solution, rng: Random) -> Attempt:
    """Check the choice among templates and the blank one, which wins a tie."""
    templates = 2.0 * rng.integers(0, 10, (rng.integers(3, 6), 4))
    templates[:, 0] += rng.permutation(len(templates)) / 64  # no two are as good
    is_noisy, size = rng.random() < 0.8, rng.choice([-0.2, 0.1, 0.5, 0.5, 1, 1])
    residual = size * rng.choice(templates) + is_noisy * rng.normal(0, 3, 4)
    got = as_numbers(solution(residual, templates))
    if got.size != 1:
        raise Hint("Return one index: np.argmin of the errors, or -1.")
    gaps = residual - np.vstack([np.zeros(4), templates])
    errors = np.square(gaps).mean(axis=1)
    right, best = _least(errors), errors[1:].argmin()
    mistakes = {
        "Where subtracting makes the error larger, the blank template wins: return -1.": best,
        "Return -1 where the blank template wins, not its row.": np.roll(errors, -1).argmin(),
        "The blank template also wins a tie.": best if errors[best + 1] <= errors[0] else -1,
        "Products favour large templates. Compare squared differences, not products.": np.argmax(
            templates @ residual
        ),
        "Square the differences before you average, or they cancel.": _least(
            gaps.mean(axis=1) ** 2
        ),
        "Use squared differences, not absolute ones.": _least(np.abs(gaps).mean(axis=1)),
    }
    return Attempt(got.item(), right, mistakes)


@exercise(
    "Count each neuron's spikes, divide by the duration, and use rates @ amplitudes.",
    "That is templates.image(sorting).",
)
def rebuild_image(solution: Solution, rng: Random) -> Attempt:
    """Check rates × amplitudes, with unassigned events and neurons that never fired."""
    n, duration = rng.integers(3, 5), rng.uniform(0.5, 4)
    labels, amplitudes = np.r_[1, rng.integers(-1, n, 6)], rng.uniform(0, 80, (n, 5))
    counts = np.bincount(labels[labels >= 0], minlength=n)
    right = counts / duration @ amplitudes
    mistakes = {
        "These are counts. Divide by the duration to get rates.": right * duration,
        "Add the scaled templates up, rather than average them.": right / n,
        "Scale each template by its neuron's rate first.": amplitudes.sum(axis=0),
        "Now add the neurons up, along axis 0.": counts[:, None] / duration * amplitudes,
        "Leave out the label -1: as an index, it means the last neuron.": (
            amplitudes[labels].sum(axis=0) / duration
        ),
    }
    return Attempt(solution(labels, amplitudes, duration), right, mistakes)


def _least(errors: Array) -> int:
    """Return the template with the least error; the blank one's stands first."""
    return int(errors.argmin()) - 1
