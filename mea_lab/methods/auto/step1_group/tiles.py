"""Cutting an array into overlapping tiles, so that memory does not grow with the electrodes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....detect.grouping import neighbourhoods, padded_table
from ....detect.preparation import Prepared
from .. import tuning


class Neighbourhood(NamedTuple):
    """Where the spikes that peak on the `owners` are cut out.

    `channels` are in order of distance, and the first `n_clustered` tell the neurons apart.
    """

    owners: Array
    channels: Array
    n_clustered: int


@dataclass(frozen=True)
class Tile:
    """Neighbourhoods that are learnt from together, with the electrodes around them.

    Attributes
    ----------
    neighbourhoods : list of Neighbourhood
    channels : ndarray of int
        All that are read, ascending. The others here are indexed like this one.
    linked : ndarray of bool, shape (n_channels, n_channels)
    neighbourhood_of : ndarray of int, shape (n_channels,)
        -1 on the rim, which belongs to other tiles.
    columns : ndarray of int, shape (n_neighbourhoods, width)
        Where each neighbourhood's channels are in `channels`, filled up with -1.
    """

    neighbourhoods: list[Neighbourhood]
    channels: Array
    linked: Array
    neighbourhood_of: Array
    columns: Array


def make_tiles(prepared: Prepared) -> list[Tile]:
    """Return tiles in which each electrode in use is owned once."""
    linked, positions = prepared.linked, prepared.filtered.positions
    groups, group_of = neighbourhoods(linked)
    places = np.arange(len(linked))[:, None] if positions is None else positions
    all_of_them = [
        _neighbourhood(np.flatnonzero(group_of == index), np.array(group), linked, places)
        for index, group in enumerate(groups)
    ]
    centres = places[[each.owners[0] for each in all_of_them]]
    parts = _halved(np.arange(len(groups)), centres) if groups else []
    return [_tile([all_of_them[index] for index in part], linked) for part in parts]


def _neighbourhood(owners: Array, group: Array, linked: Array, places: Array) -> Neighbourhood:
    wide = np.flatnonzero(linked[group].any(axis=0))  # a large spike shows further away
    distances = np.square(places[wide, None] - places[owners]).sum(axis=2).min(axis=1)
    nearest = wide[np.lexsort((distances, ~np.isin(wide, group)))]
    n_clustered = max(len(owners), min(len(group), tuning.CLUSTERED_ELECTRODES))
    return Neighbourhood(owners, nearest[: max(n_clustered, tuning.CUT_ELECTRODES)], n_clustered)


def _halved(indices: Array, places: Array) -> list[Array]:
    """Cut across the longest side until the parts are small enough."""
    if len(indices) <= tuning.TILE_ELECTRODES:
        return [np.sort(indices)]
    along = places[indices, np.ptp(places[indices], axis=0).argmax()]
    halves = np.array_split(indices[np.argsort(along, kind="stable")], 2)
    return [part for half in halves for part in _halved(half, places)]


def _tile(own: list[Neighbourhood], linked: Array) -> Tile:
    channels = np.unique(np.concatenate([each.channels for each in own]))
    neighbourhood_of = np.full(len(channels), -1)
    for index, each in enumerate(own):
        neighbourhood_of[channels.searchsorted(each.owners)] = index
    columns = padded_table([channels.searchsorted(each.channels).tolist() for each in own])
    return Tile(own, channels, linked[np.ix_(channels, channels)], neighbourhood_of, columns)
