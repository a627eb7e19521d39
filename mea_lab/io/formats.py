"""The table of formats, and how a file's format is found. A new format is a module and a row."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import matlab, numpy_files, raw_binary, wav
from .contents import Cutouts, Traces

_HEAD_BYTES = 4096


@dataclass(frozen=True)
class Format:
    """One kind of file.

    Attributes
    ----------
    title : str
        For messages.
    read : callable
        Takes the path. Its keyword parameters are the options of `ml.read` that the format uses.
    recognises : callable, optional
        Takes the path and the file's first bytes.
    suffixes : tuple of str
        Decide where no format recognises the content.
    """

    title: str
    read: Callable[..., Traces | Cutouts]
    recognises: Callable[[Path, bytes], bool] | None = None
    suffixes: tuple[str, ...] = ()


FORMATS = {
    "matlab": Format("MATLAB", matlab.read, matlab.recognises, (".mat",)),
    "npy": Format("NumPy .npy", numpy_files.read_npy, numpy_files.recognises_npy, (".npy",)),
    "npz": Format("NumPy .npz", numpy_files.read_npz, numpy_files.recognises_npz, (".npz",)),
    "wav": Format("WAV", wav.read, wav.recognises, (".wav",)),
    "raw": Format("raw binary", raw_binary.read, None, (".raw", ".bin", ".dat")),
}


def find_format(path: Path, *, described: bool) -> str:
    """Return the format of a file; an unknown one that the user has `described` is raw binary."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for name, candidate in FORMATS.items():
        if candidate.recognises and candidate.recognises(path, head):
            return name
    for name, candidate in FORMATS.items():
        if path.suffix.lower() in candidate.suffixes:
            return name
    if described:
        return "raw"
    raise ValueError("Its format is unknown.")
