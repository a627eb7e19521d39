"""Bursts of single units."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ..core.arrays import Array
from ..core.checks import check_choice
from ..core.sorting import Sorting
from ..metrics.records import recorded
from . import log_isi, max_interval
from .trains import Network, Train, checked_number, networks, stacked

Detector = Callable[[Train], tuple[Array, Array]]

METHODS: dict[str, Any] = {"max_interval": max_interval, "log_isi": log_isi}
_COLUMNS = {
    "unit": int, "electrode": str, "well": str, "session": str,
    "start_s": float, "stop_s": float, "duration_s": float, "n_spikes": int,
}  # fmt: skip


def bursts(sorting: Sorting, method: str = "max_interval", **settings: float) -> pd.DataFrame:
    """Find the bursts of each unit: runs of spikes that follow each other closely.

    Units tagged "noise" are left out, and no burst spans a bad stretch or two sessions.

    Parameters
    ----------
    sorting : Sorting
    method : {"max_interval", "log_isi"}
        Fixed limits, or a limit for each unit from its histogram of intervals.
    **settings
        For "max_interval": an interval below `begin_ms` (170) opens a burst, and one above
        `end_ms` (300) closes it. Bursts less than `gap_ms` (200) apart are joined, and then those
        with less than `min_duration_ms` (10) or `min_spikes` (3) are dropped.

        For "log_isi": the histogram needs a peak below `cutoff_ms` (100), a valley after it must
        be as deep as `void` (0.7, on a scale from 0 to 1), and a burst needs `min_spikes` (3).

    Returns
    -------
    DataFrame
        A row a burst: unit, electrode, well, session, start_s and stop_s (its first and last
        spike, on the sorting's clock), duration_s and n_spikes.
    """
    used = settings_used(method, **settings)
    return recorded(burst_table(networks(sorting), detector(**used)), "bursts", sorting, **used)


def detector(method: str = "max_interval", **settings: float) -> Detector:
    """Return a function from a train to the indices of its bursts' first and last spikes."""
    used = settings_used(method, **settings)
    return partial(METHODS[used.pop("method")].find, **used)


def settings_used(method: str = "max_interval", **settings: float) -> dict[str, Any]:
    """Return the method and all of its settings, checked."""
    check_choice("burst method", method, METHODS)
    chosen = dict(METHODS[method].DEFAULTS)
    for name, value in settings.items():
        check_choice(f"setting of {method}", name, chosen)
        is_count = name == "min_spikes"
        chosen[name] = checked_number(name, value, 2 if is_count else 0, whole=is_count)
    if chosen.get("begin_ms", 0) > chosen.get("end_ms", 0):
        raise ValueError(
            f"begin_ms is {chosen['begin_ms']:g} and end_ms {chosen['end_ms']:g}, so one interval "
            "could both open and close a burst. Make begin_ms no longer than end_ms."
        )
    if chosen.get("void", 0) > 1:
        raise ValueError(f"void must lie between 0 and 1, not at {chosen['void']:g}.")
    return {"method": method} | chosen


def burst_table(chosen: list[Network], find: Detector) -> pd.DataFrame:
    """Return the table of `bursts` for some networks."""
    parts = (
        {"unit": train.unit, "electrode": train.electrode}
        | network.names
        | extents(train, *find(train))
        for network in chosen
        for train in network.trains
    )
    return stacked(parts, _COLUMNS)


def extents(train: Train, first: Array, last: Array) -> dict[str, Any]:
    """Return the columns that describe bursts, from the indices of their first and last spikes."""
    start, stop = train.times[first], train.times[last]
    return {
        "start_s": start,
        "stop_s": stop,
        "duration_s": stop - start,
        "n_spikes": last - first + 1,
    }
