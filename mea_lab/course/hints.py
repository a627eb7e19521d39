"""The tools with which an exercise is written.

An exercise is a function in the package `exercises`. It draws one example at random, calls the
solution on it, and returns an `Attempt`. A verdict rests on many, so that no wrong solution passes
by luck, and a mistake is named only if it explains every one of the answers.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array

Solution = Callable[..., Any]
Random = np.random.Generator


class Hint(Exception):
    """What tells the student what is wrong."""


class Attempt(NamedTuple):
    """A solution's answer to one example, the right one, and each usual wrong one by its hint.

    `tolerance` is relative to the largest value of the answer that `got` is compared with.
    """

    got: object
    right: Any
    mistakes: Mapping[str, Any]
    tolerance: float = 1e-3

    def agrees(self, other: Any) -> bool:
        """Return whether the solution's answer is this one."""
        answer, other = as_numbers(self.got), np.asarray(other, float)
        slack = self.tolerance * np.abs(other[np.isfinite(other)]).max(initial=0) + 1e-12
        return answer.shape == other.shape and np.allclose(answer, other, 0, slack, equal_nan=True)


Trial = Callable[[Solution, Random], Attempt]


class Exercise(NamedTuple):
    """One trial, the hint for an answer that is wrong in no known way, and a closing sentence."""

    trial: Trial
    hint: str
    closing: str


EXERCISES: dict[str, Exercise] = {}


def exercise(hint: str, closing: str) -> Callable[[Trial], Trial]:
    """Make a function the trial of the exercise that has its name."""

    def register(trial: Trial) -> Trial:
        known = EXERCISES.get(trial.__name__)
        if known and (owner := known.trial.__module__) != trial.__module__:
            raise ValueError(f"{owner} has an exercise {trial.__name__!r} already; rename one.")
        EXERCISES[trial.__name__] = Exercise(trial, hint, closing)
        return trial

    return register


def judge(attempts: Sequence[Attempt], hint: str) -> None:
    """Raise the most specific `Hint` there is, unless all attempts are right."""
    wrong = next((each for each in attempts if not each.agrees(each.right)), None)
    if wrong is None:
        return
    for specific in wrong.mistakes:
        if all(each.agrees(each.mistakes[specific]) for each in attempts):
            raise Hint(specific)
    answer, right = as_numbers(wrong.got), np.asarray(wrong.right, float)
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


def _described(array: Array) -> str:
    return f"an array of shape {array.shape}" if array.ndim else "one number"
