import numpy as np
import pytest
from scipy.linalg import sqrtm

import mea_lab as ml
from tests.course.verdicts import accepts, rejects


def test_the_accuracy_of_the_library_is_accepted():
    def by_compare(true, found):
        true, found = (ml.Sorting(times, np.zeros(len(times))) for times in (true, found))
        return ml.compare(found, true, min_agreement=0).mean_accuracy

    accepts("unit_accuracy", by_compare)


def scored(formula, tolerance=0.0004):
    def solution(true, found):
        hits = sum(np.abs(found - time).min() <= tolerance for time in true)
        return formula(hits, len(true), len(found))

    return solution


def jaccard(hits, n_true, n_found):
    return hits / (n_true + n_found - hits)


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (scored(lambda hits, n_true, n_found: hits / n_true), "recall"),
        (scored(lambda hits, n_true, n_found: hits / n_found), "precision"),
        (scored(lambda hits, n_true, n_found: hits / (n_true + n_found)), "twice"),
        (scored(lambda hits, n_true, n_found: 2 * hits / (n_true + n_found)), "F1"),
        (scored(jaccard, tolerance=0), "never exactly equal"),
        (scored(jaccard, tolerance=0.4), "in seconds"),
    ],
)
def test_wrong_accuracies_get_their_hint(solution, hint):
    rejects("unit_accuracy", solution, hint)


def by_eigenvectors(waveforms, covariance):
    variances, axes = np.linalg.eigh(covariance)
    return (waveforms - waveforms.mean(axis=0)) @ axes / np.sqrt(variances)


@pytest.mark.parametrize("solution", [by_eigenvectors, lambda w, c: w @ np.linalg.inv(sqrtm(c))])
def test_every_kind_of_whitening_is_accepted(solution):
    accepts("whiten_cutouts", solution)


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda w, c: w, "unchanged"),
        (lambda w, c: w / np.sqrt(np.diag(c)), "correlated"),
        (lambda w, c: w @ np.linalg.inv(c), "L alone"),
        (lambda w, c: w @ np.linalg.cholesky(c).T, "its inverse"),
        (lambda w, c: w @ np.linalg.inv(np.linalg.cholesky(c)), "transposed"),
        (lambda w, c: np.linalg.solve(np.linalg.cholesky(c), w.T), "stays a row"),
        (lambda w, c: by_eigenvectors(w, np.cov(w.T)), "cholesky(covariance)"),
    ],
)
def test_wrong_whitenings_get_their_hint(solution, hint):
    rejects("whiten_cutouts", solution, hint)


def search(score, choose=max, last=4):
    def solution(trace, templates):
        places = [(u, s) for u in range(len(templates)) for s in range(len(trace) - last)]
        return choose(places, key=lambda p: score(trace[p[1] : p[1] + 5], templates[p[0]]))

    return solution


def gain(piece, template):
    return np.sum(piece**2) - np.sum((piece - template) ** 2)


def test_a_search_by_the_residual_itself_is_accepted():
    accepts("best_subtraction", search(gain))


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda x, w: search(gain)(x, w)[::-1], "template first"),
        (search(np.dot), "favours large"),
        (search(gain, choose=min), "lowest gain"),
        (lambda x, w: np.add(search(gain)(x, w), (0, 2)), "middle"),
        (search(gain, last=5), "last included"),
    ],
)
def test_wrong_subtractions_get_their_hint(solution, hint):
    rejects("best_subtraction", solution, hint)
