"""The two pictures in which each spike is a point, and which take a lasso."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pandas as pd

from ....core.arrays import Array, thinned
from ....core.spikes import Spikes
from ....metrics.evidence.axes import limits, own_axes, parting_axes
from ....metrics.evidence.clock import Clock
from ....metrics.evidence.lags import too_soon
from ....metrics.evidence.shapes import amplitudes
from ....metrics.evidence.similar import Group
from ....plots.drawings.marks import DECADES, Drawing, boxes, dots, rules
from ....plots.drawings.spikes import Points, cloud
from ....plots.style import ALARM, GREY, LINE, MUTED
from ....plots.time_axis import true_ticks
from ...state.feature_space import inside
from ..focus import Focus

_MOST_POINTS = 2500  # of a unit, and of all others together
_MOST_RINGED = 24
_MOST_SHADED = 200


@dataclass(frozen=True, eq=False)
class Cloud:
    """A plane in which spikes have places.

    Attributes
    ----------
    place : callable
        From indices of spikes to their places, shape (n, 2); NaN for one that has none.
    frame : Drawing
        All but the points. Those beyond its ranges are drawn on the edge, where a lasso finds them.
    others : ndarray of int, shape (n,)
        The spikes that are drawn faded.
    is_scatter : bool
        Whether units are named, and spikes that come too soon are ringed.
    key : int
        Tells a lasso that was drawn on this plane from one that was drawn on an earlier one.
    """

    place: Callable[[Array], Array]
    frame: Drawing
    others: Array = field(default_factory=lambda: np.empty(0, int))
    is_scatter: bool = False
    key: int = field(default_factory=count().__next__)

    def places(self, rows: Array) -> Array:
        """Return where spikes are drawn, shape (n, 2)."""
        return self._held_in(self.place(rows))

    def lassoed(self, rows: Array, polygon: Array) -> Array:
        """Return those of the spikes, drawn or not, that lie in a polygon."""
        return np.sort(inside(pd.DataFrame(self.places(rows), rows), polygon))

    def picture(self, focus: Focus) -> Drawing:
        """Return the points, from the lowest layer up."""
        drawn = [each.unit for each in focus.shown if each.unit is not None] + focus.picked
        others = self.others[~np.isin(focus.sorting.labels[self.others], drawn)]
        places = self.place(others)
        is_inside = (places == self._held_in(places)).all(axis=1)
        places, labels = places[is_inside], focus.sorting.labels[others[is_inside]]
        groups = [
            Points(places[labels == unit], GREY, str(unit), unit, faded=True)
            for unit in np.unique(labels).tolist()
        ]
        for each in reversed(focus.shown):
            points = self.places(thinned(each.group.rows, _MOST_POINTS))
            groups.append(Points(points, each.colour, each.name, each.unit))
        drawing = cloud(groups if self.is_scatter else [g._replace(name="") for g in groups])
        if self.is_scatter:
            late = thinned(np.flatnonzero(too_soon(focus.lead.train)), _MOST_RINGED // 2)
            rings = self.places(focus.lead.rows[np.union1d(late - 1, late)])
            drawing["dots"].append(dots(rings, ALARM, 7, ring=True))
        return drawing | {"key": self.key} | self.frame

    def _held_in(self, places: Array) -> Array:
        return np.clip(places, *np.transpose([self.frame["x"], self.frame["y"]]))


def scatter(focus: Focus, spikes: Spikes, parted: list[Group]) -> Cloud:
    """Return the plane that best parts two groups, or else that of the first one's own spread."""
    one, other, unit = parted[0], parted[-1], spikes.voltage_unit
    assert one.shape is not None and other.shape is not None
    if one is not other and one.shape.meets(other.shape):
        axes = parting_axes(spikes, (one.rows, other.rows), (one.shape, other.shape))
        names = f"parting axis ({unit})", f"across it ({unit})"
    else:
        axes, names = own_axes(spikes, one.rows, one.shape), (f"PC 1 ({unit})", f"PC 2 ({unit})")
    covers = np.array([set(group).issuperset(axes.channels.tolist()) for group in spikes.groups])
    here = np.flatnonzero(covers[spikes.group_index])
    others = thinned(here[~np.isin(focus.sorting.labels[here], focus.picked)], _MOST_POINTS)
    framed = parted + [each.group for each in focus.whole if each.unit in focus.picked]
    bulks = [axes.places(spikes, thinned(group.rows, 500)) for group in dict.fromkeys(framed)]
    x, y = (limits(*(bulk[:, axis] for bulk in bulks)) for axis in (0, 1))
    away = sum(int(np.sum(~covers[spikes.group_index[each.group.rows]])) for each in focus.whole)
    note = f"{away:,} on other electrodes are not shown" if away else ""
    frame = {"x": x, "y": y, "xLabel": names[0], "yLabel": names[1], "note": note}
    return Cloud(lambda rows: axes.places(spikes, rows), frame, others, is_scatter=True)


def over_time(focus: Focus, clock: Clock) -> Cloud:
    """Return each spike's amplitude against time; without cut-outs, the interval before it."""
    sorting, has_times = focus.sorting, focus.evidence.has_times
    spikes, home = sorting.spikes, focus.lead.home or 0

    def height(rows: Array) -> Array:
        if spikes is None or focus.lead.shape is None:
            return _log_intervals(focus, rows)
        return amplitudes(spikes, rows, focus.lead.shape)

    def place(rows: Array) -> Array:
        return np.column_stack(
            [clock.places(sorting.times[rows]) if has_times else rows, height(rows)]
        )

    low, high = limits(*(height(thinned(each.group.rows, 500)) for each in focus.whole))
    frame: Drawing = {"x": (0, len(sorting)), "y": (low, high), "xLabel": "spike number"}
    if spikes is None:
        longest = max(np.quantile(height(each.group.rows), 0.97) for each in focus.whole)
        frame |= {"y": (-0.5, max(longest, 1) + 0.5), "yLabel": "interval (ms)"}
        frame |= {"yTicks": DECADES, "title": "Intervals over time"}
    else:
        frame |= {"yLabel": spikes.voltage_unit}
    if has_times:
        table = sorting.bad_stretches
        bad = table[np.isin(table["channel"], [-1, home])]
        shaded = bad[np.argsort(bad["start_s"] - bad["stop_s"])[:_MOST_SHADED]]
        times = np.column_stack([shaded["start_s"], shaded["stop_s"]])
        frame |= {
            "x": tuple(clock.edges[[0, -1]]),
            "xLabel": clock.label,
            "xTicks": true_ticks(clock) if len(clock.spans) > 1 else None,
            "lines": [rules([(x, x, *frame["y"]) for x in clock.edges[1:-1]], MUTED, dashed=True)],
            "boxes": [boxes([(*ends, *frame["y"]) for ends in clock.places(times)], LINE)],
        }
    return Cloud(place, frame)


def _log_intervals(focus: Focus, rows: Array) -> Array:
    """Return the decimal logarithm of the ms since the last spike of each spike's unit."""
    labels, intervals = focus.sorting.labels[rows], np.empty(len(rows))
    for unit in np.unique(labels).tolist():
        train, times = focus.evidence.group(unit).train, focus.sorting.times[rows[labels == unit]]
        before = np.append(focus.sorting.start_time, train)[np.searchsorted(train, times)]
        intervals[labels == unit] = times - before
    return np.log10(np.maximum(1000 * intervals, 0.1))
