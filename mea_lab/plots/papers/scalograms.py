"""A spike in time and frequency, and the patterns that PARAFAC finds there."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh.models import LayoutDOM
from numpy.typing import ArrayLike

from ...core.spikes import Spikes
from ...features.morlet import morlet_frequencies, morlet_transform
from ..charts import add_marks, lines, side_by_side
from ..style import Figure, add_color_bar, color_mapper, figure, say_empty

if TYPE_CHECKING:
    from ...features.parafac import ParafacLoadings

_N_ROWS = 96  # fine enough to look continuous


def scalogram(spikes: Spikes, *, title: str = "", **options: Any) -> Figure:
    """Draw the Morlet transform of the mean of some spikes, on its largest electrode.

    Parameters
    ----------
    spikes : Spikes
        Of one group, such as ``spikes.select(0)`` or ``spikes.select(sorting.labels == 2)``.
    title : str
    **options
        Those of `figure`.
    """
    plot = figure(title, "time from the peak (ms)", "frequency (kHz)", **options)
    if not len(spikes):
        return say_empty(plot)
    mean = spikes.waveforms.mean(axis=0)
    hertz = morlet_frequencies(spikes.sampling_rate, _N_ROWS)
    values = morlet_transform(
        mean[:, np.abs(mean).max(axis=0).argmax()], spikes.sampling_rate, hertz
    )
    dx, dy = 1000 / spikes.sampling_rate, (hertz[1] - hertz[0]) / 1000
    place = {"x": spikes.time_axis_ms[0] - dx / 2, "y": hertz[0] / 1000 - dy / 2}
    mapper = color_mapper(values, diverging=True)
    image = plot.image([values], **place, dw=dx * spikes.n_samples, dh=dy * _N_ROWS)
    image.glyph.update(color_mapper=mapper)
    plot.grid.visible = False
    plot.x_range.update(range_padding=0)
    plot.y_range.update(range_padding=0)
    add_color_bar(plot, mapper, f"coefficient ({spikes.voltage_unit})")
    return plot


def parafac_factors(features: ParafacLoadings, spikes: Spikes, *, height: int = 280) -> LayoutDOM:
    """Draw the frequency factor and the time factor of each component, side by side.

    Parameters
    ----------
    features : ParafacLoadings
        Fitted, such as ``sorting.models[0]["features"]``.
    spikes : Spikes
        Those it was fitted to; they give the time axis. Electrodes follow one another.
    height : int
        In pixels.
    """
    khz, look = features.frequencies_hz_ / 1000, {"height": height}
    factors = _by_component(features.frequency_factors_)
    in_frequency = lines(
        khz, factors, "frequency (kHz)", "weight", title="Frequency factors", **look
    )
    in_frequency.legend.visible = False

    window_ms = spikes.n_samples * 1000 / spikes.sampling_rate
    starts = window_ms * np.arange(features.n_channels)
    times = (starts[:, None] + spikes.time_axis_ms).ravel()
    label = (
        "time from the peak (ms)" if len(starts) == 1 else "time (ms), electrode after electrode"
    )
    factors = _by_component(features.time_factors_)
    in_time = lines(times, factors, label, "weight", title="Time factors", **look)
    add_marks(in_time, starts[1:] + times[0], "height")
    return side_by_side(in_frequency, in_time)


def _by_component(factors: ArrayLike) -> dict[str, ArrayLike]:
    return {f"component {r + 1}": factor for r, factor in enumerate(np.transpose(factors))}
