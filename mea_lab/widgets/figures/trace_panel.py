"""A trace of any length, drawn again at each zoom."""

from typing import Any

import numpy as np
from bokeh import models

from ...core.arrays import Array
from ...core.recording import Recording
from ...detect.electrode_peaks import voltages_at
from ...plots.style import ACCENT, GREY, PALETTE, plain, thinned
from ...plots.voltage import min_max
from ..controls import TRACE
from .common import fit, small_figure

DETECTED, FALSE, MISSED = PALETTE[0], ACCENT, PALETTE[8]
_N_BINS = 800  # about one for each pixel
_MOST_SAMPLES_READ = 8_000_000  # a longer stretch is drawn from an outline that is made once
_OUTLINE_BINS = 200_000
_MOST_MARKS = 2000


class Decimated:
    """The lowest and highest samples of any stretch of a one-channel recording."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self._outline: tuple[Array, Array] | None = None

    def between(self, start_s: float, stop_s: float) -> dict[str, Array]:
        """Return about 1,600 real samples, as times "t" in seconds and voltages "v"."""
        whole = self.recording
        edges = (np.array([start_s, stop_s]) - whole.start_time) * whole.sampling_rate + (-1, 2)
        start, stop = np.clip(edges, 0, whole.n_samples).astype(int).tolist()
        if stop - start <= _MOST_SAMPLES_READ:
            times, values = min_max(whole, start, stop, n_bins=_N_BINS)
            return {"t": times[:, 0].copy(), "v": values[:, 0]}
        if self._outline is None:
            self._outline = min_max(whole, n_bins=_OUTLINE_BINS)
        times, values = self._outline
        first, last = np.searchsorted(times[:, 0], (start_s, stop_s)).tolist()
        rows, kept = min_max(Recording(values, 1.0), first, last, n_bins=_N_BINS)
        return {"t": times[rows[:, 0].round().astype(int), 0], "v": kept[:, 0]}


class TracePanel:
    """The trace, the thresholds, and marks for spikes."""

    def __init__(self, recording: Recording, **options: Any) -> None:
        label = f"voltage ({recording.voltage_unit})"
        self.plot = plot = small_figure(
            "trace", "time (s)", label, toolbar_location="above", **options
        )
        whole = recording.start_time, recording.start_time + recording.duration
        fit(plot.x_range, *whole, margin=0)
        plot.x_range.update(bounds=whole, min_interval=20 / recording.sampling_rate)
        box = models.BoxZoomTool(dimensions="width", description="Drag to zoom in on a stretch")
        wheel = models.WheelZoomTool(dimensions="width", modifiers={"ctrl": True}, visible=False)
        out = models.ZoomOutTool(dimensions="width", factor=0.75, maintain_focus=False)
        plot.add_tools(box, models.PanTool(dimensions="width"), wheel, out, models.ResetTool())
        plot.toolbar.update(active_drag=box, active_scroll=wheel, autohide=False)
        plot.extra_y_ranges["levels"] = models.Range1d()
        levels = models.LinearAxis(y_range_name="levels", axis_label="noise levels")
        copied = plot.yaxis[0].properties_with_values(include_defaults=False)
        levels.update(**{key: copied[key] for key in copied if "text" in key or "color" in key})
        plot.add_layout(levels, "right")

        self._sources = {
            name: models.ColumnDataSource({"t": [], "v": []})
            for name in ("trace", "envelope", DETECTED, FALSE, MISSED)
        }
        line = {"line_width": 1, "line_join": "bevel"}
        self._trace = plot.line("t", "v", source=self._sources["trace"], color=TRACE, **line)
        plot.line("t", "v", source=self._sources["envelope"], color=PALETTE[2], **line)
        marks = {
            DETECTED: {"marker": "circle", "size": 5, "line_color": None},
            FALSE: {"marker": "x", "size": 7},
            MISSED: {"marker": "triangle", "size": 8, "line_color": None},
        }
        for colour, look in marks.items():
            plot.scatter("t", "v", source=self._sources[colour], color=colour, **look)
        self._limits = [
            plot.hspan([], color=PALETTE[1], line_width=2, line_dash=dashes).data_source
            for dashes in ("solid", "dashed")
        ]

    def show_trace(self, trace: dict[str, Array], envelope: dict[str, Array] | None) -> None:
        """Draw the decimated trace, and over it what another detector than amplitude sees."""
        self._sources["trace"].data = trace
        self._sources["envelope"].data = envelope or {"t": [], "v": []}
        self._trace.glyph.line_color = GREY if envelope else TRACE

    def scale(self, low: float, high: float, noise: float, title: str) -> None:
        """Set the voltages in sight, and the noise level that the right axis counts in."""
        fit(self.plot.y_range, low, high)
        fit(self.plot.extra_y_ranges["levels"], low / (noise or 1), high / (noise or 1))
        self.plot.title.text = plain(title)

    def show_limits(self, lower: list[float], upper: list[float]) -> None:
        """Draw thresholds at these voltages; the upper ones are dashed."""
        for source, voltages in zip(self._limits, (lower, upper), strict=True):
            source.data = {"y": voltages}

    def show_marks(self, colour: str, trace: Recording, samples: Array) -> None:
        """Mark the spikes of one kind that are in sight; of very many, an even share."""
        times, span = trace.start_time + samples / trace.sampling_rate, self.plot.x_range
        rows = np.flatnonzero((times >= span.start) & (times <= span.end))
        rows = rows[thinned(len(rows), _MOST_MARKS)]
        self._sources[colour].data = {"t": times[rows], "v": voltages_at(trace, samples[rows])}
