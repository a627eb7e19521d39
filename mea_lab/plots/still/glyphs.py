"""Bokeh's glyphs and annotations as Matplotlib's artists."""

import functools
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.property.vectorization import Field, Value
from matplotlib import collections, colors, font_manager, transforms
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from ...core.arrays import Array

POINTS = 2 / 3  # a pixel, which makes the labels of axes 8 pt
_MARKERS = {
    "circle": "o", "square": "s", "triangle": "^", "inverted_triangle": "v", "diamond": "d",
    "hex": "H", "star": "*", "x": "x", "cross": "+", "plus": "P", "dash": "_", "dot": ".",
}  # fmt: skip
_DASHES = {"solid": (), "dashed": (6, 6), "dotted": (2, 4), "dotdash": (2, 4, 6, 4)}
_BASELINES = {"middle": "center", "alphabetic": "baseline", "hanging": "top"}
_CIRCLE = np.linspace(0, 2 * np.pi, 49)


def refusal(what: object) -> ValueError:
    """Return the error for something that would be missing from the picture."""
    name = what if isinstance(what, str) else type(what).__name__
    return ValueError(
        f"Bokeh's {name} cannot be drawn without a browser. Hide it with visible=False, or draw it "
        "with lines, segments, markers, bars, patches or text."
    )


def color_scale(mapper: Any) -> ScalarMappable:
    """Return Matplotlib's twin of a linear or logarithmic colour mapper."""
    if not isinstance(mapper, models.LinearColorMapper | models.LogColorMapper):
        raise refusal(mapper)
    low, high = (each and _rgba(each) for each in (mapper.low_color, mapper.high_color))
    shades = colors.ListedColormap(list(map(_rgba, mapper.palette)))
    norm = colors.LogNorm if isinstance(mapper, models.LogColorMapper) else colors.Normalize
    whole = shades.with_extremes(under=low, over=high, bad=_rgba(mapper.nan_color))
    return ScalarMappable(norm(mapper.low, mapper.high), whole)


class Marks:
    """The properties of a glyph or an annotation, with one value for each row of its source."""

    def __init__(self, model: Any, plot: Any, scales: Any) -> None:
        self.model, self._plot, self.scales = getattr(model, "glyph", model), plot, scales
        source = getattr(model, "data_source", None) or getattr(model, "source", None)
        self._data = source.data if source else {"": [None]}
        self.n = max(map(len, self._data.values()), default=1)
        if hasattr(model, "view") and not isinstance(model.view.filter, models.AllIndices):
            raise refusal(model.view.filter)
        if model.x_range_name != "default":
            raise refusal("second x axis")

    def __getitem__(self, name: str) -> Any:
        values, transform, _ = self._spec(name)
        if isinstance(transform, models.ContinuousColorMapper):
            return self.scales(transform).to_rgba(np.ma.masked_invalid(np.asarray(values, float)))
        if transform:
            raise refusal(transform)
        return values

    def along(self, axis: str, name: str = "") -> Array:
        """Return places along "x" or "y"; the middle of the first category is 0.5."""
        values, transform, units = self._spec(name or axis)
        if units == "screen" or not isinstance(transform, models.Dodge | None):
            raise refusal(transform or f"{type(self.model).__name__} in screen units")
        if factors := getattr(getattr(self._plot, f"{axis}_range"), "factors", None):
            places = {factor: place + 0.5 for place, factor in enumerate(factors)}
            values = [places.get(v, np.nan) if isinstance(v, str | tuple) else v for v in values]
        return np.asarray(values, float) + (transform.value if transform else 0)

    def paint(self, kind: str) -> Array:
        """Return the "line", "fill" or "text" colour of each row, shape (n, 4)."""
        if f"{kind}_color" not in self.model.properties():
            return np.zeros((self.n, 4))
        rgba = np.array([_rgba(c) for c in self[f"{kind}_color"]]).reshape(-1, 4)
        rgba[:, 3] *= np.asarray(self[f"{kind}_alpha"], float)
        return rgba

    def stroke(self) -> tuple[Array, Any]:
        """Return the width of each line in points, and the first one's dashes."""
        if "line_width" not in self.model.properties():
            return np.zeros(self.n), "-"
        widths, dashes = np.asarray(self["line_width"], float), self["line_dash"][0]
        dashes = _DASHES.get(dashes, (6, 4, 2, 4)) if isinstance(dashes, str) else dashes
        style = (0, [dash / (widths[0] or 1) for dash in dashes]) if len(dashes) else "-"
        return POINTS * widths, style

    def _spec(self, name: str) -> tuple[Any, Any, Any]:
        spec = self.model.lookup(name).get_value(self.model)
        if isinstance(spec, Field) and spec.field not in self._data:
            raise ValueError(f"The figure draws a column {spec.field!r} that its data lack.")
        if hasattr(spec, "expr"):
            raise refusal(spec.expr)
        value = spec.value if isinstance(spec, Value) else spec
        values = self._data[spec.field] if isinstance(spec, Field) else [value] * self.n
        transform = getattr(spec, "transform", None)
        transform = transform if isinstance(transform, models.Transform) else None
        return values, transform, getattr(spec, "units", None)


