"""Knowing a result for done: a receipt ties its content to the data and options that made it.

Receipts are kept in the user's state folder, as most formats have no room for one, and a folder of
results should hold only those.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from ..core.checks import PathLike, warn
from ..core.saving.files import state_folder
from ..exports.phy_parts.manifest import DISPOSABLE

_READ_WHOLE = 2**28  # bytes; of a larger file, its date and pieces spread over it count
_N_PIECES, _PIECE = 256, 2**16

Fingerprints = dict[str, str]


def fingerprint(path: Path) -> str:
    """Return a text that changes with the content of a file or folder."""
    digest = hashlib.sha256()
    if path.is_dir():
        for each in sorted(path.iterdir()):
            if not each.name.startswith(".") and each.name not in DISPOSABLE:
                digest.update(ascii((each.name, fingerprint(each))).encode())
        return digest.hexdigest()
    stat = path.stat()
    with path.open("rb") as file:
        if stat.st_size <= _READ_WHOLE:
            return hashlib.file_digest(file, "sha256").hexdigest()
        for index in range(_N_PIECES):
            file.seek(index * (stat.st_size - _PIECE) // (_N_PIECES - 1))
            digest.update(file.read(_PIECE))
    return f"{digest.hexdigest()} {stat.st_size} {stat.st_mtime_ns}"


def fingerprints(paths: Iterable[PathLike]) -> Fingerprints:
    """Return the fingerprint of each of the paths that exists."""
    return {str(path): fingerprint(Path(path)) for path in paths if Path(path).exists()}


def keep_receipt(result: Path, recipe: str, companions: Fingerprints) -> None:
    """Note that `recipe` gave this content; `companions` are the other files that were read."""
    try:
        receipt = _receipt(result, recipe)
        receipt.parent.mkdir(parents=True, exist_ok=True)
        receipt.write_text(json.dumps(companions))
    except OSError as error:
        warn(
            f"A later run will not know this result for done ({error}). Set MEA_LAB_STATE to a "
            "folder that you can write to."
        )


def is_done(result: Path, recipe: str) -> bool:
    """Return whether the result is unchanged, and `recipe` would give it again."""
    try:
        companions = json.loads(_receipt(result, recipe).read_text())
        return bool(companions == fingerprints(companions))
    except (OSError, ValueError):
        return False


def _receipt(result: Path, recipe: str) -> Path:
    name = hashlib.sha256(f"{recipe} {fingerprint(result)}".encode()).hexdigest()
    return state_folder() / "receipts" / name
