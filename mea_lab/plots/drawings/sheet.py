"""Any drawing as a Bokeh figure."""

from itertools import chain
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import value

from ..style import FONT, PAPER, Figure, add_legend, figure, fit, plain
from .marks import Drawing, Layer, joined

_STRANDS = 8  # a layer's curves are joined into so many: far less to send, and still shaded
_MOST_ROUND = 4000  # dots; beyond that squares look round, and are drawn several times as fast
_TEXT_LOOK = "text_align text_baseline text_color text_font_style y_offset background_fill_alpha"
_GLYPHS = {
    "boxes": (models.Quad, ["left", "right", "bottom", "top"]),
    "lines": (models.MultiLine, ["xs", "ys"]),
    "dots": (models.Scatter, ["x", "y"]),
    "texts": (models.Text, ["x", "y", "text", *_TEXT_LOOK.split()]),
}


class Sheet:
    """A figure that shows one drawing after another, with a renderer for each layer."""

    def __init__(self, plot: Figure) -> None:
        self.plot = plot
        self._renderers: dict[str, list[Any]] = {kind: [] for kind in _GLYPHS}

    def show(self, drawing: Drawing) -> dict[str, list[Any]]:
        """Draw in place, and return the renderers of each entry. Ranges that it lacks stay."""
        entries: dict[str, list[Any]] = {}
        is_dense = sum(len(layer["points"]) for layer in drawing.get("dots", ())) > _MOST_ROUND
        own = set(chain(*self._renderers.values()))
        for kind, renderers in self._renderers.items():
            (glyph, columns), layers = _GLYPHS[kind], drawing.get(kind, [])
            layers = [layers] if layers and kind == "texts" else layers
            for _ in layers[len(renderers) :]:
                fields = glyph(**{column: column for column in columns})
                renderers.append(
                    models.GlyphRenderer(glyph=fields, data_source=models.ColumnDataSource())
                )
            for renderer, layer in zip(renderers, layers, strict=False):
                values, look = _translated(kind, layer, is_dense)
                _fill(renderer, dict(zip(columns, values, strict=True)), look)
                if kind != "texts" and layer.get("entry"):
                    entries.setdefault(layer["entry"], []).append(renderer)
            for spare in renderers[len(layers) :]:
                _fill(spare, {column: [] for column in columns}, {})
        others = [each for each in self.plot.renderers if each not in own]
        self.plot.renderers = [*others, *chain(*self._renderers.values())]
        for name in "xy":
            self._rule(name, drawing)
        return entries

    def _rule(self, name: str, drawing: Drawing) -> None:
        axis, ticks = getattr(self.plot, f"{name}axis")[0], drawing.get(f"{name}Ticks")
        if name in drawing:
            fit(getattr(self.plot, f"{name}_range"), drawing[name][0], drawing[name][1], 0)
        if f"{name}Label" in drawing:
            axis.axis_label = plain(drawing[f"{name}Label"])
        if ticks is not None:
            name_ticks(axis, dict(ticks))
            axis.visible, getattr(self.plot, f"{name}grid").visible = bool(ticks), False


def drawn(drawing: Drawing, title: str = "", **options: Any) -> Figure:
    """Return a new figure of a drawing. The `options` of `figure` overrule its frame."""
    inside, frame = dict(drawing), {}
    for name in "xy":
        frame[f"{name}_label"] = inside.pop(f"{name}Label", "")
        if name in inside:
            frame[f"{name}_range"] = tuple(map(float, inside.pop(name)))
    if entries := Sheet(plot := figure(title, **frame | options)).show(inside):
        add_legend(plot, entries.items())
    return plot


def name_ticks(axis: Any, names: dict[Any, Any]) -> None:
    """Give an axis a tick at each key, labelled with its value."""
    if not isinstance(axis.ticker, models.FixedTicker):
        axis.ticker = models.FixedTicker()
    axis.ticker.ticks = ticks = [round(float(place), 6) for place in names]
    axis.major_label_overrides = dict(zip(ticks, map(plain, names.values()), strict=True))


def _fill(renderer: Any, data: dict[str, Any], look: Layer) -> None:
    """Change only what differs, since each change is sent to the page and drawn there."""
    if not all(_is_same(each, renderer.data_source.data.get(k)) for k, each in data.items()):
        renderer.data_source.data = data
    renderer.glyph.update(
        **{k: new for k, new in look.items() if getattr(renderer.glyph, k) != new}
    )


def _is_same(new: Any, old: Any) -> bool:
    if isinstance(new, list):
        return isinstance(old, list) and len(new) == len(old) and all(map(_is_same, new, old))
    return np.array_equal(new, old, equal_nan=isinstance(new, np.ndarray) and old is not None)


def _translated(kind: str, layer: Any, is_dense: bool) -> tuple[Any, Layer]:
    """Return the columns of a layer's source, and the properties of its glyph."""
    if kind == "texts":
        rows = [
            (t["x"], t["y"], plain(t["text"]), t["align"], t["baseline"], t["colour"],
             "bold" if t["bold"] else "normal", -t["lift"], 0.8 * bool(t["lift"]))
            for t in layer
        ]  # fmt: skip
        look = {"text_font": value(FONT), "text_font_size": "11px", "background_fill_color": PAPER}
        return map(list, zip(*rows, strict=True)), look
    colour, alpha = layer["colour"], layer["alpha"]
    fill = {"fill_color": colour, "fill_alpha": alpha, "line_color": None}
    if kind == "boxes":
        return layer["sides"].T.copy(), fill
    if kind == "dots":
        look = fill | {"fill_color": None, "line_color": colour} if layer["ring"] else fill
        size, marker = (3, "square") if is_dense else (layer["size"] + 1.5, "circle")
        return layer["points"].T.copy(), look | {"size": size, "marker": marker}
    strands = [layer["y"][k::_STRANDS] for k in range(min(_STRANDS, len(layer["y"])))]
    xs = [joined(np.broadcast_to(layer["x"], each.shape)) for each in strands]
    look = {"line_color": colour, "line_alpha": alpha, "line_width": layer["width"]}
    look["line_dash"] = [2, 3] if layer.get("dashed") else []
    return (xs, list(map(joined, strands))), look
