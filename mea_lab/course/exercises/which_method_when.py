"""The exercises of notebook 9."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from ..hints import Attempt, Hint, Random, Solution, as_numbers, exercise


@exercise(
    "A hit is a true spike with a found one within 0.0004 s; the rest follows from it.",
    "ml.compare does this for every pair of a neuron and a unit, and keeps the best pairs.",
)
def unit_accuracy(solution: Solution, rng: Random) -> Attempt:
    """Check TP / (TP + FN + FP), where a hit lies within 0.4 ms."""
    true = np.cumsum(10 ** rng.uniform(-2, 0.5, rng.integers(8, 14)))
    near = true[2:] + rng.uniform(-0.0006, 0.0006, len(true) - 2)
    found = np.sort(np.r_[near, true[-rng.integers(1, 5) :] + 0.003])
    lags = true[:, None] - found

    def accuracy(is_close: np.ndarray) -> float:
        hits = is_close.any(axis=1).sum()
        return hits / (len(true) + len(found) - hits)

    is_close, n_both = np.abs(lags) <= 0.0004, len(true) + len(found)
    hits = is_close.sum()
    mistakes = {
        "That is the recall. Count the false positives too.": hits / len(true),
        "That is the precision. Count the misses too.": hits / len(found),
        "The hits are in both lists, and you count them twice in the denominator.": hits / n_both,
        "That is the F1 score, in which hits weigh double.": 2 * hits / n_both,
        "You find no hit. Times are never exactly equal: allow 0.0004 s.": 0,
        "The times are in seconds, so 0.4 ms is 0.0004.": accuracy(np.abs(lags) <= 0.4),
        "A difference of times needs np.abs.": accuracy(lags <= 0.0004),
        "A difference of times needs np.abs, or every earlier spike is a hit.": accuracy(
            -lags <= 0.0004
        ),
    }
    return Attempt(solution(true, found), accuracy(is_close), mistakes)


@exercise(
    "Take L = np.linalg.cholesky(covariance), and solve L y = x for each waveform x.",
    "Distances between your rows are now counted in noise levels.",
)
def whiten_cutouts(solution: Solution, rng: Random) -> Attempt:
    """Check the distances between whitened cut-outs, which every valid whitening agrees on."""
    n_samples = int(rng.integers(4, 7))
    mixing, waveforms = rng.normal(size=(n_samples, n_samples)), rng.normal(size=(9, n_samples))
    covariance = mixing @ mixing.T + np.eye(n_samples)
    factor = np.linalg.cholesky(covariance)
    got = as_numbers(solution(waveforms, covariance))
    if got.shape != waveforms.shape:
        raise Hint(f"You return shape {got.shape} for {waveforms.shape}. Each spike stays a row.")
    wrong = {
        "The waveforms are unchanged. Multiply each by the inverse of L.": waveforms,
        "You scale each sample, but leave neighbouring samples correlated. Use the whole "
        "matrix.": waveforms / np.sqrt(np.diag(covariance)),
        "You divide by the covariance, which is L times its transpose. Divide by L "
        "alone.": waveforms @ np.linalg.inv(covariance),
        "Multiplying by L colours white noise. You need its inverse.": waveforms @ factor.T,
        "Nearly: the spikes are rows, so the inverse of L must be transposed.": (
            waveforms @ np.linalg.inv(factor)
        ),
    }
    right = np.linalg.solve(factor, waveforms.T).T
    return Attempt(pdist(got), pdist(right), {hint: pdist(rows) for hint, rows in wrong.items()})


@exercise(
    "Work out the gain of every template at every start, the first and last included.",
    "Subtract it, ask again until no gain is positive, and you have matching pursuit.",
)
def best_subtraction(solution: Solution, rng: Random) -> Attempt:
    """Check the choice of the template and place that lower the squared residual most."""
    templates = rng.normal(size=(3, 5)) * np.c_[rng.permutation([1, 2, 4])]
    trace = rng.normal(0, 1, 12)
    for start in rng.integers(0, 8, 2):
        trace[start : start + 5] += rng.choice(templates)
    pieces = sliding_window_view(trace, 5)
    products, energies = templates @ pieces.T, np.sum(templates**2, axis=1, keepdims=True)

    def highest(scores: np.ndarray) -> tuple:
        return np.unravel_index(scores.argmax(), scores.shape)

    unit, start = highest(2 * products - energies)
    mistakes = {
        "Return the template first, then the start.": (start, unit),
        "The largest dot product favours large templates. Double it, and subtract the "
        "template's energy.": highest(products),
        "Double the dot product.": highest(products - energies),
        "The closest piece need not give the highest gain: a quiet one is close to a small "
        "template.": highest(2 * products - energies - np.sum(pieces**2, axis=1)),
        "You chose the lowest gain. Take the highest.": highest(energies - 2 * products),
        "Return the sample at which the template begins, not its middle.": (unit, start + 2),
    }
    return Attempt(solution(trace, templates), (unit, start), mistakes)
