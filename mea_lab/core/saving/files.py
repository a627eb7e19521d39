"""Writing files so that a failure leaves what was there whole."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from ..checks import PathLike


def state_folder() -> Path:
    """Return where the user's journal of edits and receipts of finished results are kept."""
    state = os.environ.get("MEA_LAB_STATE") or platformdirs.user_state_dir("mea_lab", False)
    return Path(state).expanduser()


def check_is_no_input(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Raise a FileExistsError if writing `path` would replace an input, under any of its names."""
    target = Path(path).expanduser()
    if not target.exists():
        return
    for source in (Path(each).expanduser() for each in inputs):
        if source.exists() and (_holds(target, source) or _holds(source, target)):
            raise FileExistsError(
                f"Writing {target} would replace data in {source}, which is an input. It is never "
                "replaced, even with overwrite. Choose another name."
            )


def _holds(outer: Path, inner: Path) -> bool:
    inner = inner.resolve()
    return any(outer.samefile(each) for each in (inner, *inner.parents))


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path to write a file or folder to; it becomes `path` only on success.

    Raises
    ------
    FileExistsError
        If `path` exists and `overwrite` is false.
    """
    target = Path(path).expanduser()
    if target.exists() and not overwrite:
        raise FileExistsError(
            f"{target} exists already. Choose another name, or pass overwrite=True to replace it."
        )
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
    # Beside the target, because a rename is atomic only within one file system.
    scratch = target.parent / f".writing-{uuid.uuid4().hex[:12]}"
    try:
        scratch.mkdir()  # in here, so that an interruption at any moment leaves nothing behind
        written = scratch / target.name
        yield written
        if target.exists() and target.is_dir() != written.is_dir():
            kind = "folder" if target.is_dir() else "file"
            raise FileExistsError(f"{target} is a {kind}, and stays. Choose another name.")
        _move_into_place(written, target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_into_place(written: Path, target: Path) -> None:
    if not target.is_dir():
        written.replace(target)
        return
    previous = target.replace(written.with_name(written.name + ".previous"))
    try:
        written.replace(target)
    except BaseException:
        previous.replace(target)
        raise
