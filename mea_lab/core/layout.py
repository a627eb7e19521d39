"""Where the electrodes are."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Unchangeable, frozen
from .checks import check_positive
from .display import counted, html_card, shortened
from .origin import remembered

_MEA120_COLUMNS = "ABCDEFGHJKLM"
_MEA60_REFERENCE = "15"


class Layout(Unchangeable):
    """Named electrode positions. x runs to the right and y downwards, as rows are counted.

    Parameters
    ----------
    positions : array_like, shape (n_channels, 2)
        x and y in µm. A third column, depth, is kept.
    names : iterable of str, optional
        One for each electrode; "0", "1", ... by default.
    """

    @remembered
    def __init__(self, positions: ArrayLike, names: Iterable[object] | None = None) -> None:
        self.positions = checked_positions(positions)
        self.names = checked_names(names, len(self.positions))

    @classmethod
    @remembered
    def grid(cls, n_rows: int, n_columns: int, pitch_um: float = 200.0) -> Layout:
        """Return a full grid, numbered row by row from the top left."""
        places = [(column, row) for row in range(n_rows) for column in range(n_columns)]
        return cls(_spaced(places, pitch_um))

    @classmethod
    @remembered
    def tetrode(cls, pitch_um: float = 25.0) -> Layout:
        """Return four electrodes on a square."""
        return cls.grid(2, 2, pitch_um)

    @classmethod
    @remembered
    def mea60(cls, pitch_um: float = 200.0) -> Layout:
        """Return the 60MEA, 8 × 8 without corners: "23" is column 2, row 3."""
        places = [(x, y) for x in range(8) for y in range(8) if not {x, y} <= {0, 7}]
        return cls(_spaced(places, pitch_um), [f"{x + 1}{y + 1}" for x, y in places])

    @classmethod
    @remembered
    def mea120(cls, pitch_um: float = 200.0) -> Layout:
        """Return the 120MEA, 12 × 12 less six at each corner: "B3" is column B, row 3."""
        places = [
            (x, y) for x in range(12) for y in range(12) if min(x, 11 - x) + min(y, 11 - y) >= 3
        ]
        return cls(_spaced(places, pitch_um), [f"{_MEA120_COLUMNS[x]}{y + 1}" for x, y in places])

    @classmethod
    @remembered
    def from_names(cls, names: Iterable[object], pitch_um: float = 200.0) -> Layout:
        """Place the electrodes of a 60MEA or 120MEA by their labels, in the order given.

        Any subset will do, and "Ref" is the 60MEA's electrode 15.

        Raises
        ------
        ValueError
            If the labels are not all of one of those arrays.
        """
        labels = [str(name) for name in names]
        keys = [_MEA60_REFERENCE if name.lower() == "ref" else name.upper() for name in labels]
        strays: list[list[str]] = []
        for array in (cls.mea60(pitch_um), cls.mea120(pitch_um)):
            strays.append([key for key in keys if key not in array.names])
            if not strays[-1]:
                return cls(array.positions[[array.names.index(key) for key in keys]], labels)
        fewest = min(strays, key=len)
        raise ValueError(
            f"Not labels of a 60MEA (12 to 87) or a 120MEA (A4 to M9): "
            f"{shortened(fewest)}. Give the places with Layout(positions, names)."
        )

    def distances(self) -> Array:
        """Return the distances between electrodes in µm, shape (n_channels, n_channels)."""
        return np.linalg.norm(self.positions[:, None] - self.positions[None], axis=2)

    def __len__(self) -> int:
        return len(self.names)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Layout)
            and self.names == other.names
            and np.array_equal(self.positions, other.positions)
        )

    def __hash__(self) -> int:
        return hash(self.names)

    def _extent(self) -> str:
        width, height = np.ptp(self.positions[:, :2], axis=0)
        return f"{width:g} × {height:g} µm"

    def __repr__(self) -> str:
        return f"<Layout: {counted(len(self), 'electrode')} over {self._extent()}>"

    def _repr_html_(self) -> str:
        rows = {"electrodes": len(self), "extent": self._extent(), "names": shortened(self.names)}
        return html_card("Layout", rows)


def _spaced(places: list[tuple[int, int]], pitch_um: float) -> Array:
    return np.array(places, float) * check_positive("pitch_um", pitch_um, "µm")


def checked_positions(positions: ArrayLike) -> Array:
    """Return positions as a read-only array of shape (n_channels, 2 or 3)."""
    array = frozen(positions, float)
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not len(array):
        raise ValueError(
            f"positions has shape {array.shape}; give one row of x and y in µm for each electrode."
        )
    if not np.isfinite(array).all():
        raise ValueError("positions holds NaN or infinity; give every electrode a place in µm.")
    return array


def checked_names(names: Iterable[object] | None, n_channels: int) -> tuple[str, ...]:
    """Return one distinct name for each channel."""
    texts = tuple(str(name) for name in (range(n_channels) if names is None else names))
    if len(texts) != n_channels:
        raise ValueError(
            f"Got {counted(len(texts), 'name')} for {counted(n_channels, 'channel')}; "
            "give one for each."
        )
    repeated = [name for name, count in Counter(texts).items() if count > 1]
    if repeated:
        raise ValueError(f"Channel names must differ, but these repeat: {shortened(repeated)}.")
    return texts


def checked_wells(wells: Iterable[object] | None, n_channels: int) -> tuple[str, ...] | None:
    """Return the name of each channel's well, or None where the electrodes are not on a plate."""
    if wells is None:
        return None
    texts = tuple(str(well) for well in wells)
    if isinstance(wells, str) or len(texts) != n_channels:
        raise ValueError(
            f"wells must be a list with the well of each of the {counted(n_channels, 'channel')}, "
            "such as ['A1', 'A1', 'A2']."
        )
    return texts


