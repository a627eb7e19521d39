"""The pictures of the eigenmatrix method, from the neurons' places to the rebuilt stimulus."""

from typing import Any

import numpy as np
from bokeh.models import LayoutDOM
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.checks import check_choice
from ...core.layout import Layout
from ...core.sorting import Sorting
from ...match.eigenmatrix.events import Events
from ...match.eigenmatrix.matcher import EventMatches
from ...match.eigenmatrix.templates import Templates
from ...simulate.model import SystemModel
from ..charts import side_by_side
from ..drawings.sheet import Sheet
from ..electrodes import electrode_map
from ..style import GREY, Figure, add_color_bar, color_mapper, unit_color, unit_colors
from ..tiles import (
    add_distance_bar,
    add_tiles,
    array_figure,
    places_of,
    waveform_bar,
    waveform_lines,
)

_MOST_MAPS = 24
_COLUMNS = 4


def neuron_places(model: SystemModel, *, title: str = "", **options: Any) -> Figure:
    """Draw a simulated array with a numbered star for each neuron; `options` go to `figure`."""
    plot = electrode_map(model.layout, title=title, **options)
    x, y = model.positions[:, :2].T
    neurons = np.arange(len(model))
    plot.scatter(x, y, marker="star", size=34, color=unit_colors(neurons), line_color="white")
    middle: dict[str, Any] = {
        "text_align": "center",
        "text_baseline": "middle",
        "text_font_style": "bold",
    }
    plot.text(x, y, neurons.astype(str), text_color="white", text_font_size="11px", **middle)
    return plot


def array_waveforms(
    layout: Layout,
    waveforms: ArrayLike,
    marked: ArrayLike | None = None,
    *,
    sampling_rate: float | None = None,
    voltage_unit: str = "µV",
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw each electrode's waveform at its place, all to one scale.

    Parameters
    ----------
    layout : Layout
    waveforms : array_like, shape (n_samples, n_channels)
        Such as a snapshot, or ``templates.waveforms[0]``.
    marked : array_like of bool, shape (n_channels,), optional
        The electrodes to draw in colour; the others are grey.
    sampling_rate : float, optional
    voltage_unit : str
        For the scale bars. Without a rate, in Hz, they count samples.
    title : str
    **options
        Those of `figure`.
    """
    values = np.asarray(waveforms, float)
    if values.ndim != 2 or values.shape[1] != len(layout):
        raise ValueError(f"Got waveforms of shape {values.shape}; give (n_samples, {len(layout)}).")
    chosen = np.ones(len(layout), bool) if marked is None else np.asarray(marked, bool)
    plot = array_figure(title, **{"height": 380, "width": 440} | options)
    colors = np.where(chosen, unit_color(0), GREY)
    plot.multi_line(**waveform_lines(layout, values), color=colors, line_width=1.3)
    Sheet(plot).show(waveform_bar(layout, values, sampling_rate, voltage_unit))
    return plot


def template_maps(
    templates: Templates, quantity: str = "amplitude", *, units: ArrayLike | None = None
) -> LayoutDOM:
    """Draw a map of each template on the array; electrodes outside it are pale.

    Parameters
    ----------
    templates : Templates
    quantity : {"amplitude", "lag"}
    units : array_like of int, optional
        The neurons to draw; by default the first 24.
    """
    check_choice("quantity", quantity, ("amplitude", "lag"))
    ids = templates.unit_ids.tolist()
    chosen = ids[:_MOST_MAPS] if units is None else np.atleast_1d(units).tolist()
    for unit in chosen:
        check_choice("neuron", unit, ids)
    values = templates.amplitudes if quantity == "amplitude" else templates.lags_ms
    shown = np.where(templates.amplitudes > 0, values, np.nan)[[ids.index(u) for u in chosen]]
    label = f"amplitude ({templates.voltage_unit})" if quantity == "amplitude" else "lag (ms)"
    return _maps(templates, shown, [f"neuron {unit}" for unit in chosen], label)


def matching_steps(events: Events, matches: EventMatches, event: int) -> LayoutDOM:
    """Draw what is left of one event's amplitudes before the matching and after each step.

    Parameters
    ----------
    events : Events
    matches : EventMatches
        Made with ``keep_residuals=True``.
    event : int
        Its index.
    """
    if matches.residuals is None or matches.errors is None:
        raise ValueError("These matches have no residuals. Match with keep_residuals=True.")
    if not 0 <= event < len(events):
        raise ValueError(f"There is no event {event}; choose 0 to {len(events) - 1}.")
    steps = ["event", *(f"− neuron {n}" for n in matches.labels[matches.event_index == event])]
    titles = [
        f"{step}: error {e:.2f}" for step, e in zip(steps, matches.errors[event], strict=True)
    ]
    recording = events.detector.prepared.filtered
    label = f"residual ({recording.voltage_unit})"
    shown = matches.residuals[event][..., 0]
    return _maps(recording, shown, titles, label, diverging=True)


def stimulus_image(
    templates: Templates,
    rates: Sorting | ArrayLike,
    *,
    cutoff: float = 0.0,
    title: str = "",
    **options: Any,
) -> Figure:
    """Draw `Templates.image`: the templates' amplitudes, scaled by the firing rates and summed.

    Parameters
    ----------
    templates : Templates
    rates : Sorting, or array_like of shape (n_neurons,)
        In Hz.
    cutoff : float
        Amplitudes below this share of their template's largest are left out.
    title : str
    **options
        Those of `figure`.
    """
    image, label = (
        templates.image(rates, cutoff=cutoff),
        f"amplitude × rate ({templates.voltage_unit} Hz)",
    )
    plot = array_figure(title, **{"height": 320, "width": 390} | options)
    mapper = color_mapper(image)
    add_tiles(plot, places_of(templates), image, mapper, label)
    add_distance_bar(plot, templates.layout)
    add_color_bar(plot, mapper, label)
    return plot


def _maps(
    data: Any, rows: Array, titles: list[str], label: str, *, diverging: bool = False
) -> LayoutDOM:
    """Lay out one small map a row of values, with a colour bar at the end of each line."""
    mapper, plots = color_mapper(rows, diverging=diverging), []
    for index, (values, title) in enumerate(zip(rows, titles, strict=True)):
        has_bar = index % _COLUMNS == _COLUMNS - 1 or index == len(rows) - 1
        plots.append(array_figure(title, height=195, width=245 if has_bar else 175, margin=6))
        add_tiles(plots[-1], places_of(data), values, mapper, label)
        add_distance_bar(plots[-1], data.layout)
        if has_bar:
            add_color_bar(plots[-1], mapper, label)
    return side_by_side(*plots, columns=_COLUMNS)
