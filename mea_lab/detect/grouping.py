"""Which electrodes see the same neurons."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.recording import Recording

NEIGHBOUR_UM = 60.0  # a soma's spike fades into the noise over about this distance
_LARGEST_BUNDLE = 4


def link_electrodes(
    recording: Recording, grouping: str | Sequence[Sequence[str | int]]
) -> tuple[Array, list[str]]:
    """Return a boolean (n_channels, n_channels) matrix of neighbours, and what was assumed."""
    n = recording.n_channels
    notes: list[str] = []
    if not isinstance(grouping, str):
        linked = np.eye(n, dtype=bool)
        for bundle in grouping:
            channels = recording.channel_indices(bundle)
            linked[np.ix_(channels, channels)] = True
        return linked, notes
    if grouping == "auto" and (layout := recording.layout) is not None:
        return layout.distances() <= NEIGHBOUR_UM, notes
    is_bundle = n <= _LARGEST_BUNDLE if grouping == "auto" else grouping == "bundle"
    if grouping == "auto" and n > 1:
        assumed, other = (
            ("one bundle, like a tetrode", "separate")
            if is_bundle
            else ("separate electrodes", "bundle")
        )
        notes.append(
            f"Without positions, the {n} channels were taken as {assumed}; "
            f'grouping="{other}" changes that.'
        )
    return (np.ones((n, n), bool) if is_bundle else np.eye(n, dtype=bool)), notes


def neighbourhoods(linked: Array) -> tuple[list[tuple[int, ...]], Array]:
    """Return the distinct neighbourhoods, and each channel's index into them (-1 for none)."""
    rows = [tuple(np.flatnonzero(row).tolist()) for row in linked]
    index = {row: i for i, row in enumerate(dict.fromkeys(row for row in rows if row))}
    return list(index), np.array([index.get(row, -1) for row in rows])


def padded_table(groups: Sequence[Sequence[int]]) -> Array:
    """Return the groups as rows of one matrix, filled up with -1."""
    table = np.full((len(groups), max(map(len, groups), default=1)), -1)
    for row, group in zip(table, groups, strict=True):
        row[: len(group)] = group
    return table
