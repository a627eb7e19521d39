"""Where the spikes lie over time, and how the tissue moves."""

from typing import Any

import numpy as np
from bokeh.models import Range1d

from ..core.checks import check_choice
from ..core.sorting import Sorting
from ..features.places import places_of
from ..metrics.evidence.clock import Clock
from ..numerics.motion import find_motion, shows_motion
from .style import INK, Figure, figure, say_empty, thinned, unit_color
from .time_axis import label_time

_MOST_LOCATED, _MOST_DRAWN = 300_000, 30_000
_MOST_LINES = 5


def drift_map(
    sorting: Sorting, *, axis: str | None = None, title: str | None = None, **options: Any
) -> Figure:
    """Draw each spike's place against its time, and the motion of the tissue as dark lines.

    A neuron is a band, in the colour of its unit. When the tissue moves, all bands bend alike; a
    band that changes its colour there was cut into two units. The motion is estimated from the
    cut-outs as "auto" estimates it from the recording, so any Sorting that has them will do.

    Parameters
    ----------
    sorting : Sorting
        With cut-outs, times and the positions of its electrodes.
    axis : {"x", "y"}, optional
        Along which places are shown. By default that of the larger motion, or else the longer side
        of the array.
    title : str, optional
        By default the size of the motion.
    **options
        Those of `figure`.

    Examples
    --------
    >>> recording, _ = ml.simulate.array(ml.Layout.grid(4, 2, 25), 4, duration=5)
    >>> plot = ml.plots.drift_map(ml.sort(recording, progress=False))
    """
    if not isinstance(sorting, Sorting):
        raise TypeError(f"drift_map takes a Sorting, not {type(sorting).__name__}. Sort first.")
    check_choice("axis", axis, ("x", "y", None))
    options.setdefault("height", 420)
    spikes, electrodes = sorting.spikes, sorting.positions
    if spikes is None or electrodes is None or not sorting.has_times or not len(sorting):
        why = "A drift map needs spikes with cut-outs and times, and the electrodes' positions"
        return say_empty(figure(title or "", **options), why)

    clock = Clock(sorting)
    rows = np.argsort(sorting.times, kind="stable")[thinned(len(sorting), _MOST_LOCATED)]
    places = places_of(spikes, rows, electrodes)._replace(times=clock.places(sorting.times[rows]))
    if not shows_motion(electrodes):
        motion, found = None, "These electrodes are too few or too far apart to show motion"
    elif motion := find_motion(*places, electrodes):
        found = f"The tissue moves by about {motion.extent_um:.0f} µm"
    else:
        found = "No motion was found"
    spread = np.ptp(motion.shifts.mean(axis=1) if motion else electrodes, axis=0)
    along = "xy".index(axis) if axis else int(spread[1] >= spread[0])

    options.setdefault("x_range", Range1d(*clock.edges[[0, -1]]))
    plot = figure(found if title is None else title, y_label=f"{'xy'[along]} (µm)", **options)
    label_time(plot, clock)
    drawn = thinned(len(rows), _MOST_DRAWN)
    points, labels = np.c_[places.times, places.positions[:, along]], sorting.labels[rows[drawn]]
    for unit in np.unique(labels).tolist():
        times, heights = points[drawn[labels == unit]].T
        plot.scatter(times, heights, size=2, color=unit_color(unit), line_color=None, alpha=0.6)
    if motion:
        anchors = np.tile(electrodes.mean(axis=0), (_MOST_LINES, 1))
        anchors[:, along] = np.quantile(electrodes[:, along], np.linspace(0.1, 0.9, _MOST_LINES))
        middles = (motion.edges[:-1] + motion.edges[1:]) / 2
        for line in (anchors + motion.at(anchors))[:, :, along].T:
            plot.line(middles, line, color=INK, line_width=1.5)
    return plot
