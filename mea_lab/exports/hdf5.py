"""The package's own file."""

from pathlib import Path

from ..core.recording import Recording
from ..core.saving.storage import write_sorting
from ..core.sorting import Sorting


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Save all that `mea_lab.load` needs."""
    write_sorting(sorting._fields(), path, overwrite=False)
