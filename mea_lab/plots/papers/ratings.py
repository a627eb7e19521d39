"""Features as histograms, with the mixtures that rate them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import BasicTicker, LayoutDOM, Range1d
from numpy.typing import ArrayLike

from ...features.choice import rank_features
from ...features.rating import FeatureRating
from ..charts import side_by_side
from ..style import ACCENT, GREY, INK, PALETTE, Figure, figure, say_empty

_TAIL = 0.003  # of the values may lie outside the view at each end


def feature_histogram(
    rating: FeatureRating, name: str = "feature", *, chosen: bool = False, **options: Any
) -> Figure:
    """Draw a feature's histogram, its smoothed outline, and the fitted Gaussians, dashed.

    Parameters
    ----------
    rating : FeatureRating
        From `mea_lab.features.rate_features`.
    name : str
    chosen : bool
        Whether to mark it as chosen: blue instead of grey, and so titled.
    **options
        Those of `figure`.
    """
    grid, step = rating.grid, rating.grid[1] - rating.grid[0]
    verdict = f"rating {rating.rating:.2g}" if rating.multimodal else "one maximum"
    title = f"{verdict}, chosen" if chosen else verdict
    labels: dict[str, Any] = {"title": title, "x_label": name, "y_label": "density"}
    plot = figure(**labels | options)
    color = PALETTE[4] if chosen else GREY
    plot.vbar(grid, step, rating.histogram, color=color, line_color=None, alpha=0.7)
    plot.line(grid, rating.smoothed, color=INK, line_width=1.5)
    for component in rating.components():
        plot.line(grid, component, color=ACCENT, line_width=1.5, line_dash="dashed")
    low, high = np.interp([_TAIL, 1 - _TAIL], np.cumsum(rating.smoothed) * step, grid)
    plot.x_range = Range1d(start=low - 3 * step, end=high + 3 * step)
    plot.y_range.update(start=0)
    plot.xaxis.ticker = BasicTicker(desired_num_ticks=4)
    plot.yaxis.update(major_label_text_font_size="0px", major_tick_line_color=None)
    return plot


def feature_ratings(
    ratings: Sequence[FeatureRating],
    names: Sequence[str],
    chosen: ArrayLike = (),
    *,
    n_shown: int = 9,
    **options: Any,
) -> LayoutDOM:
    """Draw the best-rated features in their order, three in a row.

    Parameters
    ----------
    ratings : list of FeatureRating
    names : sequence of str
        One for each rating.
    chosen : array_like of int
        Indices from `mea_lab.features.choose_features`, to be marked.
    n_shown : int
    **options
        Those of `figure`, for each histogram.
    """
    if len(names) != len(ratings):
        raise ValueError(f"Got {len(names)} names for {len(ratings)} ratings; give one for each.")
    if not len(ratings):
        return say_empty(figure(**options), "No features")
    options = {"height": 160, "toolbar_location": None} | options
    figures = [
        feature_histogram(ratings[j], names[j], chosen=j in np.asarray(chosen), **options)
        for j in rank_features(ratings)[:n_shown]
    ]
    return side_by_side(*figures, columns=3)
