import numpy as np
import pytest

from mea_lab.features import morlet_transform
from tests.course.verdicts import accepts, rejects


def from_the_library(x, scale, shift):
    return morlet_transform(x, 1.0, [5 / (2 * np.pi * scale)])[0, shift]


def test_morlet_coefficient():
    accepts("morlet_coefficient", from_the_library)
    for mistake, words in (
        (lambda x, s, shift: from_the_library(x, s, shift) * s**0.5, "one energy"),
        (lambda x, s, shift: from_the_library(x, s, shift) / s**0.5, "not by the scale"),
        (lambda x, s, shift: from_the_library(x, s, shift) / len(x), "average"),
        (lambda x, s, shift: from_the_library(x, s, 0), "Centre"),
    ):
        rejects("morlet_coefficient", mistake, words)


def normal_equations(scalogram, b, c):
    return np.linalg.solve((b.T @ b) * (c.T @ c), np.diag(b.T @ scalogram @ c))


def transposed(scalogram, b, c):
    return normal_equations(scalogram.reshape(len(c), len(b)), c, b)


def test_project_on_factors():
    accepts("project_on_factors", normal_equations)
    rejects("project_on_factors", lambda x, b, c: np.diag(b.T @ x @ c), "orthogonal")
    rejects("project_on_factors", transposed, "frequency first")


def squares(*clusters):
    points = np.vstack(clusters)
    return np.sum((points - points.mean(axis=0)) ** 2)


def gap(a, b):
    return np.linalg.norm(a.mean(axis=0) - b.mean(axis=0))


def test_ward_cost_from_its_meaning():
    accepts("ward_cost", lambda a, b: squares(a, b) - squares(a) - squares(b))


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda a, b: gap(a, b) / (1 / len(a) + 1 / len(b)), "Square the distance"),
        (lambda a, b: gap(a, b) ** 2, "sizes"),
        (lambda a, b: (a.mean() - b.mean()) ** 2 / (1 / len(a) + 1 / len(b)), "axis=0"),
        (squares, "Subtract"),
    ],
)
def test_ward_cost_mistakes(mistake, words):
    rejects("ward_cost", mistake, words)
