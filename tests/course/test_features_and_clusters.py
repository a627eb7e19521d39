from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

from tests.course.verdicts import accepts, rejects


def test_scores_are_accepted_when_centred_after_projecting():
    accepts("project_on_components", lambda w, c: w @ c.T - (w @ c.T).mean(axis=0))


def test_scores_are_accepted_when_centred_in_place():
    def in_place(waveforms, components):
        waveforms -= waveforms.mean(axis=0)
        return [[np.dot(row, component) for component in components] for row in waveforms]

    accepts("project_on_components", in_place)


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda w, c: w @ c.T, "mean waveform first"),
        (lambda w, c: (w - w.mean()) @ c.T, "one number from everything"),
        (lambda w, c: (w - w.mean(axis=1)[:, None]) @ c.T, "own mean"),
        (lambda w, c: c @ (w - w.mean(axis=0)).T, "transpose"),
        (lambda w, c: (w - w.mean(axis=0)) @ c.T @ c, "rebuilt"),
        (lambda w, c: (w - w.mean(axis=0)) @ c, "ValueError"),
    ],
)
def test_wrong_scores_get_their_hint(solution, hint):
    rejects("project_on_components", solution, hint)


def step(metric="sqeuclidean", choose=np.argmin, average=lambda own: own.mean(axis=0)):
    def solution(points, centres):
        labels = choose(cdist(points, centres, metric), axis=1)
        return [average(points[labels == j]) for j in range(len(centres))]

    return solution


@pytest.mark.parametrize(
    "solution",
    [step(), lambda p, c: KMeans(len(c), init=c, n_init=1, max_iter=1).fit(p).cluster_centers_],
)
def test_a_kmeans_step_is_accepted_and_is_that_of_scikit_learn(solution):
    accepts("kmeans_step", solution)


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda p, c: c, "not moved"),
        (lambda p, c: cdist(p, c).argmin(axis=1), "the labels"),
        (step(average=lambda own: own.sum(axis=0)), "Divide"),
        (step(average=np.mean), "axis=0"),
        (step(average=lambda own: np.median(own, axis=0)), "not the median"),
        (step(choose=np.argmax), "not argmax"),
        (step("cityblock"), "Euclidean"),
    ],
)
def test_wrong_kmeans_steps_get_their_hint(solution, hint):
    rejects("kmeans_step", solution, hint)


def test_the_refractory_share_is_accepted_from_a_loop_in_milliseconds():
    accepts(
        "refractory_share", lambda t: sum(1000 * (b - a) <= 2 for a, b in pairwise(t)) / len(t[1:])
    )


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda t: np.mean(np.diff(t) < 2), "in seconds"),
        (lambda t: np.sum(np.diff(t) < 0.002), "their number"),
        (lambda t: 100 * np.mean(np.diff(t) < 0.002), "percentage"),
        (lambda t: np.sum(np.diff(t) < 0.002) / len(t), "one less"),
        (lambda t: np.mean(np.diff(t) > 0.002), "longer"),
        (lambda t: np.mean(t < 0.002), "find none"),
    ],
)
def test_wrong_refractory_shares_get_their_hint(solution, hint):
    rejects("refractory_share", solution, hint)
