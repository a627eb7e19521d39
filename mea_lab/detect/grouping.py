"""Which electrodes see the same neurons."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.display import shortened
from ..core.layout import same_well
from ..core.recording import Recording
from ..preprocess.electrodes import LARGEST_BUNDLE, channels_by_well

NEIGHBOUR_UM = 60.0  # a soma's spike fades into the noise over about this distance


def link_electrodes(
    recording: Recording, grouping: str | Sequence[Sequence[str | int]]
) -> tuple[Array, list[str]]:
    """Return a boolean (n_channels, n_channels) matrix of neighbours, and what was assumed."""
    n, wells = recording.n_channels, channels_by_well(recording)
    linked = np.eye(n, dtype=bool)
    if not isinstance(grouping, str):
        for bundle in grouping:
            channels = recording.channel_indices(bundle)
            _check_one_well(recording, channels)
            linked[np.ix_(channels, channels)] = True
        return linked, []
    if grouping == "auto" and recording.positions is not None:
        from scipy.spatial import KDTree

        first, second = (
            KDTree(recording.positions).query_pairs(NEIGHBOUR_UM, output_type="ndarray").T
        )
        linked[first, second] = linked[second, first] = True
        return linked & same_well(recording.wells, n), []
    largest, notes = max(map(len, wells)), []
    is_bundle = largest <= LARGEST_BUNDLE if grouping == "auto" else grouping == "bundle"
    if grouping == "auto" and largest > 1:
        assumed, other = (
            ("one bundle, like a tetrode", "separate")
            if is_bundle
            else ("separate electrodes", "bundle")
        )
        notes.append(
            f"Without positions, the {largest} channels{' of a well' * (len(wells) > 1)} were "
            f'taken as {assumed}; grouping="{other}" changes that.'
        )
    return (same_well(recording.wells, n) if is_bundle else linked), notes


def _check_one_well(recording: Recording, channels: Array) -> None:
    if recording.wells and len(wells := {recording.wells[channel] for channel in channels}) > 1:
        raise ValueError(
            f"A bundle in grouping has electrodes of the wells {shortened(sorted(wells))}, which "
            "share no neuron. Give each well bundles of its own."
        )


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
