"""The package's own file."""

from pathlib import Path

from ..core.recording import Recording
from ..core.sorting import Sorting


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Save all that `mea_lab.load` needs."""
    sorting.save(path)
