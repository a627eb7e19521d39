"""One Bokeh figure as Matplotlib's axes, with its title, legends and colour bars."""

import functools
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.enums import RenderLevel
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, offset_copy

from ...core.arrays import Array
from ..style import GREY, INK, number
from .glyphs import POINTS, Marks, as_typed, color_scale, draw, font, legend_key, refusal
from .rulers import limits, round_ticks, rule, wrapped

_MOST_VERTICES = 10_000  # beyond which a figure's clouds are an image; a marker counts as four
_FEW = 20  # marks of one glyph, such as means, which stay vectors among the clouds
_SIDES = {"left": "left", "right": "right", "below": "bottom", "above": "top"}
_CORNERS = {"top_left": "upper left", "bottom_left": "lower left", "bottom_right": "lower right"}
_UNMARKED = {f"{part}{side}": False for part in ("", "label") for side in _SIDES.values()}
_TIGHT = {"frameon": False, "borderpad": 0, "borderaxespad": 0.2, "columnspacing": 0.8}
_TIGHT |= {"handlelength": 1.3, "handletextpad": 0.5, "labelspacing": 0.3}

Extents = dict[Any, list[Array]]  # the values that are drawn along each of Bokeh's ranges


class Panel:
    """A figure on Matplotlib's `page`. Its `box` holds the labels, and its `frame` the data.

    Both are left, bottom, right and top. Figures may share a range, so all add to one `extents`.
    """

    def __init__(self, page: Any, plot: Any, box: Array, extents: Extents) -> None:
        self.page, self.plot, self.box, self._extents = page, plot, box, extents
        self.frame = np.array(Bbox(box.reshape(2, 2)).expanded(0.8, 0.8).extents)
        self.ax = ax = page.add_axes((0, 0, 1, 1), facecolor="none", axisbelow=True)
        self._axes = {"default": ax} | {name: ax.twinx() for name in plot.extra_y_ranges}
        self._scales = functools.cache(color_scale)
        self._rulers: list[tuple[Any, str]] = []
        self._bars: list[tuple[Any, str]] = []
        self._legends: list[Any] = []
        self._footer = 0.0
        for each in self._axes.values():
            each.spines[:].set_visible(False)
            each.tick_params(which="both", gridOn=False, **_UNMARKED)
        for name, axis in zip("xy", (ax.xaxis, ax.yaxis), strict=True):
            if isinstance(getattr(plot, f"{name}_scale"), models.LogScale):
                ax.set(**{f"{name}scale": "log"})
            for grid in getattr(plot, f"{name}grid"):
                if grid.visible and grid.grid_line_color:
                    axis.grid(True, color=grid.grid_line_color, linewidth=POINTS, alpha=1, ls="-")
        self._draw_glyphs()
        for side in (*_SIDES, "center"):
            for model in getattr(plot, side):
                self._add(model, side)

    def arrange(self) -> None:
        """Put everything in place around `frame`."""
        size, title = self.frame[2:] - self.frame[:2], self.plot.title
        for name, ax in self._axes.items():
            ax.set_position(self._share(self.frame))
            spans = self._ranges(name)
            along = zip(spans, (ax.get_xscale(), ax.get_yscale()), strict=True)
            ends = np.array([limits(s, self._extents.get(s, []), scale) for s, scale in along])
            if self.plot.match_aspect and all(isinstance(s, models.DataRange1d) for s in spans):
                per_pixel, middles = np.ptp(ends, axis=1) / size, ends.mean(axis=1)[:, None]
                ends = middles + (ends - middles) * (per_pixel.max() / per_pixel)[:, None]
            ax.set(xlim=ends[0], ylim=ends[1])
        for model, side in self._rulers:
            ax, k = self._axes[model.y_range_name], int(side in ("left", "right"))
            rule((ax.xaxis, ax.yaxis)[k], model, self._ranges(model.y_range_name)[k], side, size[k])
        if title and title.visible and self.plot.title_location:
            look = font(title.text_font_size, title.text_color, title.text_font_style)
            words = wrapped(title.text, self.box[2] - self.frame[0], look)
            self.ax.set_title(words, loc="left", pad=4, **look)
        gap = 8 + 45 * any(side == "right" for _, side in self._rulers)
        for bar, name in self._bars:
            bar.set_position(self._share(self.frame[[2, 1, 2, 3]] + [gap, 0, gap + 9, 0]))
            ticks, look = round_ticks(bar.yaxis, size[1] / 30), font("12px", INK)
            bar.set_yticks(ticks, map(number, ticks), **font("11px", INK))
            bar.set_ylabel(wrapped(name, size[1] + 20, look), **look)
            gap += 65
        for legend in self._legends:
            beside = offset_copy(self.ax.transAxes, self.page, POINTS * gap, 0, "points")
            legend.set_bbox_to_anchor((1, 1), beside)
            gap += legend.get_window_extent().width + 8

    def margins(self) -> Array:
        """Return the room that the labels take to the left, below, to the right and above."""
        options = {"bbox_extra_artists": self._legends, "for_layout_only": True}
        axes = [*self._axes.values(), *(bar for bar, _ in self._bars)]
        taken = Bbox.union([ax.get_tightbbox(**options) for ax in axes])
        return (taken.extents - self.frame) * [-1, -1, 1, 1] + [4, 4 + self._footer, 4, 4]

    def _share(self, box: Array) -> Bbox:
        return Bbox(box.reshape(2, 2) / self.page.bbox.size)

    def _ranges(self, name: str) -> tuple[Any, Any]:
        return self.plot.x_range, self.plot.extra_y_ranges.get(name, self.plot.y_range)

    def _draw_glyphs(self) -> None:
        levels, artists = list(RenderLevel), []
        for each in sorted(self.plot.renderers, key=lambda each: levels.index(each.level)):
            if not isinstance(each, models.GlyphRenderer):
                self._add(each, "center")
            elif each.visible and (marks := Marks(each, self.plot, self._scales)).n:
                artist, vertices = draw(self._axes[each.y_range_name], marks)
                for span, values in zip(self._ranges(each.y_range_name), vertices.T, strict=True):
                    self._extents.setdefault(span, []).append(values)
                weight = len(vertices) * (4 if isinstance(each.glyph, models.Scatter) else 1)
                is_many = marks.n > _FEW and not isinstance(each.glyph, models.Line)
                artists += [(artist, weight, is_many)] if artist else []
        is_dense = sum(weight for _, weight, _ in artists) > _MOST_VERTICES
        for artist, weight, is_many in artists:
            artist.set(zorder=1, rasterized=is_dense and (is_many or weight > _MOST_VERTICES / 5))

    def _add(self, model: Any, side: str) -> None:
        if not model.visible or isinstance(model, models.Grid | models.ToolbarPanel):
            return
        if isinstance(model, models.Axis):
            self._rulers.append((model, _SIDES[side]))
        elif isinstance(model, models.Legend):
            self._add_legend(model, is_inside=side == "center")
        elif isinstance(model, models.ColorBar):
            bar = self.page.add_axes((0, 0, 1, 1))
            self.page.colorbar(self._scales(model.color_mapper), bar).outline.set_visible(False)
            bar.tick_params(which="both", length=2, pad=2, color=GREY)
            self._bars.append((bar, model.title))
        elif type(model) in (models.Span, models.Label):
            draw(self.ax, Marks(model, self.plot, self._scales))
        else:
            raise refusal(model)

    def _add_legend(self, legend: Any, *, is_inside: bool) -> None:
        entries = {}
        for item in legend.items:
            if hasattr(item.label, "field"):
                raise refusal("legend_field")
            drawn = [Marks(r, self.plot, self._scales) for r in item.renderers if r.visible]
            if item.visible and item.label and (drawn or not item.renderers):
                keys = [legend_key(marks, item.index or 0) for marks in drawn if marks.n]
                entries[Line2D([], [], ls=""), *keys] = as_typed(item.label.value)
        look = font(legend.label_text_font_size, legend.label_text_color)

        def add(place: str, n_columns: int) -> Any:
            # The names come afterwards, or a dollar sign or a leading _ would be interpreted.
            options = _TIGHT | {"loc": place, "ncols": n_columns, "fontsize": look["size"]}
            shown = self.ax.legend(entries, "x" * len(entries), **options)
            for text, name in zip(shown.get_texts(), entries.values(), strict=True):
                text.set(text=name, **look)
            return shown

        if is_inside:
            add(_CORNERS.get(legend.location, "upper right"), 1)
            return
        room, needed = self.box[2:] - self.box[:2], add("upper left", 1).get_window_extent().size
        n_columns = int(needed[1] // (0.85 * room[1])) + 1
        if n_columns * needed[0] < room[0] / 3:
            self._legends.append(add("upper left", n_columns))
        else:  # beside a narrow figure it would leave no room
            below = add("lower center", max(1, int(room[0] // (needed[0] + 10))))
            below.set_bbox_to_anchor(self._share(self.box), self.page.transFigure)
            self._footer = below.get_window_extent().height + 4
