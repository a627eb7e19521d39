import numpy as np
import pytest

from tests.course.verdicts import accepts, rejects


def matrix(snapshot, rate, limit, *, sign=1, ms=1000, origin=np.argmax, dtype=float):
    depths, samples = -snapshot.min(axis=0), snapshot.argmin(axis=0)
    lags = (samples - samples[origin(depths)]) / rate * ms
    rows = [(sign * d, lag) if d > limit else (0, 0) for d, lag in zip(depths, lags, strict=True)]
    return np.array(rows, dtype)


def test_eigenmatrix_of_accepts_other_ways():
    accepts("eigenmatrix_of", lambda *given: matrix(*given).tolist())
    accepts("eigenmatrix_of", lambda *given: matrix(*given, dtype=np.float32))


@pytest.mark.parametrize(
    ("solution", "words"),
    [
        (lambda *given: matrix(*given, sign=-1), "positive"),
        (lambda *given: matrix(*given, ms=1), "in seconds"),
        (lambda s, rate, limit: matrix(s, rate, limit, ms=rate), "in samples"),
        (lambda *given: matrix(*given, ms=-1000), "sign is reversed"),
        (lambda *given: matrix(*given).T, "Transpose"),
        (lambda s, rate, limit: matrix(s, rate, 0), "both columns"),
        (lambda *given: matrix(*given, origin=lambda _: 0), "argmin"),
    ],
)
def test_eigenmatrix_of_rejects(solution, words):
    rejects("eigenmatrix_of", solution, words)


def with_blank(error):
    def choose(residual, templates):
        return np.argmin([error(residual, t) for t in [0 * residual, *templates]]) - 1

    return choose


def test_best_template_accepts_any_squared_distance():
    accepts("best_template", with_blank(lambda r, t: np.linalg.norm(r - t)))
    accepts("best_template", with_blank(lambda r, t: t @ t - 2 * r @ t))


@pytest.mark.parametrize(
    ("solution", "words"),
    [
        (lambda r, t: ((r - t) ** 2).sum(axis=1).argmin(), "blank template wins"),
        (lambda r, t: (t @ r).argmax(), "not products"),
        (with_blank(lambda r, t: np.abs(r - t).sum()), "not absolute"),
        (lambda r, t: ((r - t) ** 2).mean(axis=1), "one index"),
        (lambda r, t: ((r - np.vstack([t, 0 * r])) ** 2).sum(axis=1).argmin(), "Return -1"),
    ],
)
def test_best_template_rejects(solution, words):
    rejects("best_template", solution, words)


def test_rebuild_image():
    def total(labels, amplitudes):
        return sum(amplitudes[label] for label in labels if label >= 0)

    accepts("rebuild_image", lambda labels, a, duration: total(labels, a) / duration)
    rejects("rebuild_image", lambda labels, a, duration: total(labels, a), "counts")
    rejects("rebuild_image", lambda labels, a, duration: a[labels].sum(0) / duration, "label -1")
    rejects("rebuild_image", lambda labels, a, duration: a.sum(0), "rate first")
