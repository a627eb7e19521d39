"""Warnings and errors that several parts give in the same words."""

import difflib
import importlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType

PathLike = str | os.PathLike[str]

# Gets the messages of `warn` in one thread, which warnings.catch_warnings cannot do safely.
warning_listener: ContextVar[Callable[[str], None] | None] = ContextVar(
    "warning_listener", default=None
)


class DataWarning(UserWarning):
    """Something in the data deserves a look, and the work went on."""


def warn(message: str) -> None:
    """Issue a `DataWarning`, at the line outside this package that led to it."""
    if (tell := warning_listener.get()) is not None:
        tell(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mea_lab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def check_choice(name: str, value: object, allowed: Iterable[object]) -> None:
    """Raise a ValueError that lists the allowed values, unless `value` is one of them."""
    allowed = list(allowed)
    if value in allowed:
        return
    close = difflib.get_close_matches(str(value), [str(option) for option in allowed], n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(repr(option) for option in allowed)
    raise ValueError(f"Unknown {name} {value!r}.{guess} Choose one of: {listed}.")


def check_positive(name: str, value: float, unit: str = "") -> float:
    """Return `value` as a float, or raise a ValueError unless it is a finite number above 0."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = float("nan")
    if not 0 < number < float("inf"):
        in_unit = f" in {unit}" if unit else ""
        raise ValueError(f"{name} must be a number above 0{in_unit}, not {value!r}.")
    return number


def absolute_paths(paths: Iterable[PathLike]) -> tuple[str, ...]:
    """Return each path once, so that it stays true when the working folder changes."""
    return tuple(dict.fromkeys(str(Path(path).expanduser().absolute()) for path in paths))


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs the package {package}, which could not be imported ({error}). Install "
            f'it with `pip install {package}`, or `pip install ".[{extra}]"` in mea_lab\'s folder.'
        ) from error
