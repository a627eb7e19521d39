"""Many small histograms in one figure, which draws far sooner than a figure for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import value
from bokeh.transform import transform

from ...core.arrays import Array
from ...features.rating import FeatureRating
from ...plots.style import ACCENT, FONT, GREY, INK, add_color_bar, color_mapper
from .. import controls
from .common import add_notice, fit, small_figure

N_COLUMNS, N_ROWS = 4, 5
_LONGEST_NAME = 22


class Tiles:
    """A page of features, each with its histogram, fitted mixture and rating."""

    def __init__(self, **options: Any) -> None:
        self.plot = plot = small_figure(
            "features", min_border_left=2, min_border_bottom=0, **options
        )
        plot.axis.visible = plot.grid.visible = False
        plot.title.text = "Best first; a lower rating is better. Click to choose."
        self._names: list[str] = []
        self._n_columns = N_COLUMNS
        keys = ("x", "y", "title", "label", "rating", "span", "fill", "edge")
        self._tiles = models.ColumnDataSource({key: [] for key in keys})
        look = {"fill_color": "fill", "line_color": "edge", "border_radius": 4, "line_width": 1.5}
        tiles = plot.block("x", "y", 0.96, 0.94, source=self._tiles, **look)
        self._bars = plot.patch([], [], color=GREY, line_color=None).data_source
        self._gaussians = plot.line([], [], color=ACCENT).data_source
        self._mixtures = plot.line([], [], color=INK).data_source
        text = {
            "source": self._tiles,
            "text_font": value(FONT),
            "text_font_size": "10px",
            "x_offset": 4,
        }
        plot.text("x", "y", "title", y_offset=15, text_color=INK, text_font_style="bold", **text)
        plot.text("x", "y", "rating", y_offset=27, text_color=controls.FAINT, **text)
        tooltips = [("feature", "@label"), ("histogram from", "@span"), ("rating", "@rating")]
        plot.add_tools(models.HoverTool(renderers=[tiles], tooltips=tooltips))
        self._notice = add_notice(plot)

    def show(
        self,
        names: Sequence[str],
        labels: Sequence[str],
        ratings: Sequence[FeatureRating],
        first: int,
    ) -> None:
        """Draw features whose ranks begin after `first`; `labels` are the names with units."""
        self._n_columns = 3 if len(names) <= 9 else N_COLUMNS
        rows, columns = np.divmod(np.arange(len(names)), self._n_columns)
        fit(self.plot.x_range, 0, self._n_columns, 0)
        fit(self.plot.y_range, rows.max(initial=2) + 1, 0, 0)
        lines: list[list[Array]] = [[], [], []]
        for rating, row, column in zip(ratings, rows, columns, strict=True):
            parts_of_mixture = rating.components()
            top = max(rating.histogram.max(), parts_of_mixture.sum(axis=0).max())
            edges = column + np.linspace(0.04, 0.92, len(rating.grid) + 1)
            centres = (edges[1:] + edges[:-1]) / 2
            steps = np.repeat(edges, 2), np.pad(np.repeat(rating.histogram, 2), 1)
            single = [(centres, each) for each in parts_of_mixture if rating.multimodal]
            curves = [steps], single, [(centres, parts_of_mixture.sum(axis=0))]
            for line, its_curves in zip(lines, curves, strict=True):
                for x, density in its_curves:
                    line += [
                        np.array([x, row + 0.89 - 0.52 * density / top]),
                        np.full((2, 1), np.nan),
                    ]
        for source, line in zip((self._bars, self._gaussians, self._mixtures), lines, strict=True):
            x, y = np.hstack([np.empty((2, 0)), *line]).astype(np.float32)
            source.data = {"x": x, "y": y}
        self._names = self.plot.tags = list(names)
        self._tiles.data = {
            "x": columns.tolist(),
            "y": rows.tolist(),
            "title": [_short(f"{first + k + 1}. {name}") for k, name in enumerate(names)],
            "label": list(labels),
            "rating": [_in_words(rating) for rating in ratings],
            "span": [f"{rating.grid[0]:.3g} to {rating.grid[-1]:.3g}" for rating in ratings],
            "fill": [controls.PAPER] * len(names),
            "edge": [controls.LINE] * len(names),
        }
        self._notice.text = "" if names else "Too few spikes here to take features from"

    def mark(self, chosen: Sequence[str]) -> None:
        """Frame and tint the chosen features."""
        self._tiles.data = dict(self._tiles.data) | {
            "fill": [controls.TINT if name in chosen else controls.PAPER for name in self._names],
            "edge": [controls.ACCENT if name in chosen else controls.LINE for name in self._names],
        }

    def name_at(self, x: float, y: float) -> str | None:
        """Return the feature at a place in the figure."""
        place = int(y) * self._n_columns + int(x)
        return (
            self._names[place]
            if 0 <= x < self._n_columns and 0 <= place < len(self._names)
            else None
        )


class Correlations:
    """How alike the features of a page are."""

    def __init__(self, **options: Any) -> None:
        self.plot = plot = small_figure("correlations", "rank", "rank", **options)
        self._cells = models.ColumnDataSource({key: [] for key in ("x", "y", "a", "b", "r")})
        mapper = color_mapper([-1, 1], diverging=True)
        plot.rect(
            "x", "y", 1, 1, source=self._cells, fill_color=transform("r", mapper), line_color=None
        )
        plot.add_tools(models.HoverTool(tooltips=[("of", "@a"), ("and", "@b"), ("r", "@r{0.00}")]))
        plot.title.text = "Correlations"
        plot.grid.visible = False
        plot.axis.ticker.min_interval = 1
        add_color_bar(plot, mapper, "r")

    def show(self, names: Sequence[str], matrix: Array, first: int) -> None:
        """Draw the correlations of features whose ranks begin after `first`."""
        rows, columns = np.indices(matrix.shape).reshape(2, -1)
        self._cells.data = {
            "x": (first + 1 + columns).tolist(),
            "y": (first + 1 + rows).tolist(),
            "a": [names[row] for row in rows],
            "b": [names[column] for column in columns],
            "r": matrix.round(2).ravel().tolist(),
        }
        fit(self.plot.x_range, first + 0.5, first + len(names) + 0.5, 0)
        fit(self.plot.y_range, first + len(names) + 0.5, first + 0.5, 0)


def _in_words(rating: FeatureRating) -> str:
    if rating.multimodal:
        return f"{len(rating.means)} peaks, rated {rating.rating:.2g}"
    return f"1 peak, {rating.explained_variance:.0%} of variance"


def _short(text: str) -> str:
    text = text.replace(", electrode ", " @")
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 5]}…{text[-4:]}"
