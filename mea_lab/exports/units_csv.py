"""A table with one row a unit."""

from pathlib import Path

from ..core.recording import Recording
from ..core.sorting import Sorting
from .experiment import by_session, described_units, with_settings
from .spreadsheets import with_voltage_unit, write_csv


def write(sorting: Sorting, path: Path, recording: Recording | None) -> None:
    """Write the unit table, and each unit's count and rate in each session."""
    table = described_units(sorting)
    table = with_settings(table.join(by_session(sorting, table["electrode"])), sorting)
    write_csv(with_voltage_unit(table, sorting), path, float_format="%.6g")
