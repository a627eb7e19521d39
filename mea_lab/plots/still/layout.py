"""Where the figures of a layout lie. Controls, and texts outside figures, take no room."""

from typing import Any

import numpy as np
from bokeh.models import Plot, Row, Spacer, Tabs

from ...core.arrays import Array


def own_width(layout: Any) -> float | None:
    """Return how wide a layout is, or None if it fills the room that it is given."""
    if isinstance(layout, Plot):
        return layout.width if layout.sizing_mode in (None, "fixed", "stretch_height") else None
    widths: Any = [own_width(each) for each in _children(layout) if not isinstance(each, Spacer)]
    if not widths or None in widths:
        return None
    return sum(widths) if isinstance(layout, Row) else max(widths)


def boxes(layout: Any, width: float, height: float = 300) -> list[tuple[Any, Array]]:
    """Return each figure with its left, top, right and bottom; `height` is for those without."""
    children, height = _children(layout), layout.height or height
    if isinstance(layout, Plot):
        own = own_width(layout) or width
        return [(layout, min(1, width / own) * np.array([0, 0, own, height]))]
    found: list[tuple[Any, Array]] = []
    is_row, left = isinstance(layout, Row), 0.0
    for child, room in zip(children, _shared(children, width), strict=True):
        top = 0 if is_row else max((box[3] for _, box in found), default=0)
        inside = boxes(child, room if is_row else width, height)
        found += [(plot, box + [left, top] * 2) for plot, box in inside]
        left += room * is_row
    return found


def _shared(row: list[Any], width: float) -> Array:
    """Return the widths in a row: those without their own share the rest, as CSS's flex does."""
    widths = np.array([own_width(each) or 0 for each in row], float)
    flex = [each.styles.get("flex", "") if isinstance(each.styles, dict) else "" for each in row]
    shares = (widths == 0) * np.array([int(f[0]) if f[:1].isdigit() else 1 for f in flex])
    is_needed = [not isinstance(each, Spacer) for each in row]
    rest = max(width - widths.sum(), width / 3 * shares[is_needed].any())
    widths += rest * shares / (shares.sum() or 1)
    return widths * min(1, width / (widths.sum() or 1))


def _children(layout: Any) -> list[Any]:
    """Return what takes room in a layout; a grid's rows become Rows."""
    if isinstance(layout, Tabs):
        return [tab.child for tab in layout.tabs[layout.active : layout.active + 1]]
    children = getattr(layout, "children", [layout.child] if hasattr(layout, "child") else [])
    if children and isinstance(children[0], tuple):
        cells = {(row, column): child for child, row, column, *_ in children}
        rows, columns = map(range, np.max(list(cells), axis=0) + 1)
        return [Row(children=[cells.get((r, c), Spacer()) for c in columns]) for r in rows]
    return [c for c in children if c.visible and (isinstance(c, Plot | Spacer) or _children(c))]
