"""Multiwell plates: which well an electrode is in, and where on the plate that puts it."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.display import counted
from .choices import choose, refuse_unused

_ELECTRODE = re.compile(r"([A-P]\d{1,2})_([1-9])([1-9])")  # Axion's: well, column and row
_WELL = re.compile(r"([A-Z])[\s_-]?0*([1-9]\d?)")
_ROWS = {6: 2, 12: 3, 24: 4, 48: 6, 96: 8, 384: 16}  # by the number of wells
_WELL_SPACING_UM = 9000.0  # that of 96 wells; only distances within a well mean anything
_NUMBERED_WELLS_A_ROW = 6
# By the number of wells: electrodes along a side, and their pitch in µm. Twelve-well plates are
# missing because their pitch differs between models.
_AXION_PLATES = {6: (8, 300.0), 24: (4, 350.0), 48: (4, 350.0), 96: (3, 350.0)}


def well_place(name: str) -> tuple[int, int] | None:
    """Return the column and row from 0 of a well such as "b06"; None for any other name."""
    match = _WELL.fullmatch(name.strip().upper())
    return (int(match[2]) - 1, ord(match[1]) - ord("A")) if match else None


def plain_well(name: object) -> str:
    """Return "B2" for " b02"."""
    text = str(name).strip().upper()
    return match[1] + match[2] if (match := _WELL.fullmatch(text)) else text


def is_on_plate(well: str, n_wells: int) -> bool:
    """Return whether a plate of that many wells has this one."""
    place, n_rows = well_place(well), _ROWS[n_wells]
    return place is not None and place[0] < n_wells // n_rows and place[1] < n_rows


def smallest_plate(wells: Collection[str]) -> int:
    """Return the number of wells of the smallest plate that has all of these; 0 if none has."""
    return next((size for size in _ROWS if all(is_on_plate(well, size) for well in wells)), 0)


def wells_in_names(names: Sequence[str]) -> list[str] | None:
    """Return the well of each electrode if all are named as Axion does it: "B6_22" is in B6."""
    wells = [match[1] for name in names if (match := _ELECTRODE.fullmatch(name))]
    return wells if wells and len(wells) == len(names) else None


def in_chosen_well(wells: Sequence[str] | None, n_channels: int, well: int | str | None) -> Array:
    """Return the indices of the channels in the well that the user chose, or of all."""
    if wells is None:
        refuse_unused("It names no wells", well=well)
    if wells is None or well is None:
        return np.arange(n_channels)
    described = {name: counted(count, "electrode") for name, count in Counter(wells).items()}
    return np.flatnonzero(np.array(wells) == choose("well", described, well, by_name_only=True))


def axion_places(
    names: Sequence[str], n_wells: int | None = None, pitch_um: float | None = None
) -> Array | None:
    """Return where electrodes such as "B6_22" lie in their wells, (n_channels, 2) in µm.

    The plate's `n_wells` settles the pitch. Without it the names must show the kind of plate, or
    the result is None.
    """
    parts = [match.groups() for name in names if (match := _ELECTRODE.fullmatch(name))]
    if not parts or len(parts) < len(names):
        return None
    columns, rows = np.array([part[1:] for part in parts], float).T
    largest = max(columns.max(), rows.max())
    if n_wells is None:
        n_wells = _wells_shown(largest, _well_grid([part[0] for part in parts]).max(axis=0))
    side, pitch = _AXION_PLATES.get(n_wells or 0, (largest, None))
    pitch = pitch_um or (pitch if largest <= side else None)
    if pitch is None:
        return None
    if n_wells == 96:  # two electrodes in the middle row, between the three above and below
        columns = columns + 0.5 * (rows == 2)
    return np.column_stack([columns - 1, side - rows]) * pitch  # row 1 is at the bottom


def _wells_shown(largest_digit: float, last_well: Array) -> int | None:
    if last_well[0] >= 8 or last_well[1] >= 6:  # beyond F8
        return 96 if largest_digit == 3 else None
    return 48 if largest_digit == 4 else None  # or 24, whose wells are alike


def on_plate(places: Array, wells: Sequence[str]) -> Array:
    """Move places within wells, (n_channels, 2) in µm, apart as the wells' names set them out."""
    if len(set(wells)) == 1:
        return places
    spacing = _WELL_SPACING_UM * (1 + 2 * np.ptp(places, axis=0).max() // _WELL_SPACING_UM)
    moved = np.array(places, float)
    moved[:, :2] += spacing * _well_grid(wells)
    return moved


def _well_grid(wells: Sequence[str]) -> Array:
    """Return the column and row of each well: "B6" has its own, and others go row by row."""
    distinct = list(dict.fromkeys(wells))
    cells = [place for well in distinct if (place := well_place(well))]
    if len(set(cells)) < len(distinct):
        are_numbers = all(well.isdecimal() and well == str(int(well)) for well in distinct)
        numbers = map(int, distinct) if are_numbers else range(len(distinct))
        cells = [divmod(number, _NUMBERED_WELLS_A_ROW)[::-1] for number in numbers]
    cell_of = dict(zip(distinct, cells, strict=True))
    return np.array([cell_of[well] for well in wells], float)
