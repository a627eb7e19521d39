"""One Bokeh figure as Matplotlib's axes: ranges, ticks, titles, legends and colour bars."""

import functools
import textwrap
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.enums import RenderLevel
from matplotlib import ticker
from matplotlib.transforms import Bbox, offset_copy

from ...core.arrays import Array
from ...core.checks import warn
from ..style import GREY, INK, number
from .glyphs import POINTS, Marks, as_typed, color_scale, draw, font, legend_key, refusal

_MOST_VERTICES = 10_000  # beyond which a figure's clouds are an image; a marker counts as four
_LETTER = 0.55 / POINTS  # pixels of width for each point of a font's size, on average
_TIGHT = {"frameon": False, "borderpad": 0, "borderaxespad": 0.2, "columnspacing": 0.8}
_TIGHT |= {"handlelength": 1.3, "handletextpad": 0.5, "labelspacing": 0.3}
_SIDES = {"left": "left", "right": "right", "below": "bottom", "above": "top"}


class Panel:
    """A figure in its box, which is (left, bottom, right, top) on Matplotlib's `page`."""

    def __init__(self, page: Any, plot: Any, box: Array) -> None:
        self.plot, self.box, self.frame = (
            plot,
            box,
            box + np.array([1, 1, -1, -1]) * 0.1 * np.tile(box[2:] - box[:2], 2),
        )
        self.ax = ax = page.add_axes((0, 0, 1, 1), facecolor="none", axisbelow=True)
        ax.set(xscale=_scale(plot.x_scale), yscale=_scale(plot.y_scale), autoscale_on=False)
        ax.spines[:].set_visible(False)
        self._axes, self._scales = {"default": ax}, functools.cache(color_scale)
        self._axes |= {name: ax.twinx() for name in plot.extra_y_ranges}
        for each in self._axes.values():
            each.set_frame_on(each is ax)
            each.tick_params(which="both", **_shown(None, False, False), grid_alpha=0)
        self.extents: dict[Any, list[Array]] = {}
        self._rulers: list[tuple[Any, str]] = []
        self._beside: list[Any] = []
        self._draw_glyphs()
        for side in (*_SIDES, "center"):
            for model in getattr(plot, side):
                if model.visible and not isinstance(model, models.Grid):
                    self._add(model, side)
        title = plot.title
        if title and title.visible and plot.title_location and as_typed(title.text).strip():
            look = font(title.text_font_size, title.text_color, title.text_font_style)
            room = box[2] - self.frame[0]
            ax.set_title(_wrapped(title.text, room, look), loc="left", pad=4, **look)

    def _draw_glyphs(self) -> None:
        plot, artists = self.plot, []
        for renderer in sorted(
            plot.renderers, key=lambda each: list(RenderLevel).index(each.level)
        ):
            if not isinstance(renderer, models.GlyphRenderer):
                self._add(renderer, "center")
            elif renderer.visible and (marks := Marks(renderer, plot, self._scales)).n:
                if renderer.x_range_name != "default":
                    raise refusal("second x axis")
                artist, vertices = draw(self._axes[renderer.y_range_name], marks)
                for span, values in zip(
                    self._ranges(renderer.y_range_name), vertices.T, strict=True
                ):
                    self.extents.setdefault(span, []).append(values)
                if artist:
                    weight = 4 if isinstance(renderer.glyph, models.Scatter) else 1
                    is_many = marks.n > 20 and not isinstance(renderer.glyph, models.Line)
                    artists.append((artist, weight * len(vertices), is_many))
        is_dense = sum(weight for _, weight, _ in artists) > _MOST_VERTICES
        for artist, weight, is_many in artists:
            artist.set(zorder=1, rasterized=is_dense and (is_many or weight > _MOST_VERTICES / 2))

    def _add(self, model: Any, side: str) -> None:
        if isinstance(model, models.Axis):
            self._rulers.append((model, _SIDES[side]))
        elif isinstance(model, models.Legend):
            self._add_legend(model, side)
        elif isinstance(model, models.ColorBar):
            bar = self.ax.figure.add_axes((0, 0, 1, 1))
            self._beside.append(self.ax.figure.colorbar(self._scales(model.color_mapper), cax=bar))
            self._beside[-1].outline.set_visible(False)
            look = font(model.title_text_font_size, INK)
            bar.set_ylabel(_wrapped(model.title, 0.85 * (self.box[3] - self.box[1]), look), **look)
        elif model.visible and type(model) in (models.Span, models.Label):
            draw(self.ax, Marks(model, self.plot, self._scales))
        elif model.visible and not isinstance(model, models.ToolbarPanel):
            raise refusal(model)

    def _add_legend(self, legend: Any, side: str) -> None:
        entries = {}
        for item in filter(lambda item: item.visible and item.label, legend.items):
            drawn = [
                Marks(each, self.plot, self._scales) for each in item.renderers if each.visible
            ]
            if hasattr(item.label, "field"):
                raise refusal("legend_field")
            if drawn or not item.renderers:
                keys = [legend_key(marks, item.index or 0) for marks in drawn if marks.n]
                entries[tuple(keys) or (self.ax.plot([], [], "")[0],)] = as_typed(item.label.value)
        look = font(legend.label_text_font_size, legend.label_text_color)
        n_rows = max(1, (self.box[3] - self.box[1] - 50) // (1.35 * look["size"] / POINTS))
        place = {"loc": "best" if side == "center" else "upper left", "fontsize": look["size"]}
        n_columns = -(-len(entries) // int(n_rows))
        shown = self.ax.legend(entries, "x" * len(entries), ncols=n_columns, **_TIGHT | place)
        for text, name in zip(shown.get_texts(), entries.values(), strict=True):
            text.set(text=name, **look)
        if side != "center":
            self._beside.append(shown)

    def _ranges(self, name: str) -> tuple[Any, Any]:
        return self.plot.x_range, self.plot.extra_y_ranges.get(name, self.plot.y_range)

    def arrange(self, extents: dict[Any, list[Array]]) -> None:
        """Put everything in place around `frame`; `extents` has the values along each range."""
        ax, page, size = self.ax, self.ax.figure, self.frame[2:] - self.frame[:2]
        for name, each in self._axes.items():
            each.set_position(Bbox(self.frame.reshape(2, 2) / page.bbox.size))
            spans, scales = self._ranges(name), (each.get_xscale(), each.get_yscale())
            limits = np.array(
                [_limits(s, extents.get(s, []), k) for s, k in zip(spans, scales, strict=True)]
            )
            if self.plot.match_aspect and all(isinstance(s, models.DataRange1d) for s in spans):
                per_pixel, middles = np.ptp(limits, axis=1) / size, limits.mean(axis=1)[:, None]
                limits = middles + (limits - middles) * (per_pixel.max() / per_pixel)[:, None]
            each.set(xlim=limits[0], ylim=limits[1])
        for axis, side in self._rulers:
            self._rule(axis, side, size)
        right = self.frame[2] + 8 + 45 * any(side == "right" for _, side in self._rulers)
        for each in self._beside:
            if hasattr(each, "set_bbox_to_anchor"):
                shift = offset_copy(
                    ax.transAxes, page, POINTS * (right - self.frame[2]), 0, "points"
                )
                each.set_bbox_to_anchor((1, 1), shift)
                right += each.get_window_extent().width + 8
            else:
                corners = np.array([[right, self.frame[1]], [right + 9, self.frame[3]]])
                each.ax.set_position(Bbox(corners / page.bbox.size))
                ticks = _round_ticks(each.ax.yaxis, size[1] / 40)
                each.ax.set_yticks(ticks, map(number, ticks), **font("11px", INK))
                each.ax.tick_params(which="both", length=2, pad=2, color=GREY)
                right += 60

    def _rule(self, model: Any, side: str, size: Array) -> None:
        """Draw an axis and its grid."""
        ax, is_y = self._axes[model.y_range_name], side in ("left", "right")
        axis, span = (ax.xaxis, ax.yaxis)[is_y], self._ranges(model.y_range_name)[is_y]
        look = font(model.major_label_text_font_size, model.major_label_text_color)
        names = _ticks(model, span, axis, size[int(is_y)] / (35 if is_y else 60))
        turn = model.major_label_orientation
        turn = {"vertical": np.pi / 2}.get(turn, 0) if isinstance(turn, str) else turn
        places, texts = list(names), list(names.values())
        if len(places) > 1 and axis.get_scale() == "linear":  # names must not run into each other
            gap = np.abs(np.diff(places)).min() / np.ptp(axis.get_view_interval()) * size[int(is_y)]
            longest = max(len(line) for text in texts for line in text.split("\n"))
            if not is_y and not turn and longest * _LETTER * look["size"] > gap and longest > 3:
                turn = np.pi / 4
            needed = look["size"] * (1.1 / POINTS if is_y or turn else _LETTER * (longest + 0.5))
            step = (
                int(needed // gap) + 1 if not hasattr(span, "factors") or needed > 1.3 * gap else 1
            )
            texts = [text if k % step == 0 else "" for k, text in enumerate(texts)]
        if not is_y:
            look |= {"ha": "right" if turn else "center", "rotation_mode": "anchor"}
        has_ticks, color = model.major_tick_line_color is not None, model.axis_line_color
        axis.set_tick_params(**_shown(side, has_ticks, look["size"] > 0), direction="out")
        axis.set_tick_params(
            length=3, width=POINTS, pad=2, color=model.major_tick_line_color or GREY
        )
        axis.set_ticks(
            places, texts, rotation=np.degrees(turn), **look | {"size": look["size"] or 1}
        )
        ax.spines[side].set(visible=color is not None, color=color or GREY, linewidth=POINTS)
        look = font(model.axis_label_text_font_size, model.axis_label_text_color)
        room = size[int(is_y)] + 30
        axis.set_label_text(_wrapped(model.axis_label, room, look), **look)
        axis.set_label_position(side)
        for grid in self.plot.ygrid if is_y else self.plot.xgrid:
            if grid.visible and grid.grid_line_color and ax is self.ax:
                axis.grid(True, color=grid.grid_line_color, linewidth=POINTS, alpha=1, ls="-")

    def margins(self) -> Array:
        """Return the room that the labels take to the left, below, to the right and above."""
        axes = [*self._axes.values(), *(each.ax for each in self._beside if hasattr(each, "ax"))]
        legends = [each for each in self._beside if not hasattr(each, "ax")]
        taken = Bbox.union(
            [ax.get_tightbbox(bbox_extra_artists=legends, for_layout_only=True) for ax in axes]
        )
        return (taken.extents - self.frame) * [-1, -1, 1, 1] + 4


def _scale(scale: Any) -> str:
    return "log" if isinstance(scale, models.LogScale) else "linear"


def _shown(side: str | None, ticks: bool, labels: bool) -> dict[str, bool]:
    sides = [side] if side else _SIDES.values()
    return dict.fromkeys(sides, ticks) | {f"label{each}": labels for each in sides}


def _limits(span: Any, extents: list[Array], scale: str) -> tuple[float, float]:
    if isinstance(span, models.FactorRange):
        return 0, len(span.factors)
    start, end = span.start, span.end
    if isinstance(span, models.DataRange1d):
        values = np.concatenate([[], *extents])
        values = np.log10(values[values > 0]) if scale == "log" else values
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        room = span.range_padding * (high - low) / 2 if high > low else 1
        found = np.array([low - room, high + room])[:: -1 if span.flipped else 1]
        found = 10**found if scale == "log" else found
        start, end = np.where(np.isnan(np.array([start, end], float)), found, [start, end])
    return start, end if end != start else start + 1


def _ticks(model: Any, span: Any, axis: Any, room: float) -> dict[float, str]:
    """Return the text of each tick in sight; there is `room` for so many."""
    if isinstance(span, models.FactorRange):
        factors = [each if isinstance(each, str) else "\n".join(each) for each in span.factors]
        return {
            k + 0.5: as_typed(model.major_label_overrides.get(f, f)) for k, f in enumerate(factors)
        }
    if isinstance(model, models.DatetimeAxis):
        raise refusal(model)
    names = dict(model.major_label_overrides)
    if isinstance(model.ticker, models.FixedTicker):
        ticks = model.ticker.ticks
    else:
        most = min(room, getattr(model.ticker, "desired_num_ticks", 6) + 2)
        ticks = _round_ticks(axis, most, getattr(model.ticker, "min_interval", 0) >= 1)
    if isinstance(model.formatter, models.CustomJSTickFormatter):
        if model.formatter.tags:  # pairs of place and text, which stand in for the script
            names = dict(model.formatter.tags)
            ticks = list(names)
        else:
            warn(
                "An axis is labelled by JavaScript, which needs a browser. It shows plain numbers."
            )
    low, high = sorted(axis.get_view_interval())
    return {t: as_typed(names.get(t, number(t))) for t in ticks if low <= t <= high}


def _round_ticks(axis: Any, most: float, whole: bool = False) -> list[float]:
    low, high = sorted(axis.get_view_interval())
    locator: Any = ticker.MaxNLocator(max(2, round(most)), steps=[1, 2, 5, 10], integer=whole)
    if axis.get_scale() == "log" and high > 10 * low:
        subs = (1,) if high > 100 * low else (1, 2, 5)
        locator = ticker.LogLocator(subs=subs, numticks=max(4, round(1.5 * most)))
    return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]


def _wrapped(text: Any, pixels: float, look: dict[str, Any]) -> str:
    letters = max(12, int(pixels / (0.92 * _LETTER * look["size"])))
    return "\n".join(textwrap.fill(line, letters) for line in as_typed(text).split("\n"))
