"""The tools with which an exercise is written.

An exercise is a function in the package `exercises` that calls the solution on examples. It
raises a `Hint` at the first wrong answer, and otherwise returns a closing sentence.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array

Solution = Callable[..., Any]
Exercise = Callable[[Solution], str]

EXERCISES: dict[str, Exercise] = {}


class Hint(Exception):
    """What an exercise raises to tell the student what is wrong."""


def exercise(function: Exercise) -> Exercise:
    """Make a function the check of the exercise that has its name."""
    owner = EXERCISES.get(function.__name__, function).__module__
    if owner != function.__module__:
        raise ValueError(f"{owner} has an exercise {function.__name__!r} already; rename one.")
    EXERCISES[function.__name__] = function
    return function


def expect(
    got: object,
    right: ArrayLike,
    hint: str,
    *,
    mistakes: Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-3,
) -> None:
    """Raise the most specific `Hint` there is, unless `got` equals `right`.

    Parameters
    ----------
    got : object
        What the solution returned.
    right : array_like
    hint : str
        For an answer that is wrong in no known way.
    mistakes : mapping of str to array_like, optional
        A hint for each usual wrong answer.
    tolerance : float
        Relative to the largest value of the answer that `got` is compared with.
    """
    answer, right = as_numbers(got), np.asarray(right, float)
    if _agree(answer, right, tolerance):
        return
    for specific, wrong in (mistakes or {}).items():
        if _agree(answer, np.asarray(wrong, float), tolerance):
            raise Hint(specific)
    if answer.shape != right.shape:
        raise Hint(f"You return {_described(answer)} where {_described(right)} is due. {hint}")
    if np.isfinite(right).all() and not np.isfinite(answer).all():
        raise Hint(f"Your result holds NaN or infinity: is something divided by 0? {hint}")
    if not right.ndim:
        raise Hint(f"You return {answer:.4g} where {right:.4g} is due. {hint}")
    raise Hint(hint)


def as_numbers(got: object) -> Array:
    """Return what a solution returned as an array of floats, or raise a `Hint`."""
    try:
        return np.asarray(got, float)
    except (TypeError, ValueError):
        raise Hint(
            f"Return a number or one array of numbers. This {type(got).__name__} is neither."
        ) from None


def _agree(answer: Array, other: Array, tolerance: float) -> bool:
    slack = tolerance * np.abs(other[np.isfinite(other)]).max(initial=0) + 1e-12
    return answer.shape == other.shape and np.allclose(answer, other, 0, slack, equal_nan=True)


def _described(array: Array) -> str:
    return f"an array of shape {array.shape}" if array.ndim else "one number"
