"""Goh's template matcher: from event matrices to the neurons that made them."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ...core.arrays import Array
from ...core.checks import check_positive
from ...core.display import counted
from .detector import Detector, in_noise_levels
from .events import check_event_options
from .misfit import PULSE_AXIS_MS, Model, event_error, predict
from .search import match_all
from .templates import AUDIBLE, Templates

# Noise alone peaks up to this many noise levels within an event window: lower peaks say nothing.
_NOISE_FLOOR = 2.5
_LEAST_GAIN = 0.1  # of a template's energy; one that explains less is fitting others' leftovers
_MOMENT_MS = 0.1


@dataclass(frozen=True, repr=False)
class EventMatches:
    """The spikes that were found, event after event, and within one in the order of the steps.

    Attributes
    ----------
    times : ndarray, shape (n_spikes,)
        Seconds at each spike's peak.
    labels : ndarray of int, shape (n_spikes,)
    event_index : ndarray of int, shape (n_spikes,)
        The event of each spike. An event that the blank template won at once has none.
    residuals : list of ndarray, or None
        On request, for each event, shape (n_steps + 1, n_channels, 2): its matrix before the first
        step, less what spikes of earlier events explain, and after every step. Lags stay the same.
    errors : list of ndarray, or None
        With them, shape (n_steps + 1,): the mean squared error, in squared noise levels.
    """

    times: Array
    labels: Array
    event_index: Array
    residuals: list[Array] | None = None
    errors: list[Array] | None = None

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        events = counted(len(np.unique(self.event_index)), "event")
        return f"<EventMatches: {counted(len(self), 'spike')} in {events}>"


class Matcher:
    """EventMatches templates, as `detector` sees them, to events that come in order of time."""

    def __init__(
        self,
        templates: Templates,
        detector: Detector,
        window_ms: float,
        silent: str,
        pulse_ms: float | None,
    ) -> None:
        check_event_options(window_ms, silent)
        self.templates, self.detector = templates, detector
        self.window_ms, self.silent = window_ms, silent
        matrices, kept = self._scaled(templates._measured), templates.amplitudes > 0
        # Outside its template a spike is faint, not absent, and several such add up.
        matrices[..., 0] *= kept | ((silent == "measured") & (matrices[..., 0] > AUDIBLE))
        floor = _NOISE_FLOOR if silent == "measured" else 0.0
        energies = np.sum(kept * np.maximum(matrices[..., 0] - floor, 0) ** 2, axis=1)
        self._model = Model(
            matrices,
            kept,
            _LEAST_GAIN * energies,
            np.pad(_pulses(templates, detector, pulse_ms), [(0, 0), (1, 1)]),
            np.linspace(-window_ms, window_ms, 2 * int(np.ceil(window_ms / _MOMENT_MS)) + 1),
            float(detector.prepared.settings.dead_time_ms),
            floor,
        )

    def nothing_fired(self) -> Array:
        """Return the memory that `match` starts from."""
        return np.full(len(self.templates), -np.inf)

    def match(self, times: Array, matrices: Array, fired: Array | None = None) -> EventMatches:
        """Match events at `times` in seconds; `fired` carries the memory from call to call."""
        fired = self.nothing_fired() if fired is None else fired
        events = self._scaled(matrices)
        rows = match_all(1000 * times, events, fired, self._model)
        event_index, neurons, ms = rows.T
        neurons = neurons.astype(int)
        peaks = (ms + self.templates._peak_offsets_ms[neurons]) / 1000
        return EventMatches(peaks, self.templates.unit_ids[neurons], event_index.astype(int))

    def neurons(self, labels: Array) -> Array:
        """Return the index of each label's template."""
        order = np.argsort(self.templates.unit_ids)
        return order[np.searchsorted(self.templates.unit_ids, labels, sorter=order)]

    def steps(
        self, times: Array, matrices: Array, matches: EventMatches
    ) -> tuple[list[Array], list[Array]]:
        """Replay the matches, and return each event's residuals and errors."""
        neurons, fired = self.neurons(matches.labels), self.nothing_fired()
        spike_ms = 1000 * matches.times - self.templates._peak_offsets_ms[neurons]
        edges = np.searchsorted(matches.event_index, np.arange(len(times) + 1))
        residuals, errors = [], []
        for index, event in enumerate(self._scaled(matrices)):
            steps = [self._left_of(event, times[index], fired)]
            for spike in range(edges[index], edges[index + 1]):
                fired[neurons[spike]] = spike_ms[spike]
                steps.append(self._left_of(event, times[index], fired))
            residuals.append(np.array([residual for residual, _ in steps], np.float32))
            errors.append(np.array([error for _, error in steps]))
        return residuals, errors

    def _left_of(self, event: Array, time: float, fired: Array) -> tuple[Array, float]:
        left = event[:, 0] - predict(event, 1000 * time, fired, self._model)[:, -1]
        residual = np.column_stack([left * self.detector.noise, event[:, 1]])
        return residual, event_error(event, 1000 * time, fired, self._model)

    def _scaled(self, matrices: Array) -> Array:
        scaled = np.array(matrices, float, order="C")
        scaled[..., 0] = in_noise_levels(scaled[..., 0], self.detector.noise)
        return scaled


def _pulses(templates: Templates, detector: Detector, pulse_ms: float | None) -> Array:
    """Return a Gaussian for every neuron, or else its mean spike on its largest electrode."""
    ms = PULSE_AXIS_MS[1:-1]
    if pulse_ms is not None:
        gaussian = np.exp(-0.5 * (ms / check_positive("pulse_ms", pulse_ms, "ms")) ** 2)
        return np.tile(gaussian, (len(templates), 1))
    pulses = np.zeros((len(templates), len(ms)))
    tops_ms = templates._peak_ms - templates._peak_offsets_ms
    for neuron in np.flatnonzero(templates.amplitudes.any(axis=1)):
        home = templates.amplitudes[neuron].argmax()
        waveform = detector.pool(templates.waveforms[neuron])[:, home]
        spline = CubicSpline(templates.time_axis_ms - tops_ms[neuron], waveform, extrapolate=False)
        pulses[neuron] = np.nan_to_num(spline(ms) / spline(0))
    return pulses