def draw(ax: Any, marks: Marks) -> tuple[Any, Array]:
    """Draw a glyph or an annotation; return its artist, if it may be an image, and its vertices."""
    kind = type(marks.model).__name__
    special = {"Text": _texts, "Label": _texts, "Image": _images}
    special |= dict.fromkeys(("Span", "VSpan", "HSpan"), _spans)
    if kind in special:
        return None, special[kind](ax, marks)
    if kind == "Scatter":
        return _markers(ax, marks)
    widths, dashes = marks.stroke()
    look = {"edgecolors": marks.paint("line"), "linewidths": widths}
    if "fill_color" not in marks.model.properties():
        shapes = _curves(marks, kind)
        artist: Any = collections.LineCollection(shapes, joinstyle="round")
    else:
        shapes, look["facecolors"] = _outlines(marks, kind), marks.paint("fill")
        paths = list(map(_closed, shapes))
        if all((each == each[0]).all() for each in look.values()):
            paths = [Path.make_compound_path(*paths)]  # or hairlines would show between bars
        artist = collections.PathCollection(paths, transform=ax.transData)
    artist.set(linestyle=dashes, **{key: look[key][: len(artist.get_paths())] for key in look})
    return ax.add_collection(artist, autolim=False), np.concatenate(list(shapes))


def legend_key(marks: Marks, row: int) -> Any:
    """Return what stands for a glyph in a legend."""
    line, fill = marks.paint("line")[row], marks.paint("fill")[row]
    if isinstance(marks.model, models.Scatter):
        marker = _MARKERS[marks["marker"][row]]
        return Line2D([], [], ls="", marker=marker, ms=4, mfc=fill[:3], mec=line)
    if fill[3]:
        return Patch(facecolor=fill, edgecolor=line)
    widths, dashes = marks.stroke()
    return Line2D([], [], color=line, lw=widths[row], ls=dashes)


def font(size: str, color: Any, style: str = "normal") -> dict[str, Any]:
    """Return the properties of a text, which is never taken for TeX."""
    number = float(size.rstrip("pxtrem"))
    pixels = number * {"pt": 4 / 3, "em": 13}.get(size[-2:], 1)
    look = {"size": POINTS * pixels, "color": _rgba(color), "family": _families()}
    look |= {"weight": "bold" if "bold" in style else "normal"}
    look |= {"style": "italic" if "italic" in style else "normal"}
    return look | {"usetex": False, "parse_math": False}


def as_typed(text: Any) -> str:
    """Return a text without the joiners of `style.plain`."""
    return ("" if text is None else str(getattr(text, "text", text))).replace("\u2060", "")


def _markers(ax: Any, marks: Marks) -> tuple[Any, Array]:
    points, (marker, *others) = np.c_[marks.along("x"), marks.along("y")], set(marks["marker"])
    if others or marker not in _MARKERS:
        raise refusal("column of markers" if others else f"marker {marker!r}")
    look = {"c": marks.paint("fill"), "edgecolors": marks.paint("line")}
    look = {"c": look["edgecolors"]} if marker in ("x", "cross", "dash") else look
    look |= {"s": (POINTS * np.asarray(marks["size"], float)) ** 2, "linewidths": marks.stroke()[0]}
    known = np.isfinite(points).all(axis=1)
    look = {key: each[known] for key, each in look.items()}
    return ax.scatter(*points[known].T, marker=_MARKERS[marker], **look), points


def _spans(ax: Any, marks: Marks) -> Array:
    model, (widths, dashes) = marks.model, marks.stroke()
    is_upright = isinstance(model, models.VSpan) or getattr(model, "dimension", "") == "height"
    places = marks.along("x" if is_upright else "y", "location" * isinstance(model, models.Span))
    for place, color, width in zip(places, marks.paint("line"), widths, strict=True):
        (ax.axvline if is_upright else ax.axhline)(place, color=color, lw=width, ls=dashes)
    return np.c_[places, places * np.nan][:, :: 1 if is_upright else -1]


def _curves(marks: Marks, kind: str) -> Any:
    """Return the vertices of each line of a glyph."""
    if kind == "MultiLine":
        return [np.c_[x, y].astype(float) for x, y in zip(marks["xs"], marks["ys"], strict=True)]
    if kind == "Segment":
        ends = [marks.along(name[0], name) for name in ("x0", "y0", "x1", "y1")]
        return np.column_stack(ends).reshape(-1, 2, 2)
    if kind not in ("Line", "Step"):
        raise refusal(kind)
    x, y = marks.along("x"), marks.along("y")
    if kind == "Step":
        turns = {"before": x[:-1], "after": x[1:], "center": (x[:-1] + x[1:]) / 2}
        x, y = np.r_[x[0], np.repeat(turns[marks.model.mode], 2), x[-1]], np.repeat(y, 2)
    return [np.c_[x, y]]


