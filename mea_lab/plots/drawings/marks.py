"""What a drawing is made of.

A drawing is a dict. "x" and "y" are the ranges in sight, "xLabel" and "yLabel" name them, and
"xTicks" and "yTicks", if given, are pairs of a place and its text. "boxes", "lines", "dots" and
"texts" are lists of what the functions below return, drawn in that order. A layer with an "entry"
is listed in the legend under that name. Sizes and widths are pixels.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ..style import INK, MUTED, number

Drawing: TypeAlias = dict[str, Any]
Layer: TypeAlias = dict[str, Any]
DECADES = tuple(enumerate(["1", "10", "100", "1k", "10k", "100k"]))  # ticks for logarithms


def boxes(sides: ArrayLike, colour: str, alpha: float = 1) -> Layer:
    """Return rectangles from their left, right, bottom and top, shape (n, 4)."""
    return {"sides": np.reshape(sides, (-1, 4)).astype(float), "colour": colour, "alpha": alpha}


def lines(x: Array, y: Array, colour: str, width: float = 1, alpha: float = 1) -> Layer:
    """Return curves, shape (n, m), over the same x, shape (m,). NaN leaves a gap."""
    heights = np.atleast_2d(y).astype(np.float32)
    return {"x": x, "y": heights, "colour": colour, "width": width, "alpha": alpha}


def rules(ends: ArrayLike, colour: str, *, dashed: bool = False) -> Layer:
    """Return straight lines from their two x and two y, shape (n, 4)."""
    x, y = np.reshape(ends, (-1, 2, 2)).transpose(1, 0, 2).astype(float)
    return lines(joined(x), joined(y), colour) | {"dashed": dashed}


def dots(points: Array, colour: str, size: float, alpha: float = 1, *, ring: bool = False) -> Layer:
    """Return points, shape (n, 2), without those that have a NaN."""
    known = points[~np.isnan(points).any(axis=1)]
    return {"points": known, "colour": colour, "size": size, "alpha": alpha, "ring": ring}


def text(words: str, x: float, y: float, anchor: str, colour: str = MUTED) -> Layer:
    """Return a text whose `anchor`, from "top left" to "bottom right", lies at a point.

    Where texts would touch, the canvas leaves the later one out.
    """
    baseline, align = anchor.split()
    look = {"align": align, "baseline": baseline, "colour": colour, "bold": False, "lift": 0}
    return {"text": words, "x": float(x), "y": float(y)} | look


def name_tag(words: str, x: float, y: float, *, faded: bool = False) -> Layer:
    """Return a text a little above a point, on a ground that keeps it legible among dots."""
    tag = text(words, x, y, "middle center", MUTED if faded else INK)
    return tag | {"bold": not faded, "lift": 12}


def scale_bar(words: str, right: float, bottom: float, wide: float, high: float = 0) -> Drawing:
    """Return a bar that reaches left from a corner, or up, or both, with words before it."""
    x, y = np.array([right - wide, right, right]), np.array([bottom, bottom, bottom + high])
    label = text(f"{words}  ", x[0], bottom, "bottom right", INK)
    return {"lines": [lines(x, y, INK, 2)], "texts": [label]}


def distance_bar(places_um: Array, reach_um: float = 0) -> Drawing:
    """Return a scale bar below a map of things, shape (n, 2), whose y runs downwards."""
    size = np.ptp(places_um, axis=0).max() + 2 * reach_um
    right, bottom = places_um.max(axis=0) + reach_um
    length = round_step(size, 5)
    return scale_bar(f"{number(length)} µm", right, bottom + 0.11 * size, length)


def joined(rows: Array) -> Array:
    """Return curves, shape (..., n, m), each after the other with a gap: (..., n * (m + 1))."""
    *first, n, m = rows.shape
    gapped = np.full((*first, n, m + 1), np.nan, np.result_type(rows, np.float32))
    gapped[..., :m] = rows
    return gapped.reshape(*first, n * (m + 1))


def round_step(length: float, n_steps: float) -> float:
    """Return 1, 2 or 5 times a power of ten, which cuts a length into about so many steps."""
    rough = (length or 1) / n_steps
    power = 10 ** np.floor(np.log10(rough))
    return float(next(f * power for f in (1, 2, 5, 10) if f * power >= 0.8 * rough))


def span_ticks(spans: Array, places: Array, step: float) -> list[tuple[float, str]]:
    """Return ticks for an axis on which spans of values, shape (n, 2), begin at `places`."""
    return [
        (float(place + value - start), number(value))
        for (start, stop), place in zip(spans, places, strict=False)
        for value in step * np.arange(np.ceil(start / step), stop / step)
    ]
