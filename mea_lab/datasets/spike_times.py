"""Cultures and an organoid, published as spike times with one train for each electrode."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.origin import remembered
from ..core.sorting import Sorting
from ..io.spike_lists.reading import read_sorting
from .catalogue import CULTURE_FILES, PLATE_FILES
from .fetching import fetch

_PLATE_S = 900.0
_ORGANOID_SPAN: dict[str, Any] = {"start_time": -0.1, "duration": 912.2}  # as its spikes show


@remembered
def cultures() -> dict[tuple[str, str, int], Sorting]:
    """Return six cultures of mouse neurons on 60-electrode arrays, at three ages: 15 min each.

    Returns
    -------
    dict
        A Sorting with a unit for each electrode that fired, under (region, culture, age). The
        region is "cortex" or "hippocampus", and the age 7, 14 or 21 days in vitro.
    """
    return dict(zip(CULTURE_FILES, map(read_sorting, fetch("cultures")), strict=True))


@remembered
def plate() -> dict[int, Sorting]:
    """Return a 48-well plate of untreated rat cortex, with 16 electrodes a well, at four ages.

    Returns
    -------
    dict
        A Sorting with a unit for each electrode that fired, under its age: 2, 5, 7 or 9 days in
        vitro. The files state no duration, so each is its last 15 minutes, as its makers took it.
    """
    return dict(zip(PLATE_FILES, map(_last_minutes, fetch("plate")), strict=True))


@remembered
def organoid() -> tuple[Sorting, pd.DataFrame]:
    """Return 15 minutes of a brain organoid on a dense array, and its 175 electrical pulses.

    Returns
    -------
    sorting : Sorting
        A unit for each of 584 electrodes, with the pulses' artefacts among its spikes. The pulses
        are its events "stimuli".
    pulses : DataFrame
        A row a pulse: `time` in seconds, `phase_us` and `amplitude_mv`. Each kind came five times.
    """
    spike_file, pulse_file = fetch("organoid")
    times = np.loadtxt(pulse_file)
    sorting = read_sorting(spike_file, time_unit="s", **_ORGANOID_SPAN)
    return sorting._replace(events={"stimuli": times}), pulse_table(times)


def pulse_table(times: Array) -> pd.DataFrame:
    """Return the organoid's pulses with their kinds, as its makers' plotting script orders them."""
    phases, amplitudes, _ = np.mgrid[100:501:100, 100:701:100, :5].reshape(3, -1)
    return pd.DataFrame({"time": times, "phase_us": phases, "amplitude_mv": amplitudes})


def _last_minutes(path: Path) -> Sorting:
    whole = read_sorting(path, start_time=0, duration=2 * _PLATE_S)  # room for every spike
    stop = max(whole.times.max(), _PLATE_S)  # the youngest plate has only one spike
    note = "The file states no duration, so this is its last 15 minutes."
    return whole._replace(duration=stop, notes=[note]).between(stop - _PLATE_S, stop)
