"""Checking the path that a user gave, and naming it in whatever goes wrong."""

import difflib
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.saving.files import PathLike


def existing_path(path: PathLike) -> Path:
    """Return the absolute path of a folder, or of a file that has something in it."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"Give the path of a file, not {type(path).__name__}. For an array in memory use "
            "ml.Recording(traces, sampling_rate)."
        )
    found = Path(path).expanduser().absolute()
    if not found.exists():
        beside = [other.name for other in found.parent.glob("*")]
        close = difflib.get_close_matches(found.name, beside, n=1)
        remedy = f"Did you mean {close[0]!r}?" if close else "Check the name and the folder."
        raise FileNotFoundError(f"There is no file {found}. {remedy}")
    if not found.is_dir() and not found.stat().st_size:
        raise ValueError(f"Cannot read {found}. It is empty (0 bytes). Copy or export it again.")
    return found


@contextmanager
def problems_named(path: Path) -> Iterator[None]:
    """Put the path before a reader's message, and explain what libraries raise."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot read {path}. {error}") from error.__cause__
    except (PermissionError, FileNotFoundError, IsADirectoryError):
        raise
    except BlockingIOError as error:
        raise OSError(
            f"Cannot read {path}. Another program has it open: close it there."
        ) from error
    except MemoryError as error:
        raise ValueError(
            f"Cannot read {path}. It does not fit in this machine's memory. Save it in parts."
        ) from error
    except KeyError as error:
        raise ValueError(
            f"Cannot read {path}. It lacks a part that files of its format usually have "
            f"({error}). Export it again, or in another format."
        ) from error
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"Cannot read {path}. {_failure('its reader', error)}") from error


@contextmanager
def rejection_explained(library: str) -> Iterator[None]:
    """Explain the failure of a parser that raises whatever the cause happens to lead to."""
    try:
        yield
    except (PermissionError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise ValueError(_failure(library, error)) from error


def _failure(library: str, error: Exception) -> str:
    """Return what is known: a library fails on whole files too."""
    return (
        f"Reading stopped at {type(error).__name__}: {str(error).strip()[-300:]}. Either the file "
        f"is truncated, so copy it again, or it is whole and of a kind that {library} does not "
        "know, so export it in another format."
    )
