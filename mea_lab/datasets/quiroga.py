"""The simulations of Quian Quiroga, Nadasdy and Ben-Shaul (2004), with their true units."""

from pathlib import Path

import numpy as np
from scipy.io import loadmat

from ..core.arrays import Array
from ..core.checks import check_choice
from ..core.curation import UNASSIGNED
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..io.reading import read
from ..io.spike_lists.reading import read_sorting
from .catalogue import QUIROGA_SETS
from .fetching import fetch

_SAMPLING_RATE = 24_000.0
_N_UNITS = 3


@remembered
def quiroga_trace() -> tuple[Recording, Sorting]:
    """Return 10 s of the simulation Easy1 at noise level 0.1, and its 521 true spikes.

    Returns
    -------
    recording : Recording
        One channel at 24 kHz, scaled so that spikes peak near 1.
    truth : Sorting
        Units 1 to 3, with times at the peaks.
    """
    (path,) = fetch("quiroga_trace")
    recording = read(path)
    assert isinstance(recording, Recording)
    return recording, read_sorting(path)


@remembered
def quiroga_cutouts(name: str = "Easy1_noise005") -> tuple[Spikes, Sorting]:
    """Return a third party's threshold detections in one simulation, and their true units.

    Missed spikes are absent and overlapping ones are not flagged, so scores on these sets are
    near the protocol of the papers but not the same.

    Parameters
    ----------
    name : str
        One of `QUIROGA_SETS`, such as "Difficult2_noise015" for noise level 0.15.

    Returns
    -------
    spikes : Spikes
        About 3,500 cut-outs of 50 samples at 24 kHz, without times.
    truth : Sorting
        One label for each: unit 1 to 3, or -1 for a detection that is no true spike.
    """
    check_choice("Quiroga set", name, QUIROGA_SETS)
    waveform_file, match_file, unit_file = fetch(name)
    spikes = Spikes(np.load(waveform_file), _SAMPLING_RATE, voltage_unit="a.u.", name=name)

    # Rows pair a cut-out with a true spike. The third column's second entry counts those in use.
    matches = np.load(match_file).astype(int)
    cutout, true_spike, _ = matches[: matches[1, 2]].T
    labels = np.full(len(spikes), UNASSIGNED)
    labels[cutout] = _true_units(name, unit_file)[true_spike]
    return spikes, Sorting(None, labels, spikes=spikes, method="ground truth")


def _true_units(name: str, path: Path) -> Array:
    """Return the unit, from 1, of every spike of the simulation in the order of time."""
    if path.suffix == ".gdf":
        units = np.loadtxt(path, int, usecols=0)
    else:  # the eight easy sets share one list, which numbers their units straight through
        every_unit = loadmat(path, variable_names=["frames_cluster"])["frames_cluster"].astype(int)
        units = every_unit[every_unit // _N_UNITS == QUIROGA_SETS.index(name)]
    return units - units.min() + 1
