"""Progress, errors and warnings in plain words, and stopping when told to."""

import os
import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TextIO

from ..core.checks import DataWarning
from .options import DETECTION_OPTIONS, LIST_OPTIONS, READER_OPTIONS, flag

_EXPECTED = (ValueError, TypeError, OSError, ImportError)
_READ_CALL = re.compile(r"ml\.read\(path, ([^()]*)\)")
_SORTING_CALL = re.compile(r"ml\.(?:io\.read_sorting|load)\(path\)")
_NAMES = [*READER_OPTIONS, *LIST_OPTIONS, *DETECTION_OPTIONS, "overwrite", "blank"]
_BARE_NAME = re.compile(r"(?<![^\s(])(start_time and duration|time_unit|pitch_um)(?![\w=])")
_KEYWORD = re.compile(
    rf"(?<![^\s(])({'|'.join(_NAMES)})="
    r"""(\{[^}]*\}|\[[^\]]*\]|\([^)]*\)|"[^"]*"|'[^']*'|\.\.\.|[\w-]+(?:\.\d+)?)?"""
)


class Terminated(BaseException):
    """The process was asked to end, as a cluster's scheduler does with SIGTERM."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def stopped_cleanly() -> Iterator[None]:
    """Make SIGTERM and SIGHUP unwind the block as Ctrl-C does, so that no scratch file stays."""

    def stop(number: int, frame: object) -> None:
        if not isinstance(sys.exception(), Terminated):  # or a second would cut the clearing short
            raise Terminated(number)

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [each for each in numbers if signal.getsignal(each) == signal.SIG_DFL]  # mind nohup
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line. A log that lacks one of its letters, or has gone, never stops the work."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except (OSError, ValueError):
        with suppress(OSError, ValueError):  # or Python fails on what is left, as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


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
    message = _SORTING_CALL.sub("`mea-lab export`, or in Python \\g<0>", message)
    message = _BARE_NAME.sub(
        lambda names: " and ".join(map(flag, names[0].split(" and "))), message
    )
    return _KEYWORD.sub(_as_flag, message)


def _as_flag(keyword: re.Match[str]) -> str:
    name, value = keyword[1], keyword[2] or ""
    if name == "blank":
        return f"--set {keyword[0]}"
    if value.startswith("{"):
        return f"{flag(name)} " + re.sub(r"[{}\"' ]", "", value).replace(":", "=")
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
    say(f"mea-lab: {kind}: {about}{in_shell_terms(message)}", sys.stderr)
