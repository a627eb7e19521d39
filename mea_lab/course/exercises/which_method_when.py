"""The exercises of notebook 9."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from ..hints import Hint, Solution, as_numbers, exercise, expect


@exercise
def unit_accuracy(solution: Solution) -> str:
    """Check TP / (TP + FN + FP), where a hit lies within 0.4 ms."""
    for hits, misses, false in ((6, 3, 1), (3, 1, 4)):
        true = 0.1 + 0.013 * np.arange(hits + misses)
        near = true[misses:] + 0.0003 * (-1) ** np.arange(hits)
        found = np.sort(np.r_[near, true[:false] + 0.002])
        mistakes = {
            "That is the recall. Count the false positives too.": hits / len(true),
            "That is the precision. Count the misses too.": hits / len(found),
            "The hits are in both lists, and you count them twice in the denominator.": hits
            / (len(true) + len(found)),
            "That is the F1 score, in which hits weigh double.": 2
            * hits
            / (len(true) + len(found)),
            "You find no hit. Times are never exactly equal: allow 0.0004 s.": 0,
            "Every true spike counts as a hit. The times are in seconds, so 0.4 ms is 0.0004; "
            "and a difference needs np.abs.": len(true) / len(found),
        }
        hint = "A hit is a true spike with a found one within 0.0004 s; the rest follows from it."
        expect(solution(true, found), hits / (hits + misses + false), hint, mistakes=mistakes)
    return "ml.compare does this for every pair of a neuron and a unit, and keeps the best pairs."


@exercise
def whiten_cutouts(solution: Solution) -> str:
    """Check the distances between whitened cut-outs, which every valid whitening agrees on."""
    rng = np.random.default_rng(0)
    for n_samples in (4, 6):
        mixing, waveforms = rng.normal(size=(n_samples, n_samples)), rng.normal(size=(9, n_samples))
        covariance = mixing @ mixing.T + np.eye(n_samples)
        factor = np.linalg.cholesky(covariance)
        got = as_numbers(solution(waveforms, covariance))
        if got.shape != waveforms.shape:
            raise Hint(
                f"You return shape {got.shape} for {waveforms.shape}. Each spike stays a row."
            )
        wrong = {
            "The waveforms are unchanged. Multiply each by the inverse of L.": waveforms,
            "You scale each sample, but leave neighbouring samples correlated. Use the whole "
            "matrix.": waveforms / np.sqrt(np.diag(covariance)),
            "You divide by the covariance, which is L times its transpose. Divide by L "
            "alone.": waveforms @ np.linalg.inv(covariance),
            "Multiplying by L colours white noise. You need its inverse.": waveforms @ factor.T,
            "Nearly: the spikes are rows, so the inverse of L must be transposed.": waveforms
            @ np.linalg.inv(factor),
        }
        right = np.linalg.solve(factor, waveforms.T).T
        hint = "Take L = np.linalg.cholesky(covariance), and solve L y = x for each waveform x."
        mistakes = {text: pdist(rows) for text, rows in wrong.items()}
        expect(pdist(got), pdist(right), hint, mistakes=mistakes)
    return "Distances between your rows are now counted in noise levels."


@exercise
def best_subtraction(solution: Solution) -> str:
    """Check the choice of the template and place that lower the squared residual most."""
    templates = np.array([[0, -4, -8, 3, 1], [1, -2, -3, -1, 2], [2, -1, -1, 0, 0.0]])
    for unit, start in ((1, 7), (0, 3), (1, 15), (2, 0)):
        trace = 0.05 * np.sin(np.arange(20.0))
        trace[start : start + 5] += templates[unit]
        products = templates @ sliding_window_view(trace, 5).T
        gains = 2 * products - np.sum(templates**2, axis=1, keepdims=True)
        mistakes = {
            "Return the template first, then the start.": (start, unit),
            "The largest dot product favours large templates. Double it, and subtract the "
            "template's energy.": np.unravel_index(products.argmax(), gains.shape),
            "You chose the lowest gain. Take the highest.": np.unravel_index(
                gains.argmin(), gains.shape
            ),
            "Return the sample at which the template begins, not its middle.": (unit, start + 2),
        }
        hint = "Work out the gain of every template at every start, the first and last included."
        expect(solution(trace, templates), (unit, start), hint, mistakes=mistakes)
    return "Subtract it, ask again until no gain is positive, and you have matching pursuit."