def _outlines(marks: Marks, kind: str) -> Any:
    """Return the vertices of each filled shape of a glyph."""
    x, y = (functools.partial(marks.along, axis) for axis in "xy")
    match kind:
        case "Patches":
            return _curves(marks, "MultiLine")
        case "Patch":
            return _curves(marks, "Line")
        case "VArea":
            return [np.r_[np.c_[x(), y("y1")], np.c_[x(), y("y2")][::-1]]]
        case "HArea":
            return [np.r_[np.c_[x("x1"), y()], np.c_[x("x2"), y()][::-1]]]
        case "Circle":
            around = x("radius")[:, None, None] * np.c_[np.cos(_CIRCLE), np.sin(_CIRCLE)]
            return np.c_[x(), y()][:, None] + around
        case "Quad":
            sides = x("left"), x("right"), y("bottom"), y("top")
        case "VBar":
            sides = x() - x("width") / 2, x() + x("width") / 2, y("bottom"), y("top")
        case "HBar":
            sides = x("left"), x("right"), y() - y("height") / 2, y() + y("height") / 2
        case "Block":
            sides = x(), x() + x("width"), y(), y() + y("height")
        case "Rect" if not any(marks["angle"]):
            wide, high = x("width") / 2, y("height") / 2
            sides = x() - wide, x() + wide, y() - high, y() + high
        case _:
            raise refusal(kind)
    corners = np.column_stack(sides)[:, [0, 2, 1, 2, 1, 3, 0, 3]].reshape(-1, 4, 2)
    corners[np.isnan(corners).any(axis=(1, 2))] = np.nan
    return corners


def _closed(vertices: Array) -> Path:
    """Return a shape as a path; NaN parts it into several."""
    is_known = np.isfinite(vertices).all(axis=1)
    if is_known.all():
        return Path(np.r_[vertices, vertices[:1]], closed=len(vertices) > 0)
    parts = np.split(vertices, np.flatnonzero(~is_known))
    return Path.make_compound_path(*(_closed(p[k > 0 :]) for k, p in enumerate(parts)))


def _texts(ax: Any, marks: Marks) -> Array:
    points = np.c_[marks.along("x"), marks.along("y")]
    is_label = isinstance(marks.model, models.Label)
    is_screen = is_label and marks.model.x_units == "screen"
    if not is_label and marks["anchor"][0] != "auto":
        raise refusal("anchor of a text (use text_align and text_baseline)")
    names = "text text_font_size text_font_style text_align text_baseline x_offset y_offset angle"
    columns = [marks.paint("text"), marks.paint("background_fill")]
    for point, *row in zip(points, *columns, *(marks[name] for name in names.split()), strict=True):
        ink, ground, text, size, style, align, baseline, dx, dy, angle = row
        dx, dy = POINTS * (np.array([dx, dy if is_label else -dy]) + (point if is_screen else 0))
        base, place = (ax.transAxes, (0, 0)) if is_screen else (ax.transData, point)
        look = font(size, ink, style) | {"ha": align, "va": _BASELINES.get(baseline, baseline)}
        look["transform"] = transforms.offset_copy(base, ax.figure, dx, dy, "points")
        look["bbox"] = {"fc": ground, "ec": "none", "pad": 0.5} if ground[3] else None
        look |= {"rotation": np.degrees(angle), "clip_on": True, "zorder": 3 if is_label else 1}
        if np.isfinite(point).all():
            ax.text(*place, as_typed(text), **look)
    return points


def _images(ax: Any, marks: Marks) -> Array:
    x, y, scale = marks.along("x"), marks.along("y"), marks.scales(marks.model.color_mapper)
    extents = np.c_[x, x + marks.along("x", "dw"), y, y + marks.along("y", "dh")]
    if (marks.model.origin, marks.model.anchor) != ("bottom_left", "bottom_left"):
        raise refusal("Image with an origin or an anchor")
    for image, extent in zip(marks["image"], extents, strict=True):
        look = {"origin": "lower", "aspect": "auto", "interpolation": "nearest", "zorder": 1}
        ax.imshow(scale.to_rgba(np.ma.masked_invalid(image)), extent=extent, **look)
    return extents[:, [0, 2, 1, 3]].reshape(-1, 2)


def _rgba(color: Any) -> Any:
    return color if isinstance(color, np.ndarray) else _parsed(color)


@functools.lru_cache(1024)
def _parsed(color: Any) -> tuple[float, ...]:
    if isinstance(color, str) and color.startswith("rgb"):
        color = tuple(map(float, color[color.index("(") + 1 : -1].split(",")))
    if isinstance(color, tuple):
        return (*(part / 255 for part in color[:3]), *(color[3:] or (1,)))
    return colors.to_rgba(color.to_hex() if hasattr(color, "to_hex") else color or "none")


@functools.cache
def _families() -> list[str]:
    """Return Arial or its like, if installed, and Matplotlib's own font for what that lacks."""
    installed = {each.name for each in font_manager.fontManager.ttflist}
    return [
        *[name for name in ("Arial", "Liberation Sans") if name in installed][:1],
        "DejaVu Sans",
    ]
