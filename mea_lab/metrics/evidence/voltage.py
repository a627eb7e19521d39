"""The trace in which to look for sorted spikes."""

from ...core.recording import Recording
from ...core.sorting import Sorting
from ...preprocess.blanking import fill_gaps
from ...preprocess.filters import bandpass


def filtered_as_sorted(recording: Recording, sorting: Sorting) -> Recording:
    """Return the recording through the sorting's filter, or the default one where it names none.

    Nothing is blanked and no reference is subtracted, so that artefacts can be seen as such.
    """
    settings, whole = sorting.settings, fill_gaps(recording)
    if (family := settings.get("filter", "butterworth")) is None:
        return whole
    order = settings.get("filter_order", 3)
    return bandpass(whole, settings.get("band_hz"), family=family, order=order)
