"""The tree of two-way splits that the adaptive method grows."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from bokeh.models import HoverTool, Range1d

from ...cluster.split_node import SplitNode
from ...cluster.splits import SplitTree
from ...core.arrays import Array
from ...core.curation import UNASSIGNED
from ...core.sorting import Sorting
from ..style import FONT, GREY, INK, Figure, figure, say_empty, unit_color, unit_name

_LEAF_PIXELS = 44
_LEVEL_CHARACTERS = 135  # fit across a figure


def split_tree(
    data: Sorting | SplitTree, *, group: int = 0, title: str = "", **options: Any
) -> Figure:
    """Draw every split, from left to right, with its best feature and the depth of its valley.

    Pointing at a node lists all the features that were chosen for it.

    Parameters
    ----------
    data : Sorting made with "adaptive", or a fitted SplitTree
    group : int
        The group of electrodes of a Sorting.
    title : str
    **options
        Those of `figure`.
    """
    tree = data.models.get(group) if isinstance(data, Sorting) else data
    if not isinstance(tree, SplitTree):
        return say_empty(figure(title, **options), 'No split tree here: sort with "adaptive"')
    labels, channels = tree.labels_, []
    if isinstance(data, Sorting) and data.spikes is not None:
        labels = data.labels[data.spikes.group_index == group]
        channels = [data.spikes.channel_names[c] for c in data.spikes.groups[group]]
    leaves = [node for node in tree.root_.walk() if not node.children]
    levels = dict(_levels(tree.root_))
    rows = {
        node: float(np.mean([leaves.index(n) for n in node.walk() if not n.children]))
        for node in levels
    }
    n_levels = max(levels.values()) + 1
    size: dict[str, Any] = {
        "height": 60 + _LEAF_PIXELS * len(leaves),
        "tools": "pan,wheel_zoom,reset,save",
    }
    plot = figure(title, **size | options)
    plot.update(
        x_range=Range1d(start=-0.1, end=n_levels),
        y_range=Range1d(start=len(leaves) - 0.4, end=-0.6),
    )
    plot.axis.visible = plot.grid.visible = False
    for node, x in levels.items():
        for child in node.children:
            y = [rows[node], rows[child], rows[child]]
            plot.line([x, x, x + 1], y, color=GREY, line_width=2)

    room = _LEVEL_CHARACTERS // n_levels
    chosen = {node: _features(node, channels) for node in levels}
    described = [_described(node, chosen[node][0], labels, room) for node in levels]
    colors, texts = zip(*described, strict=True)
    source = {
        "x": list(levels.values()),
        "y": list(rows.values()),
        "color": colors,
        "text": texts,
        "features": ["; ".join(names) for names in chosen.values()],
        "depth": [node.separation for node in levels],
    }
    dots = plot.scatter("x", "y", size=13, color="color", source=source)
    look: dict[str, Any] = {
        "text_font": {"value": FONT},
        "text_font_size": "11px",
        "text_color": INK,
    }
    plot.text("x", "y", "text", x_offset=11, text_baseline="middle", source=source, **look)
    tips = [("features", "@features"), ("deepest valley", "@depth{0.0} standard errors")]
    plot.add_tools(HoverTool(renderers=[dots], tooltips=tips))
    return plot


def _levels(node: SplitNode, level: int = 0) -> Iterator[tuple[SplitNode, int]]:
    yield node, level
    for child in node.children:
        yield from _levels(child, level + 1)


def _features(node: SplitNode, channels: Sequence[str]) -> list[str]:
    """Return the chosen features, with electrodes called by name where the names are known."""
    names = list(node.names[node.chosen])
    if len(channels) < 2:
        return names
    return [re.sub(r"(?<=electrode )\d+$", lambda n: channels[int(n[0]) - 1], x) for x in names]


def _described(node: SplitNode, best: str, labels: Array, room: int) -> tuple[str, str]:
    """Return a node's colour and its two lines of text, each of about `room` characters."""
    count = f"{len(node.members):,}"
    if node.children:
        best = best if len(best) <= room else f"{best[: room - 1]}…"
        return INK, f"{count}, valley {node.separation:.0f}\n{best}"
    if node.kind != "unit":
        return GREY, f"{node.kind}\n{count} events"
    own = labels[node.members]
    unit = int(np.bincount(own[own >= 0]).argmax()) if own.max() >= 0 else UNASSIGNED
    return unit_color(unit), f"{unit_name(unit)}\n{np.sum(own == unit):,} of {count}"
