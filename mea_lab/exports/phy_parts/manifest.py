"""A list of what a phy export held when it was written, so that replacing it loses nothing."""

import hashlib
import json
from pathlib import Path

from ...core.display import shortened

_MANIFEST = "mea_lab_export.json"
_EDITABLE = ("spike_clusters.npy", ".tsv", "params.py")
DISPOSABLE = {_MANIFEST, ".phy", "phy.log", "__pycache__", ".DS_Store", "Thumbs.db"}


def write_manifest(folder: Path) -> None:
    """Note the files of a finished export."""
    (folder / _MANIFEST).write_text(json.dumps(_contents(folder), indent=1))


def check_untouched(folder: Path) -> None:
    """Raise a FileExistsError unless the folder is empty or an export just as it was written."""
    if not any(folder.iterdir()):
        return
    try:
        written = dict(json.loads((folder / _MANIFEST).read_text()))
    except (OSError, ValueError, TypeError):
        raise FileExistsError(
            f"{folder} is a folder that mea_lab did not export, so it is never replaced. Choose "
            'a new name, or write edits back into the folder that was read with format="phy_edits".'
        ) from None
    changed = [name for name, digest in _contents(folder).items() if written.get(name) != digest]
    if changed:
        raise FileExistsError(
            f"{folder} holds work done since it was exported, such as curation in phy: "
            f"{shortened(changed, 4)}. It is never replaced: choose another name, or delete it."
        )


def _contents(folder: Path) -> dict[str, str]:
    """Return each name with a digest, which is empty for the large files that phy only reads."""
    return {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()
        if path.name.endswith(_EDITABLE) and path.is_file()
        else ""
        for path in sorted(folder.iterdir())
        if path.name not in DISPOSABLE
    }
