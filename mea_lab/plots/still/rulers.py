"""The range, the ticks and the label of an axis."""

import textwrap
from typing import Any

import numpy as np
from bokeh import models
from matplotlib import ticker

from ...core.arrays import Array
from ...core.checks import warn
from ..style import GREY, number
from .glyphs import POINTS, as_typed, font, refusal

_LETTER = 0.52 / POINTS  # pixels of width for each point of a font's size, on average


def limits(span: Any, drawn: list[Array], scale: str) -> tuple[float, float]:
    """Return the start and the end of a range, along which these values are drawn."""
    if isinstance(span, models.FactorRange):
        return 0, len(span.factors)
    start, end = span.start, span.end
    if isinstance(span, models.DataRange1d):
        values = np.concatenate([[], *drawn])
        values = np.log10(values[values > 0]) if scale == "log" else values
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        room = span.range_padding * (high - low) / 2 if high > low else 1
        found = np.array([low - room, high + room])[:: -1 if span.flipped else 1]
        given = np.array([start, end], float)
        start, end = np.where(np.isnan(given), 10**found if scale == "log" else found, given)
    return start, end if end != start else start + 1


def rule(axis: Any, model: Any, span: Any, side: str, pixels: float) -> None:
    """Make Matplotlib's `axis`, which is so many pixels long, look like Bokeh's `model`."""
    is_x = side in ("top", "bottom")
    look = font(model.major_label_text_font_size, model.major_label_text_color)
    names = _ticks(model, span, axis, pixels / (45 if is_x else 25))
    turn = model.major_label_orientation
    turn = 90 * (turn == "vertical") if isinstance(turn, str) else np.degrees(turn)
    places, texts = list(names), list(names.values())
    if len(places) > 1:  # names that would touch are slanted, and then thinned out
        gap = np.abs(np.diff(axis.get_transform().transform(places))).min() * pixels
        gap /= np.ptp(axis.get_transform().transform(axis.get_view_interval()))
        letters = max(len(line) for text in texts for line in text.split("\n"))
        wide, high = look["size"] * _LETTER * (letters + 0.5), look["size"] / POINTS
        turn = turn or 45 * (is_x and wide > gap and letters > 3)
        step = 1 + int((wide if is_x and not turn else high) // gap)
        texts = [text * (k % step == 0) for k, text in enumerate(texts)]
    shown = {side: bool(model.major_tick_line_color), f"label{side}": look["size"] > 0}
    axis.set_tick_params(**shown, direction="out", length=3, width=POINTS, pad=2, color=GREY)
    look |= {"ha": "right" if turn else "center", "rotation_mode": "anchor"} if is_x else {}
    axis.set_ticks(places, texts, rotation=turn, **look | {"size": look["size"] or 1})
    axis.axes.spines[side].set(visible=bool(model.axis_line_color), color=GREY, linewidth=POINTS)
    look = font(model.axis_label_text_font_size, model.axis_label_text_color)
    axis.set_label_text(wrapped(model.axis_label, pixels + 20, look), **look)
    axis.set_label_position(side)


def round_ticks(axis: Any, most: float, *, whole: bool = False) -> list[float]:
    """Return about so many round values in sight on an axis."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high > 10 * low:
        subs = (1,) if high > 100 * low else (1, 2, 5)
        ticks = ticker.LogLocator(subs=subs, numticks=max(4, round(most))).tick_values(low, high)
    else:
        locator = ticker.MaxNLocator(max(2, round(most)), steps=[1, 2, 5, 10], integer=whole)
        ticks = np.round(locator.tick_values(low, high), 4 - int(np.log10(high - low))).tolist()
    return [tick for tick in ticks if low <= tick <= high]


def wrapped(text: Any, pixels: float, look: dict[str, Any]) -> str:
    """Return a text in as many lines as it needs to fit."""
    letters = max(12, int(pixels / (_LETTER * look["size"])))
    return "\n".join(textwrap.fill(line, letters) for line in as_typed(text).split("\n"))


def _ticks(model: Any, span: Any, axis: Any, room: float) -> dict[float, str]:
    """Return the text of each tick in sight; there is `room` for so many."""
    names, chooser = model.major_label_overrides, model.ticker
    if isinstance(model, models.DatetimeAxis):
        raise refusal(model)
    if isinstance(span, models.FactorRange):
        factors = ["\n".join(np.atleast_1d(names.get(each, each))) for each in span.factors]
        return {place + 0.5: as_typed(name) for place, name in enumerate(factors)}
    if isinstance(chooser, models.FixedTicker):
        ticks = chooser.ticks
    else:
        most = min(room, 1.7 * chooser.desired_num_ticks)
        ticks = round_ticks(axis, most, whole=getattr(chooser, "min_interval", 0) >= 1)
    if model.formatter.tags:  # pairs of a place and its text, which stand in for a script
        ticks = names = dict(model.formatter.tags)
    elif isinstance(model.formatter, models.CustomJSTickFormatter):
        warn("An axis is labelled by JavaScript, which needs a browser. It shows plain numbers.")
    low, high = sorted(axis.get_view_interval())
    return {t: as_typed(names.get(t, number(t))) for t in ticks if low <= t <= high}
