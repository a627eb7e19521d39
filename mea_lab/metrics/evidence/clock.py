"""A time axis without the pauses, so that sessions days apart fit into one picture."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.sorting import Sorting
from ...core.timeline import good_spans

_LONG_PAUSE = 0.05  # of the time recorded; a shorter pause keeps its room


class Clock:
    """Turns the times of a sorting into places along an axis that skips long pauses.

    Attributes
    ----------
    spans : ndarray, shape (n, 2)
        The starts and stops, in seconds, of what is left.
    edges : ndarray, shape (n + 1,)
        Their places. Up to the first long pause, a place is the time itself.
    """

    def __init__(self, sorting: Sorting, *, skips_pauses: bool = True) -> None:
        start, table = sorting.start_time, sorting.bad_stretches
        stop = max(start + sorting.duration, start + 1e-3)
        is_long = table["stop_s"] - table["start_s"] > _LONG_PAUSE * sorting._observed_s()
        spans = good_spans(
            start, stop, table[is_long & (table["reason"] == "pause") & skips_pauses]
        )
        self.spans = spans if len(spans) else np.array([[start, stop]])
        self.edges = self.spans[0, 0] + np.cumsum([0, *np.diff(self.spans).ravel()])

    def places(self, times: ArrayLike) -> Array:
        """Return where times lie on the axis; those within a pause lie on its seam."""
        span = np.maximum(np.searchsorted(self.spans[:, 0], times, "right") - 1, 0)
        ends = np.append(self.edges[1:-1], np.inf)
        return np.minimum(self.edges[span] + (times - self.spans[span, 0]), ends[span])

    @property
    def label(self) -> str:
        """The name of the axis."""
        return "time (s)" + ", without the pauses" * (len(self.spans) > 1)
