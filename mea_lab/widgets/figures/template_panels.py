"""The two rows of figures in `TemplateMaps`."""

from typing import Any

import numpy as np
from bokeh import models

from ...core.arrays import Array
from ...core.display import counted
from ...core.layout import Layout
from ...core.recording import Recording
from ...match.eigenmatrix.events import Events
from ...match.eigenmatrix.matcher import EventMatches
from ...match.eigenmatrix.templates import Templates
from ...plots.style import GREY, INK, add_color_bar, color_mapper, figure, plain, unit_color
from ...plots.tiles import add_tiles, array_figure, places_of, waveform_lines
from .. import controls

_HEIGHT, _MAP_WIDTH = 185, 240


class _Map:
    """A value for each electrode, with a colour bar."""

    def __init__(self, layout: Layout, name: str, label: str, *, diverging: bool = False) -> None:
        self.plot: Any = array_figure(" ", name=name, height=_HEIGHT, width=_MAP_WIDTH)
        self._mapper = color_mapper([], diverging=diverging)
        self._source = add_tiles(
            self.plot, layout, np.full(len(layout), np.nan), self._mapper, label
        )
        add_color_bar(self.plot, self._mapper, label)

    def show(self, title: str, values: Array, low: float, high: float) -> None:
        self.plot.title.text = title
        self._source.data["value"] = values
        self._mapper.update(low=float(low), high=float(high if high > low else low + 1))


class TemplatePanels:
    """One template's amplitudes, its lags, and the waveforms from which they were read."""

    def __init__(self, templates: Templates) -> None:
        places, label = places_of(templates), f"amplitude ({templates.voltage_unit})"
        self._amplitudes = _Map(places, "amplitudes", label)
        self._lags = _Map(places, "lags", "lag (ms)")
        self._waveforms: Any = array_figure(" ", name="waveforms", height=_HEIGHT)
        self._lines = models.ColumnDataSource({"xs": [], "ys": [], "color": []})
        self._waveforms.multi_line("xs", "ys", color="color", line_width=1.2, source=self._lines)
        self.layout = controls.figures(
            self._amplitudes.plot, self._lags.plot, controls.plot(self._waveforms)
        )

    def show(self, templates: Templates, index: int) -> None:
        """Draw the template at `index`."""
        unit, kept = int(templates.unit_ids[index]), templates.amplitudes[index] > 0
        amplitudes, lags = np.where(kept, templates.matrices[index].T, np.nan)
        title = f"Neuron {unit}: {counted(int(kept.sum()), 'electrode')}"
        self._amplitudes.show(title, amplitudes, 0, templates.amplitudes.max())
        latest = max(templates.lags_ms[index].max(), 0.1)
        self._lags.show("Lag behind the largest peak", lags, templates.lags_ms[index].min(), latest)
        waveforms, length_ms = templates.waveforms[index], np.ptp(templates.time_axis_ms)
        size = f"{np.abs(waveforms).max():.3g} {templates.voltage_unit}"
        self._waveforms.title.text = plain(f"Mean waveforms: {length_ms:.1f} ms, up to {size}")
        colors = [unit_color(unit) if is_kept else GREY for is_kept in kept]
        self._lines.data = waveform_lines(places_of(templates), waveforms) | {"color": colors}


class StepPanels:
    """One event's amplitudes, what is left of them, and the error after each step."""

    def __init__(self, recording: Recording) -> None:
        places, unit = places_of(recording), recording.voltage_unit
        self._event = _Map(places, "event", f"amplitude ({unit})")
        self._residual = _Map(places, "residual", f"residual ({unit})", diverging=True)
        look: dict[str, Any] = {
            "name": "errors",
            "height": _HEIGHT,
            "tools": "",
            "toolbar_location": None,
        }
        self.errors: Any = figure(
            "Misfit after each step (click one)", "", "MSE (noise levels²)", **look
        )
        self.errors.x_range, self.errors.xgrid.visible = models.Range1d(start=-0.6, end=2.6), False
        self.errors.y_range.update(start=0)
        self.errors.xaxis.ticker = models.FixedTicker(ticks=[0])
        self._bars = models.ColumnDataSource({"step": [], "error": [], "color": [], "alpha": []})
        self.errors.vbar("step", 0.7, "error", color="color", alpha="alpha", source=self._bars)
        self._story = controls.Text(
            "No electrode crossed the threshold in this stretch.", colour=INK, name="story"
        )
        figures = controls.figures(
            self._event.plot, self._residual.plot, controls.plot(self.errors)
        )
        self.layout = controls.column(figures, self._story)

    def show(self, events: Events, matches: EventMatches, event: int, step: int) -> None:
        """Draw an event after `step` steps."""
        assert matches.residuals is not None and matches.errors is not None
        amplitudes, errors = events.matrices[event, :, 0], matches.errors[event]
        neurons = matches.labels[matches.event_index == event].tolist()
        top, residual = amplitudes.max(), matches.residuals[event][step, :, 0]
        self._event.show(f"Event {event} at {events.times[event]:.4f} s", amplitudes, 0, top)
        self._residual.show(f"Left after {counted(step, 'step')}", residual, -top, top)

        steps = np.arange(len(errors))
        colors = [GREY, *map(unit_color, neurons)]
        alpha = np.where(steps == step, 1, 0.35)
        self._bars.data = {"step": steps, "error": errors, "color": colors, "alpha": alpha}
        self.errors.x_range.end = max(len(errors), 3) - 0.4
        self.errors.xaxis.ticker.ticks = steps.tolist()
        names = ["start", *(f"− neuron {n}" if len(neurons) < 4 else f"− {n}" for n in neurons)]
        self.errors.xaxis.major_label_overrides = dict(enumerate(names))

        done = f"Neuron {neurons[step - 1]} is subtracted. " if step else ""
        coming = (
            f"Neuron {neurons[step]} fits best." if neurons[step:] else "The blank template wins."
        )
        found = f"{counted(len(events), 'event')}, {counted(len(matches), 'spike')}."
        self._story.text = f"{found} Step {step} of {len(neurons)}: {done}{coming}"
