"""The wells and positions of a list's electrodes, where only their names tell them."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.display import shortened
from ...core.layout import Layout
from ..choices import refuse_unused
from ..plates import axion_places, on_plate, wells_in_names
from .listed import Listed

NO_WELL = "none"
_NEARLY_WHOLE_ARRAY = 50  # so many valid labels are no coincidence
_USUAL_PITCH_UM = 200.0


def place_electrodes(found: Listed, pitch_um: float | None) -> None:
    """Fill in `wells` and `positions`, and note what was assumed or stays unknown."""
    if found.wells is None:
        found.wells = _wells(found)
    if found.positions is not None or not found.channel_names:
        has = "positions of its own" if found.channel_names else "no electrodes"
        refuse_unused(f"It has {has}", pitch_um=pitch_um)
        own = found.positions
        if own is not None and found.wells and len(np.unique(own, axis=0)) < len(own):
            found.positions = on_plate(own, found.wells)  # they were places within each well
        return
    if wells_in_names(found.channel_names) and not found.usual_pitch_um:
        places = axion_places(found.channel_names, found.n_wells, pitch_um)
    else:
        places = _by_label(found, pitch_um)
    if places is not None:
        found.positions = on_plate(places, found.wells) if found.wells else places
    elif len(found.channel_names) > 1:
        found.notes.append(
            "The layout of the array is not known, so the electrodes have no positions. Pass "
            "pitch_um if their names are a column and a row on a square grid."
        )


def _wells(found: Listed) -> Sequence[str] | None:
    """Return the wells in names such as "B6_22"; a few other names must not undo the plate."""
    names = found.channel_names
    wells = [(wells_in_names([name]) or [NO_WELL])[0] for name in names]
    strays = [name for name, well in zip(names, wells, strict=True) if well == NO_WELL]
    if 2 * len(strays) >= len(names):
        return None
    if strays:
        found.assumptions.append(
            f"The names {shortened(strays)} tell of no well, and were put in the well {NO_WELL!r}."
        )
    return wells


def _by_label(found: Listed, pitch_um: float | None) -> Array | None:
    wells = found.wells or [""] * len(found.channel_names)
    pairs = zip(wells, found.channel_names, strict=True)
    labels = [name.removeprefix(f"{well}_") for well, name in pairs]
    distinct = list(dict.fromkeys(labels))
    usual = _USUAL_PITCH_UM if len(distinct) >= _NEARLY_WHOLE_ARRAY else None
    pitch = pitch_um or found.usual_pitch_um or usual
    if pitch is None:
        return None
    try:
        layout = Layout.from_names(distinct, pitch)
    except ValueError:
        if pitch_um is None:  # another kind of array
            return None
        raise
    if pitch_um is None:
        found.notes.append(
            f"The electrodes were placed by column and row on a grid of {pitch:g} µm, which the "
            "file does not state. Pass pitch_um for another spacing."
        )
    return layout.positions[[distinct.index(label) for label in labels]]
