"""The default method: whiten, split at valleys, match templates. See docs/methods/auto.md."""

from ...core.recording import Recording
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...detect.settings import Detection
from .cutouts import sort_cutouts
from .traces import sort_traces


def sort(data: Recording | Spikes, detection: Detection, *, n_units: int | None = None) -> Sorting:
    """Sort with no settings and no unit count; call it as ``ml.sort(data)``.

    Parameters
    ----------
    n_units : int, optional
        Forces this many units on each group of electrodes that has spikes.
    """
    if isinstance(data, Spikes):
        return sort_cutouts(data, detection, n_units)
    return sort_traces(data, detection, n_units)
