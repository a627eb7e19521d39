"""The correlograms of the units on the desk."""

import numpy as np

from ....metrics.evidence.lags import BINS_A_SIDE, suited_window_ms
from ....plots.drawings.lags import Train, lag_tile, tiled
from ....plots.drawings.marks import Drawing
from ..focus import MOST_SHOWN, Focus

WINDOWS_MS = (10, 25, 50, 100, 250, 500, 1000)
BINS_MS = (0.2, 0.5, 1, 2, 5, 10, 20, 50)
_BINS_A_SIDE = (2, 100)  # the fewest and the most
_PIXELS = 90  # of height, in a small window


def picture(focus: Focus, window_ms: float | None, bin_ms: float | None) -> Drawing:
    """Return a tile for each unit, and for the first with each other one.

    Two units have theirs in a row, and more get a second row. None leaves the window or the bin
    to the rates.
    """
    shown = focus.shown[:MOST_SHOWN]
    window = window_ms or suited_window_ms([each.group.train for each in shown])
    fewest, most = _BINS_A_SIDE
    width = float(np.clip(bin_ms or window / BINS_A_SIDE, window / most, window / fewest))
    trains = [Train(each.group.train, each.name, each.colour) for each in shown]
    observed_s, tiles, is_one_row = focus.sorting._observed_s(), {}, len(trains) <= 2
    for k, train in enumerate(trains):
        tiles[0, 2 * k if is_one_row else k] = lag_tile(train, train, window, observed_s, width)
    for k, train in enumerate(trains[1:], 1):
        tiles[int(not is_one_row), k] = lag_tile(trains[0], train, window, observed_s, width)
    drawing = tiled(tiles, _PIXELS if is_one_row else _PIXELS / 2)
    return drawing | {
        "window": tiles[0, 0].edges[-1],
        "bin": width,
        "xLabel": "ms" * (len(tiles) == 1),
    }
