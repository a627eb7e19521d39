"""Checking a student's solution."""

import copy
import importlib
import pkgutil
import traceback
from typing import Any

import numpy as np

from ..core.checks import check_choice
from . import exercises
from .hints import EXERCISES, Exercise, Hint, Solution, judge
from .notices import ATTENTION, NEUTRAL, SUCCESS, Notice

_N_EXAMPLES = 50
_LOOKS = {
    "correct": ("Correct.", SUCCESS),
    "wrong": ("Not yet.", ATTENTION),
    "unsolved": ("Not solved yet.", NEUTRAL),
}


class Verdict(Notice):
    """The answer to an attempt: `status` is "correct", "wrong" or "unsolved"; `text` says why."""

    def __init__(self, status: str, text: str) -> None:
        heading, color = _LOOKS[status]
        super().__init__(heading, text, color)
        self.status = status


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

    Examples
    --------
    >>> ml.course.check(np.std, "noise_estimate").text
    'That is the standard deviation, which the spikes raise. Use a median.'
    """
    if not callable(solution):
        raise TypeError("Give check the function itself, without calling it: check(my_function).")
    known, name = all_exercises(), name or getattr(solution, "__name__", "")
    check_choice("exercise", name, sorted(known))
    trial, hint, closing = known[name]
    rng, guarded = np.random.default_rng(0), _guarded(solution)
    try:
        judge([trial(guarded, rng) for _ in range(_N_EXAMPLES)], hint)
        return Verdict("correct", closing)
    except _Unsolved:
        return Verdict("unsolved", "Replace each ... with your code, and run this cell again.")
    except Hint as found:
        return Verdict("wrong", str(found))


def all_exercises() -> dict[str, Exercise]:
    """Return every exercise by its name."""
    for module in pkgutil.iter_modules(exercises.__path__):
        importlib.import_module(f"{exercises.__name__}.{module.name}")
    return dict(EXERCISES)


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
