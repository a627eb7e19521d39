"""Histograms of the times between spikes, with the refractory period shaded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...metrics.evidence.lags import BINS_A_SIDE, suited_window_ms
from ...metrics.trains import REFRACTORY_MS, correlogram, intervals_ms
from ..style import ALARM, GREY, INK, LINE, number
from .marks import Drawing, boxes, round_step, rules, text

_FEWEST_INTERVALS = 10


class Train(NamedTuple):
    """Ascending times in seconds, and how their unit is shown."""

    times: Array
    name: str
    colour: str


class Tile(NamedTuple):
    """A histogram, and the count that each bin would have by `chance`."""

    counts: Array
    edges: Array
    name: str
    colour: str
    chance: float = np.nan


def lag_tile(
    first: Train, second: Train, window_ms: float, observed_s: float, bin_ms: float | None = None
) -> Tile:
    """Count the spikes of `second` at each lag after those of `first`, which may be itself."""
    width, is_own = bin_ms or window_ms / BINS_A_SIDE, first is second
    others = None if is_own else second.times
    counts, edges = correlogram(first.times, others, window_ms=window_ms, bin_ms=width)
    chance = len(first.times) * len(second.times) * width / 1000 / (observed_s or np.nan)
    look = (first.name, first.colour) if is_own else (f"{first.name} → {second.name}", GREY)
    return Tile(counts, edges, *look, chance)


def filled_window_ms(trains: Sequence[Array]) -> float:
    """Return a window that suits the rates, and holds some intervals however slow the first is."""
    needed = np.sort(intervals_ms(trains[0]))[:_FEWEST_INTERVALS].max(initial=0)
    window = suited_window_ms(trains)
    return window if needed < window else round_step(1.5 * needed, 1)


def histogram(tile: Tile) -> Drawing:
    """Draw one tile, with an axis of counts."""
    top, edges = 1.05 * max(1, tile.counts.max()), tile.edges
    note = text("none here", edges.mean(), top / 2, "middle center")
    drawing = _bars({(0, 0): tile}, 0, [1], top, REFRACTORY_MS)
    return drawing | {"x": edges[[0, -1]], "y": (0, top), "texts": [note] * (not tile.counts.any())}


def tiled(
    tiles: dict[tuple[int, int], Tile], row_pixels: float, refractory: float = REFRACTORY_MS
) -> Drawing:
    """Draw tiles with the same bins at their row and column, each as high as its largest count.

    Rows are about `row_pixels` high, some of which their names take.
    """
    n_rows, n_columns = (np.max(list(tiles), axis=0) + 1).tolist()
    left, right = next(iter(tiles.values())).edges[[0, -1]]
    pitch, top = 1.08 * (right - left), 1 - 14 / row_pixels
    gains = [top / max(1, tile.counts.max()) for tile in tiles.values()]
    names, sizes, floors = [], [], []
    for (row, column), tile in tiles.items():
        ends, most = (left + column * pitch, right + column * pitch), tile.counts.max()
        names.append(text(tile.name, ends[0], top - row, "bottom left", INK))
        size = "max " * (n_columns < 3) + f"{most}" if most else "none"
        sizes.append(text(size, ends[1], top - row, "bottom right"))
        floors.append((*ends, -row, -row))
    drawing = _bars(tiles, pitch, gains, top, refractory)
    lags = np.array([-0.6, 0, 0.6]) * right
    return drawing | {
        "x": (left - 0.04 * pitch, left + (n_columns - 0.04) * pitch),
        "y": (1 - n_rows, 1),
        "xTicks": [(c * pitch + lag, number(lag)) for c in range(n_columns) for lag in lags],
        "yTicks": [],
        "lines": [rules(floors, LINE), *drawing["lines"]],
        "texts": names + sizes,
    }


def _bars(
    tiles: dict[tuple[int, int], Tile], pitch: float, gains: list[float], top: float, short: float
) -> Drawing:
    """Draw the counts times their gains. Bars of one colour are one layer, which is quicker."""
    bars: dict[str, list[Array]] = {}
    shades, chances = [], []
    for ((row, column), tile), gain in zip(tiles.items(), gains, strict=True):
        x, floor = tile.edges + column * pitch, np.full(len(tile.counts), -row)
        sides = np.column_stack([x[:-1], x[1:], floor, floor + gain * tile.counts])
        bars.setdefault(tile.colour, []).append(sides)
        start = max(x[0], column * pitch - short) if tile.edges[0] == -tile.edges[-1] else x[0]
        shades.append((start, min(x[-1], column * pitch + short), -row, top - row))
        if (level := gain * tile.chance) <= top:
            chances.append((x[0], x[-1], level - row, level - row))
    layers = [boxes(np.concatenate(sides), colour) for colour, sides in bars.items()]
    dashes = rules(chances, INK, dashed=True)
    return {"boxes": [*layers, boxes(shades, ALARM, 0.22)], "lines": [dashes]}
