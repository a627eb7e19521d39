"""The controls and figures of a `ThresholdSlider`, which exist while it is shown."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh import events, models

from ...core.arrays import Array
from ...core.display import counted
from ...detect.alignment import window_samples
from ...detect.electrode_peaks import LOWEST_THRESHOLD
from ...plots.style import INK, PALETTE, thinned
from ...preprocess.filters import default_band
from .. import controls
from .common import Curves, Waveforms, fit, small_figure
from .trace_panel import DETECTED, FALSE, MISSED, Decimated, TracePanel

if TYPE_CHECKING:
    from ..threshold_slider import ThresholdSlider

_MOST_OVERLAID = 45
_TALLIES = (DETECTED, "count", 240), (MISSED, "missed", 120), (FALSE, "false", 170)
_SORTS_THESE = "sorts the spikes that pass this threshold, and no others."
_MEANINGS = {
    "auto": "only learns its units from the spikes that pass this threshold. It then finds every "
    "spike that fits a unit, also below the threshold or in an overlap, so its count differs.",
    "eigenmatrix": "chooses its own thresholds unless you move them. It splits overlapping peaks "
    "into the spikes of its templates, so its count differs.",
}


class ThresholdFigures:
    """A trace above the overlaid spikes and the count against the threshold."""

    def __init__(self, slider: ThresholdSlider) -> None:
        self.slider, self.recording = slider, slider._recording
        self._trace = TracePanel(self.recording, height=260 if slider._is_alone else 225)
        if not slider._is_alone:
            controls.growing(self._trace.plot, 345)
        self._overlay = Waveforms("overlay", height=185)
        self._overlay.plot.title.text = "Spikes, overlaid"
        self._tallies = {
            colour: controls.Text(name=name, colour=colour, width=width)
            for colour, name, width in _TALLIES
        }
        self._drawn: dict[str, Any] = {}
        self._shows: list[Callable[[], None]] = []
        lower_row = controls.row(self._overlay.plot, self._count_figure())
        tallies = controls.row(*self._tallies.values())
        self._meaning = controls.Text(name="meaning")
        parts = self._controls(), self._trace.plot, lower_row, tallies, self._meaning
        self.layout = controls.column(*parts)
        self._trace.plot.on_event(events.RangesUpdate, slider._guarded(self._zoomed))
        slider._draw_on(slider, [name for name in slider.param if name != "name"], self._draw)
        slider._draw_on(slider.state, ["options", "excluded"], self._draw, now=False)
        slider._draw_on(
            slider.state, [*slider.state.request, "sorting", "electrode"], self._explain
        )

    def _controls(self) -> models.Row:
        slider, unit = self.slider, self.recording.voltage_unit
        return controls.row(
            *slider._electrode_controls(),
            slider._control(
                "threshold", title="Threshold (noise levels)", format="0.0[0]", width=185
            ),
            self._in_volts("threshold", f"in {unit}", "The same threshold as a voltage."),
            slider._control("upper_threshold", title="Upper limit", width=76),
            self._in_volts("upper_threshold", f"limit in {unit}", "The upper one as a voltage."),
            slider._control("polarity", width=88, busy="Detecting"),
            slider._control("detector", width=98, busy="Detecting"),
            slider._control("dead_time_ms", busy="Detecting", width=66),
            self._band_edge(0, "From (Hz)", "The filter removes what is slower than this."),
            self._band_edge(1, "To (Hz)", "The filter removes what is faster than this."),
        )

    def _in_volts(self, name: str, title: str, help_text: str) -> models.Spinner:
        slider = self.slider

        def get() -> float | None:
            levels, noise = getattr(slider, name), self._drawn.get("noise")
            return float(f"{levels * noise:.4g}") if levels and noise else None

        def put(volts: float | None) -> None:
            if not (noise := self._drawn.get("noise")):
                raise ValueError("This electrode has no noise level to measure a threshold by.")
            levels = None if volts is None else round(abs(volts) / noise, 4)
            if (levels or 0) < LOWEST_THRESHOLD and (levels is not None or name == "threshold"):
                least = f"{LOWEST_THRESHOLD * noise:.4g} {self.recording.voltage_unit}"
                raise ValueError(f"A threshold is at least {least} here. It is as it was.")
            setattr(slider, name, levels)

        spinner = controls.control(models.Spinner, help_text, title=title, name=title, width=76)
        self._shows.append(slider._wire(spinner, "value", get, put))
        return spinner

    def _band_edge(self, side: int, title: str, help_text: str) -> models.Spinner:
        def band() -> tuple[float, ...]:
            return self.slider.band_hz or default_band(self.recording.sampling_rate)

        def put(edge: float | None) -> None:
            edges = list(band())
            edges[side] = edge or default_band(self.recording.sampling_rate)[side]
            self.slider.band_hz = tuple(edges)

        options = {"title": title, "name": title, "width": 72, "step": (50, 500)[side]}
        spinner = controls.control(models.Spinner, help_text, **options)
        wire = self.slider._wire
        self._shows.append(wire(spinner, "value", lambda: band()[side], put, busy="Filtering"))
        return spinner

    def _count_figure(self) -> models.Plot:
        options = {"height": 185, "y_axis_type": "log"}
        self._counts = plot = small_figure(
            "counts", "threshold (noise levels)", "spikes", **options
        )
        plot.title.text = "Count against threshold"
        plot.yaxis.formatter = models.NumeralTickFormatter(format="0,0")
        self._curve = plot.line([], [], color=INK, line_width=2).data_source
        self._here = plot.scatter([], [], color=PALETTE[1], size=10).data_source
        self.slider._on_tap(plot, self._move_threshold)
        plot.html_attributes = {"title": "Click to move the threshold there."}
        return plot

    def _move_threshold(self, tap: events.Tap) -> None:
        self.slider.threshold = max(round(tap.x, 1), LOWEST_THRESHOLD)

    def _zoomed(self, event: events.RangesUpdate) -> None:
        self.slider.window = (event.x0, event.x1)

    def _draw(self) -> None:
        slider, scan = self.slider, self.slider._scan
        noise = scan.noise_level(slider.detector)
        start = self.recording.start_time
        whole = start, start + self.recording.duration
        if self._differs(scan=scan, detector=slider.detector, noise=noise):
            self._lines = [Decimated(scan.trace)]
            if is_derived := slider.detector != "amplitude":
                self._lines.append(Decimated(scan.watched(slider.detector)))
            extremes = np.concatenate([line.between(*whole)["v"] for line in self._lines])
            unit = self.recording.voltage_unit
            title = f"Electrode {slider.electrode}: noise level {noise:.3g} {unit}"
            is_part = self.recording is not slider.state.recording
            title += " in the longest stretch without a pause" * is_part
            title += f", of the green line ({slider.detector})" * is_derived
            low, high = min(extremes.min(), -6 * noise), max(extremes.max(), 6 * noise)
            self._extent = low, high
            self._trace.scale(low, high, noise, title)
        window = slider.window or whole
        if self._differs(lines=self._lines, window=window):
            self._trace.plot.x_range.update(start=window[0], end=window[1])
            trace, *envelope = (line.between(*window) for line in self._lines)
            self._trace.show_trace(trace, envelope[0] if envelope else None)
        sign = scan.sign(slider._detection) if slider.detector != "neo" else 1
        sides = [sign * noise] if sign else [-noise, noise]
        upper = [side * slider.upper_threshold for side in sides if slider.upper_threshold]
        self._trace.show_limits([side * slider.threshold for side in sides], upper)
        self._draw_spikes()
        self._draw_counts()
        for show in self._shows:
            show()

    def _differs(self, **values: Any) -> bool:
        """Return whether any of these has changed since it was last asked about."""
        differs = any(self._drawn.get(name) != value for name, value in values.items())
        self._drawn |= values
        return differs

    def _draw_spikes(self) -> None:
        slider, recording = self.slider, self.recording
        scan, found, rate = slider._scan, slider._found, recording.sampling_rate
        missed = np.round((found.missed_s - recording.start_time) * rate).astype(int)
        kinds = {
            DETECTED: found.samples[~found.is_false],
            FALSE: found.samples[found.is_false],
            MISSED: np.minimum(missed, recording.n_samples - 1),
        }
        curves = []
        for colour, samples in kinds.items():
            self._trace.show_marks(colour, scan.trace, samples)
            share = _MOST_OVERLAID if colour == DETECTED else _MOST_OVERLAID // 3
            waveforms = scan.cut_outs(samples[thinned(len(samples), share)])
            curves.append(Curves(waveforms[:, :, None], colour, alpha=0.4))
        before, length = window_samples(slider._detection.window_ms, rate)
        axis_ms: Array = (np.arange(length) - before) * 1000 / rate
        self._overlay.show(
            curves, axis_ms, [slider.electrode], recording.voltage_unit, self._extent
        )
        self._tell(len(found.samples), len(missed), len(kinds[FALSE]))

    def _tell(self, n_found: int, n_missed: int, n_false: int) -> None:
        text = f"● {counted(n_found, 'spike')}, {n_found / self.slider._observed_s:.1f} a second"
        if not n_found:
            text = "No spikes here with these settings"
        self._tallies[DETECTED].text = text
        if self.slider.state.truth is not None:
            self._tallies[MISSED].text = f"▲ {n_missed:,} missed"
            self._tallies[FALSE].text = f"✕ {counted(n_false, 'false positive')}"

    def _explain(self) -> None:
        """Say why a sort with these settings has another number of spikes."""
        state, electrode = self.slider.state, self.slider.electrode
        method = state.method if isinstance(state.method, str) else type(state.method).__name__
        text = f'The method "{method}" {_MEANINGS.get(method, _SORTS_THESE)}'
        if electrode in state.excluded:
            text = f"Electrode {electrode} is excluded, so a sort takes none of these spikes."
        elif self.recording.n_channels > 1:
            text += " It takes all electrodes, and counts a spike that several see only once."
        if (own := state.readings.detection.threshold) < LOWEST_THRESHOLD:
            text += f" Its threshold is {own:g}, which is below the slider's range."
        if state.sorting is not None and (homes := state.sorting.electrodes) is not None:
            here = state.sorting.labels[homes == state.channel_names.index(electrode)]
            count = f"{counted(len(here), 'spike')} on this electrode"
            text += f" The present result has {count}, {np.sum(here >= 0):,} of them in units."
        self._meaning.text = text

    def _draw_counts(self) -> None:
        slider = self.slider
        heights = slider._scan.peaks(slider._detection)[1]
        heights = heights[heights <= (slider.upper_threshold or np.inf)]
        top = max(12.0, 1.2 * slider.threshold)
        levels = np.linspace(LOWEST_THRESHOLD, top, 101)
        counts = np.cumsum(np.histogram(heights, [*levels, np.inf])[0][::-1])[::-1]
        floor = 0.7  # where a count of 0 is drawn
        self._curve.data = {"x": levels.round(2).tolist(), "y": np.maximum(counts, floor).tolist()}
        self._here.data = {"x": [slider.threshold], "y": [max(len(slider._found.samples), floor)]}
        fit(self._counts.x_range, LOWEST_THRESHOLD, top, 0.02)
        fit(self._counts.y_range, floor, 2 * max(10, counts[0]), 0)
