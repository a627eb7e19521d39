"""Writing files so that a failure leaves what was there whole."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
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


def check_is_free(target: Path, *, overwrite: bool) -> None:
    """Raise an error unless something can be written at `target`."""
    if target.exists() and not overwrite:
        raise _taken(target)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"The folder {target.parent} is read-only. Choose another.")


def check_is_same_kind(target: Path, *, is_folder: bool) -> None:
    """Raise a FileExistsError if a file would replace a folder, or a folder a file."""
    if target.exists() and target.is_dir() != is_folder:
        kind = "folder" if target.is_dir() else "file"
        raise FileExistsError(f"{target} is a {kind}, and stays. Choose another name.")


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path to write a file or folder to; it becomes `path` once it is on the disk.

    Raises
    ------
    FileExistsError
        If `path` exists, or has appeared meanwhile, and `overwrite` is false.
    OSError
        If the disk fails or is full. The message names `path`.
    """
    check_is_free(target := Path(path).expanduser(), overwrite=overwrite)
    # Beside the target, because a rename is atomic only within one file system.
    scratch = target.parent / f".writing-{uuid.uuid4().hex[:12]}"
    try:
        scratch.mkdir()  # in here, so that an interruption at any moment leaves nothing behind
        yield (written := scratch / target.name)
        check_is_same_kind(target, is_folder=written.is_dir())
        for each in scratch.rglob("*"):
            sync(each)
        (_replace if overwrite else _put_in_free_place)(written, target)
        sync(target.parent)
    except OSError as error:
        if not error.errno or scratch.name not in str(error.filename or scratch):
            raise  # it is in our words already, or about a file that was read
        raise OSError(
            error.errno,
            f"{target} could not be written ({os.strerror(error.errno)}), and nothing was "
            "replaced. Free some space, or choose another place.",
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, would outlast a power cut."""
    is_folder = path.is_dir()
    with suppress(OSError) if is_folder else nullcontext():  # not every system syncs folders
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _taken(target: Path) -> FileExistsError:
    return FileExistsError(
        f"{target} exists already. Choose another name, or pass overwrite=True to replace it."
    )


def _put_in_free_place(written: Path, target: Path) -> None:
    """Take the name in one step that fails if it is taken, so that of two processes one is told."""
    try:
        if written.is_dir():
            written.rename(target)
            return
        try:
            os.link(written, target)
        except OSError:  # the name is taken, or the disk has no links
            target.touch(exist_ok=False)
            written.replace(target)
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            raise _taken(target) from None
        raise


def _replace(written: Path, target: Path) -> None:
    if not target.is_dir():
        written.replace(target)
        return
    previous = target.replace(written.with_name(written.name + ".previous"))
    try:
        written.replace(target)
    except BaseException:
        previous.replace(target)
        raise
