"""Where the grid picker puts electrodes and wells."""

import re
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.layout import Layout


def places_in_rows(names: Sequence[str]) -> Layout:
    """Return places for things that have none: a square, filled in their order."""
    side = int(np.ceil(np.sqrt(len(names))))
    return Layout(Layout.grid(side, side).positions[: len(names)], names)


def plate_layout(wells: Sequence[str]) -> Layout:
    """Return wells in the rows and columns that names such as "B6" give, or else in their order."""
    parts = [re.fullmatch(r"([A-Z])(\d{1,2})", well) for well in wells]
    places = [(int(part[2]), ord(part[1])) for part in parts if part]
    if len(set(places)) < len(wells):
        return places_in_rows(wells)
    return Layout(np.array(places, float), wells)


def electrode_layout(
    positions: Array | None, names: Sequence[str], channels: Array, well: str | None
) -> Layout:
    """Return the places of some channels, named without their well where that leaves them apart."""
    whole = [names[channel] for channel in channels]
    short = [name.removeprefix(f"{well}_") or name for name in whole] if well else whole
    labels = short if len(set(short)) == len(short) else whole
    return places_in_rows(labels) if positions is None else Layout(positions[channels], labels)
