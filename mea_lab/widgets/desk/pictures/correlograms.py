"""The correlograms of the units on the desk."""

from typing import Any

import numpy as np

from ....metrics.evidence.lags import BINS_A_SIDE, suited_window_ms
from ....metrics.trains import REFRACTORY_MS, correlogram
from ....plots.style import GREY
from ..focus import MOST_SHOWN, Focus

WINDOWS_MS = (10, 25, 50, 100, 250, 500, 1000)
BINS_MS = (0.2, 0.5, 1, 2, 5, 10, 20, 50)
_BINS_A_SIDE = (2, 100)  # the fewest and the most


def picture(focus: Focus, window_ms: float | None, bin_ms: float | None) -> dict[str, Any]:
    """Return a tile for each unit, and for the first with each other one.

    Two units have theirs in a row, and more get a second row. None leaves the window or the bin
    to the rates.
    """
    shown = focus.shown[:MOST_SHOWN]
    window = window_ms or suited_window_ms([each.group.train for each in shown])
    fewest, most = _BINS_A_SIDE
    width = float(np.clip(bin_ms or window / BINS_A_SIDE, window / most, window / fewest))
    observed_s, tiles = focus.sorting._observed_s() or np.nan, []
    pairs = [(each, each) for each in shown] + [(shown[0], each) for each in shown[1:]]
    for first, second in pairs:
        is_own, column = first is second, shown.index(second)
        place = (0, 2 * column if is_own else 1) if len(shown) <= 2 else (int(not is_own), column)
        others = None if is_own else second.group.train
        counts, edges = correlogram(first.group.train, others, window_ms=window, bin_ms=width)
        tiles.append(
            {
                "row": place[0],
                "column": place[1],
                "name": first.name if is_own else f"{first.name} → {second.name}",
                "colour": first.colour if is_own else GREY,
                "counts": counts,
                "chance": len(first.group) * len(second.group) * width / 1000 / observed_s,
            }
        )
    return {"tiles": tiles, "window": edges[-1], "bin": width, "refractory": REFRACTORY_MS}
