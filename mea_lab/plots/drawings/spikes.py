"""Spikes as curves and as clouds of points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.curation import MIN_SPIKES, UNASSIGNED
from ..style import INK, PAPER, thinned, unit_color
from .marks import Drawing, Layer, dots, joined, lines, name_tag, round_step, span_ticks, text

_MOST_NAMED = 24
_SPARSE = 800  # points of one unit


class Curves(NamedTuple):
    """Waveforms of one colour, shape (n, n_samples, n_electrodes); opaque ones are means."""

    waveforms: Array
    colour: str
    width: float = 1.0
    alpha: float = 0.3
    entry: str = ""


class Points(NamedTuple):
    """Spikes of one colour at their places, shape (n, 2). `name` is written above them."""

    places: Array
    colour: str
    name: str = ""
    unit: int | None = None
    faded: bool = False
    entry: str = ""


def overlaid(
    curves: Sequence[Curves],
    axis_ms: Array,
    names: Sequence[str],
    voltage_unit: str,
    extent: tuple[float, float] | None = None,
    prefix: str = "at ",
) -> Drawing:
    """Draw curves with the named electrodes side by side; `extent` is the voltages in sight."""
    drawn = sorted((each for each in curves if len(each.waveforms)), key=lambda c: c.alpha == 1)
    length, n = np.ptp(axis_ms) or 1.0, len(names)
    shifts = 1.1 * length * np.arange(n)
    x = joined(axis_ms + shifts[:, None]).astype(np.float32)
    layers: list[Layer] = [
        lines(x, joined(each.transpose(0, 2, 1)), colour, width, alpha) | {"entry": entry}
        for each, colour, width, alpha, entry in drawn
    ]
    singles = [layer for layer in layers if layer["alpha"] < 1]
    means = layers[len(singles) :]
    halos = [m | {"colour": PAPER, "width": m["width"] + 1.5, "alpha": 0.7} for m in means]
    if extent is None:
        values = np.concatenate([layer["y"].ravel() for layer in layers] or [[0]])
        low, high = np.nanmin(values), np.nanmax(values)
        extent = low - 0.05 * (high - low or 20), high + 0.1 * (high - low or 10)
    step = round_step(length, 6 if n == 1 else 2.5)
    span = axis_ms[[0, -1]] if n < 3 else [max(axis_ms[0], 0), min(axis_ms[-1], 1.5 * step)]
    tops = extent[1] - 0.06 * np.ptp(extent) * (np.arange(n) % 2) * (n > 4)  # or names would touch
    return {
        "x": (axis_ms[0] - 0.03 * length, axis_ms[0] + shifts[-1] + 1.03 * length),
        "y": extent,
        "xLabel": "time from the peak (ms)",
        "yLabel": f"voltage ({voltage_unit})",
        "xTicks": span_ticks(np.tile(span, (n, 1)), span[0] + shifts, step),
        "lines": singles + halos * bool(singles) + means,
        "texts": [
            text(prefix * (n <= 4) + name, axis_ms[-1] + shift, top, "top right", INK)
            for name, shift, top in zip(names, shifts, tops, strict=True)
            if name
        ],
    }


def cloud(groups: Sequence[Points]) -> Drawing:
    """Draw groups of points, later ones on top. The ranges and labels are the caller's."""
    layers: list[Layer] = []
    names = []
    for places, colour, name, unit, faded, entry in groups:
        size, alpha = (2, 0.3) if faded else (3, 0.75) if len(places) < _SPARSE else (2, 0.55)
        layers.append(dots(places, colour, size, alpha) | {"unit": unit, "entry": entry})
        x, y = layers[-1]["points"].T
        if name and len(x) >= MIN_SPIKES and unit != UNASSIGNED:
            names.append(name_tag(name, np.median(x), np.quantile(y, 0.85), faded=faded))
    return {"dots": layers, "texts": names[::-1][:_MOST_NAMED]}


def by_unit(places: Array, labels: Array, most: int) -> list[Points]:
    """Return each unit's points, `most` in all: large units are thinned, small ones stay whole."""
    units, counts = np.unique(labels, return_counts=True)
    for rank, index in enumerate(np.argsort(counts)):
        counts[index] = min(counts[index], max(1, most // (len(units) - rank)))
        most -= counts[index]
    members = [np.flatnonzero(labels == unit) for unit in units]
    return [
        Points(places[rows[thinned(len(rows), count)]], unit_color(unit), str(unit), unit)
        for unit, rows, count in zip(units.tolist(), members, counts, strict=True)
    ]
