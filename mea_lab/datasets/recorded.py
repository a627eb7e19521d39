"""Recordings from living tissue, for which nobody knows the true units."""

import pandas as pd

from ..core.origin import remembered
from ..core.recording import Recording
from ..io.reading import read
from .fetching import fetch


@remembered
def locust() -> Recording:
    """Return a tetrode in a locust's antennal lobe: 28.8 s, 4 channels, 15 kHz, gain unknown.

    Spikes are negative, and one channel is nearly silent.

    Raises
    ------
    DatasetUnavailable
        If there is no copy and no network, like every loader here.
    """
    (path,) = fetch("locust")
    recording = read(path, sampling_rate=15_000, n_channels=4, dtype="int16")
    assert isinstance(recording, Recording)
    return recording


@remembered
def cockroach() -> Recording:
    """Return a cockroach's leg nerve: 47 s, 1 channel, 10 kHz, dense multi-unit activity.

    Sort it with ``polarity="negative"``: its many positive pulses are 60 Hz mains interference.
    """
    recording = read(fetch("cockroach")[0])
    assert isinstance(recording, Recording)
    return recording


def cockroach_touches() -> pd.DataFrame:
    """Return the twelve touch markers of the `cockroach` recording.

    Returns
    -------
    DataFrame
        A row a marker: `marker`, the key 1, 2 or 3 that was pressed, and `time` in seconds.
    """
    events = pd.read_csv(
        fetch("cockroach")[1], names=["marker", "time"], comment="#", dtype={"marker": str}
    )
    touches = events[events["marker"].str.isdigit()]  # the rest are the recorder's own detections
    return touches.astype({"marker": int, "time": float}).reset_index(drop=True)
