"""A table with one row a unit."""

from pathlib import Path

from ..core.recording import Recording
from ..core.sorting import Sorting
from ..metrics.quality import unit_table
from .spreadsheets import write_csv


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write the unit table."""
    write_csv(unit_table(sorting), path, sorting, "%.6g")
