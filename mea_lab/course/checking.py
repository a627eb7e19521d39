"""Checking a student's solution, and the tools with which an exercise is written.

An exercise is a function in the package `exercises` that calls the solution on examples. It
raises a `Hint` at the first wrong answer, and otherwise returns a closing sentence.
"""

import copy
import importlib
import pkgutil
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.messages import check_choice
from . import exercises
from .notices import ATTENTION, NEUTRAL, SUCCESS, Notice

Solution = Callable[..., Any]
Exercise = Callable[[Solution], str]

_LOOKS = {
    "correct": ("Correct.", SUCCESS),
    "wrong": ("Not yet.", ATTENTION),
    "unsolved": ("Not solved yet.", NEUTRAL),
}
_EXERCISES: dict[str, Exercise] = {}


class Verdict(Notice):
    """The answer to an attempt: `status` is "correct", "wrong" or "unsolved"; `text` says why."""

    def __init__(self, status: str, text: str) -> None:
        heading, color = _LOOKS[status]
        super().__init__(heading, text, color)
        self.status = status


class Hint(Exception):
    """What an exercise raises to tell the student what is wrong."""


class _Unsolved(Exception):
    """The solution still holds its placeholder."""


def check(solution: Solution, name: str | None = None) -> Verdict:
    """Try a solution on examples, and say whether it is correct or what to look at.

    Parameters
    ----------
    solution : function
        Whatever it returns or raises, the notebook runs on.
    name : str, optional
        Of the exercise; by default the function's own.

    Returns
    -------
    Verdict
        Shows itself as a cell's last line. Its `status` is "correct", "wrong" or "unsolved".
    """
    if not callable(solution):
        raise TypeError("Give check the function itself, without calling it: check(my_function).")
    known, name = all_exercises(), name or getattr(solution, "__name__", "")
    check_choice("exercise", name, sorted(known))
    try:
        return Verdict("correct", known[name](_guarded(solution)))
    except _Unsolved:
        return Verdict("unsolved", "Replace each ... with your code, and run this cell again.")
    except Hint as hint:
        return Verdict("wrong", str(hint))


def exercise(function: Exercise) -> Exercise:
    """Make a function the check of the exercise that has its name."""
    owner = _EXERCISES.get(function.__name__, function).__module__
    if owner != function.__module__:
        raise ValueError(f"{owner} has an exercise {function.__name__!r} already; rename one.")
    _EXERCISES[function.__name__] = function
    return function


def all_exercises() -> dict[str, Exercise]:
    """Return every exercise by its name."""
    for module in pkgutil.iter_modules(exercises.__path__):
        importlib.import_module(f"{exercises.__name__}.{module.name}")
    return dict(_EXERCISES)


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


def _guarded(solution: Solution) -> Solution:
    """Return the solution so that it changes no example and fails only with a hint."""

    def call(*arguments: Any, **options: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                result = solution(*copy.deepcopy(arguments), **copy.deepcopy(options))
        except Exception as error:
            if isinstance(error, NotImplementedError) or "'ellipsis'" in str(error):
                raise _Unsolved from None
            raise Hint(_explained(error, solution)) from None
        if any(part is ... for part in (result if isinstance(result, tuple) else [result])):
            raise _Unsolved
        if result is None:
            raise Hint("Your function returns nothing. End it with return and the result.")
        return result

    return call


def _explained(error: Exception, solution: Solution) -> str:
    file = getattr(getattr(solution, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    place = f"\nIt was at the line: {lines[-1]}" if lines and lines[-1] else ""
    return f"Your function stopped with {type(error).__name__}: {error}{place}"