def same_well(wells: Sequence[str] | None, n_channels: int) -> Array:
    """Return which channels share a well, shape (n_channels, n_channels); all do off a plate."""
    index = np.unique(wells or [""] * n_channels, return_inverse=True)[1]
    return index[:, None] == index


def placed_on(layout: Layout, names: Sequence[str]) -> tuple[Array, Sequence[str]]:
    """Return the positions and names of channels on a layout, never on another's electrode."""
    places = {name: index for index, name in enumerate(layout.names)}
    if _MEA60_REFERENCE in places and not _is_numbering(layout.names):
        places = dict.fromkeys(("Ref", "REF", "ref"), places[_MEA60_REFERENCE]) | places
    moved = [name for index, name in enumerate(names) if places.get(name, index) != index]
    if _is_numbering(layout.names):
        return layout.positions, names if moved else layout.names
    if all(name in places for name in names):
        return layout.positions[[places[name] for name in names]], names
    if moved and not _is_numbering(names):
        raise ValueError(
            f"The layout has other places for the channels {shortened(moved)}, and lacks "
            f"{shortened(name for name in names if name not in places)}. Drop those that it "
            "lacks, or give layout.positions to place the channels in their order."
        )
    return layout.positions, layout.names


def _is_numbering(names: Sequence[str]) -> bool:
    """Return whether the names only count the channels, from 0 or from 1."""
    return any(
        all(name == str(number) for number, name in enumerate(names, first)) for first in (0, 1)
    )


def checked_channels(
    positions: ArrayLike | Layout | None, names: Iterable[object] | None, n_channels: int
) -> tuple[Array | None, tuple[str, ...]]:
    """Return the positions and names of `n_channels` channels; a Layout supplies both."""
    if isinstance(positions, Layout):
        names = positions.names if names is None else names
        positions = positions.positions
    places = None if positions is None else checked_positions(positions)
    if places is not None and len(places) != n_channels:
        raise ValueError(
            f"Got {counted(len(places), 'position')} for {counted(n_channels, 'channel')}; "
            "give one for each."
        )
    return places, checked_names(names, n_channels)
