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
    low, high, nan = (
        c and _rgba(c) for c in (mapper.low_color, mapper.high_color, mapper.nan_color)
    )
    shades = colors.ListedColormap(list(map(_rgba, mapper.palette)))
    norm = colors.LogNorm if isinstance(mapper, models.LogColorMapper) else colors.Normalize
    shades = shades.with_extremes(under=low, over=high, bad=nan)
    return ScalarMappable(norm(mapper.low, mapper.high), shades)


class Marks:
    """The properties of a glyph or an annotation, with one value for each row of its source."""

    def __init__(self, model: Any, plot: Any, scales: Any) -> None:
        self.model, self._plot, self._scales = getattr(model, "glyph", model), plot, scales
        source = getattr(model, "data_source", None) or getattr(model, "source", None)
        self._data = source.data if source else {"": [None]}
        self.n = max(map(len, self._data.values()), default=1)
        if hasattr(model, "view") and not isinstance(model.view.filter, models.AllIndices):
            raise refusal(model.view.filter)

    def __getitem__(self, name: str) -> Any:
        values, transform, _ = self._spec(name)
        if isinstance(transform, models.ContinuousColorMapper):
            return self._scales(transform).to_rgba(np.ma.masked_invalid(np.asarray(values, float)))
        if isinstance(transform, models.CategoricalColorMapper):
            shades = dict(zip(transform.factors, transform.palette, strict=False))
            return [shades.get(value, transform.nan_color) for value in values]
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

    def stroke(self) -> dict[str, Any]:
        """Return the width and the dashes of lines; the first row's dashes stand for all."""
        if "line_width" not in self.model.properties():
            return {"linewidths": np.zeros(self.n), "linestyle": "-"}
        widths, dashes = np.asarray(self["line_width"], float), self["line_dash"][0]
        dashes = _DASHES.get(dashes, (6, 4, 2, 4)) if isinstance(dashes, str) else dashes
        style = (0, [dash / (widths[0] or 1) for dash in dashes]) if len(dashes) else "-"
        return {"linewidths": POINTS * widths, "linestyle": style}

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
    """Draw a glyph or an annotation; return its artist, if it has just one, and its vertices."""
    kind = type(marks.model).__name__
    if kind in ("Text", "Label"):
        return None, _write(ax, marks)
    if kind == "Image":
        return None, _images(ax, marks)
    if kind == "Scatter":
        points = np.c_[marks.along("x"), marks.along("y")]
        if len(set(marks["marker"])) > 1 or (marker := marks["marker"][0]) not in _MARKERS:
            raise refusal(f"marker {' with '.join(sorted(set(marks['marker'])))}")
        is_open = marker in ("x", "cross", "dash")
        look = {"c": marks.paint("line" if is_open else "fill"), "marker": _MARKERS[marker]}
        look |= {} if is_open else {"edgecolors": marks.paint("line")}
        sizes = (POINTS * np.asarray(marks["size"], float)) ** 2
        return ax.scatter(*points.T, sizes, linewidths=marks.stroke()["linewidths"], **look), points
    if across := {"VSpan": "x", "HSpan": "y"}.get(kind) or _span_axis(marks.model):
        places = marks.along(across, "location" if kind == "Span" else "")
        step = 1 if across == "x" else -1
        look = {
            "colors": marks.paint("line"),
            "transform": getattr(ax, f"get_{across}axis_transform")(),
        }
        ends = np.stack(np.broadcast_arrays(places[:, None], [0, 1])[::step], axis=2)
        ax.add_collection(collections.LineCollection(ends, **look, **marks.stroke()), autolim=False)
        return None, np.c_[places, places * np.nan][:, ::step]
    is_line = "fill_color" not in marks.model.properties()
    shapes = _curves(marks, kind) if is_line else _outlines(marks, kind)
    look = {"edgecolors": marks.paint("line"), "facecolors": marks.paint("fill")} | marks.stroke()
    look = {key: each if key == "linestyle" else each[: len(shapes)] for key, each in look.items()}
    if is_line:
        artist: Any = collections.LineCollection(
            shapes, joinstyle="round", **look | {"facecolors": "none"}
        )
    else:
        paths = list(map(_closed, shapes))
        if all((each == each[0]).all() for key, each in look.items() if key != "linestyle"):
            paths = [Path.make_compound_path(*paths)]  # or hairlines would show between bars
            look = {key: each if key == "linestyle" else each[:1] for key, each in look.items()}
        artist = collections.PathCollection(paths, **look, transform=ax.transData)
    return ax.add_collection(artist, autolim=False), np.concatenate(list(shapes))


def legend_key(marks: Marks, row: int) -> Any:
    """Return what stands for a glyph in a legend."""
    line, fill = marks.paint("line")[row], marks.paint("fill")[row]
    if isinstance(marks.model, models.Scatter):
        marker = _MARKERS[marks["marker"][row]]
        return Line2D([], [], ls="", marker=marker, ms=4, mfc=fill[:3], mec=line)
    if fill[3]:
        return Patch(facecolor=fill, edgecolor=line)
    stroke = marks.stroke()
    return Line2D([], [], color=line, lw=stroke["linewidths"][row], ls=stroke["linestyle"])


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
    return str(getattr(text, "text", text) or "").replace("\u2060", "")


def _span_axis(model: Any) -> str | None:
    return {"height": "x", "width": "y"}[model.dimension] if type(model) is models.Span else None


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


def _write(ax: Any, marks: Marks) -> Array:
    label, points = marks.model, np.c_[marks.along("x"), marks.along("y")]
    is_label = isinstance(label, models.Label)
    is_screen = is_label and label.x_units == "screen"
    inks, grounds = marks.paint("text"), marks.paint("background_fill")
    names = "text text_font_size text_font_style text_align text_baseline x_offset y_offset angle"
    for point, ink, ground, *values in zip(
        points, inks, grounds, *map(marks.__getitem__, names.split()), strict=True
    ):
        text, size, style, align, baseline, dx, dy, angle = values
        if not is_label and (anchor := marks["anchor"][0]) != "auto":
            baseline, _, align = anchor.partition("_")
            align = align or "center"
        shift = np.array([dx, dy if is_label else -dy]) + (point if is_screen else 0)
        base = ax.transAxes if is_screen else ax.transData
        moved = transforms.offset_copy(base, ax.figure, *(POINTS * shift), units="points")
        look = {
            "ha": align,
            "va": _BASELINES.get(baseline, baseline),
            "rotation": np.degrees(angle),
        }
        look |= font(size, ink, style) | {"transform": moved, "clip_on": True, "in_layout": False}
        if as_typed(text) and np.isfinite(point).all():
            place = (0, 0) if is_screen else point
            look["bbox"] = {"fc": ground, "ec": "none", "pad": 0.5} if ground[3] else None
            ax.text(*place, as_typed(text), **look)
    return points


def _images(ax: Any, marks: Marks) -> Array:
    x, y, scale = marks.along("x"), marks.along("y"), marks._scales(marks.model.color_mapper)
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
