"""Errors and warnings in plain words."""

import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..core.checks import DataWarning
from .options import DETECTION_OPTIONS, READER_OPTIONS, flag

_EXPECTED = (ValueError, TypeError, OSError, ImportError)
_READ_CALL = re.compile(r"ml\.read\(path, ([^()]*)\)")
_KEYWORD = re.compile(
    rf"(?<![^\s(])({'|'.join([*READER_OPTIONS, *DETECTION_OPTIONS, 'overwrite', 'blank'])})="
    r"""(\[[^\]]*\]|\([^)]*\)|"[^"]*"|'[^']*'|\.\.\.|[\w-]+(?:\.\d+)?)?"""
)


@dataclass
class Report:
    """Tells the user what went wrong, and remembers it for the exit status."""

    traceback: bool = False
    failed: bool = False
    warned: set[str] = field(default_factory=set)

    @contextmanager
    def attempt(self, subject: object = "") -> Iterator[None]:
        """Print the block's DataWarnings and its error, if any, and carry on after it."""
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = partial(self._show_warning, subject)
            try:
                yield
            except Exception as error:
                self.failed = True
                if self.traceback:
                    traceback.print_exc()
                _say("error", subject, _explained(error))

    def _show_warning(self, subject: object, message: Warning | str, *where: Any) -> None:
        self.warned.add(str(message))
        _say("warning", subject, str(message))


def in_shell_terms(message: str) -> str:
    """Turn the keyword arguments that a message advises into the flags that stand for them."""
    message = _READ_CALL.sub(lambda call: call[1].replace(", ", " "), message)
    return _KEYWORD.sub(_as_flag, message)


def _as_flag(keyword: re.Match[str]) -> str:
    name, value = keyword[1], keyword[2] or ""
    if name == "blank":
        return f"--set {keyword[0]}"
    if value in ("True", ""):
        return flag(name)
    if value == "False":
        return flag(f"no_{name}")
    return f"{flag(name)} {value[1:-1].replace(',', '') if value[0] in '[(' else value}"


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The memory ran out. Close other programs, or use --jobs 1."
    if isinstance(error, _EXPECTED):
        return str(error)
    return f"Unexpected {error!r}. Run again with --traceback to see where."


def _say(kind: str, subject: object, message: str) -> None:
    about = "" if str(subject) in message else f"{subject}: "
    print(f"mea-lab: {kind}: {about}{in_shell_terms(message)}", file=sys.stderr, flush=True)
