"""From event matrices to the neurons that made them, by the pulse search or the plain loop."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...core.arrays import Array
from ...core.checks import check_choice, check_positive
from ...core.display import counted
from .detector import Detector, in_noise_levels
from .events import check_event_options
from .plain_loop import subtract_until_blank
from .pulse_error import PULSE_AXIS_MS, Model, event_error, predict
from .pulse_search import match_all
from .templates import AUDIBLE, Templates

MATCHINGS = ("pulses", "plain")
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


class _Well(NamedTuple):
    """The electrodes and the neurons of one well, or of the whole array, and their pulses."""

    channels: Array
    neurons: Array
    model: Model


class Matcher:
    """Matches templates, as `detector` sees them, to events that come in order of time."""

    def __init__(
        self,
        templates: Templates,
        detector: Detector,
        window_ms: float,
        silent: str,
        pulse_ms: float | None,
        matching: str,
    ) -> None:
        check_event_options(window_ms, silent)
        check_choice("matching", matching, MATCHINGS)
        if matching == "plain" and pulse_ms is not None:
            raise ValueError('matching="plain" subtracts amplitudes alone. Leave pulse_ms out.')
        self.templates, self.detector = templates, detector
        self.window_ms, self.silent, self.is_plain = window_ms, silent, matching == "plain"
        whole, self._wells = self._pulse_model(pulse_ms), {}
        homes = self.wells_of(templates.matrices)
        for well in np.unique(detector.wells):
            channels, neurons = (np.flatnonzero(each == well) for each in (detector.wells, homes))
            model = whole._replace(
                matrices=whole.matrices[np.ix_(neurons, channels)],
                kept=whole.kept[np.ix_(neurons, channels)],
                least_gains=whole.least_gains[neurons],
                pulses=whole.pulses[neurons],
            )
            self._wells[well] = _Well(channels, neurons, model)

    def nothing_fired(self) -> Array:
        """Return the memory that `match` starts from."""
        return np.full(len(self.templates), -np.inf)

    def wells_of(self, matrices: Array) -> Array:
        """Return the well, numbered as in `Detector.wells`, of each event or template."""
        return self.detector.wells[matrices[..., 0].argmax(axis=1)]

    def match(self, times: Array, matrices: Array, fired: Array | None = None) -> EventMatches:
        """Match events at `times` in seconds; `fired` carries the memory from call to call."""
        fired = self.nothing_fired() if fired is None else fired
        wells, found = self.wells_of(matrices), []
        for number, well in self._wells.items():
            own = np.flatnonzero(wells == number)
            events, neurons, ms = self._match_in(well, 1000 * times[own], matrices[own], fired).T
            found.append(np.c_[own[events.astype(int)], well.neurons[neurons.astype(int)], ms])
        rows = np.concatenate(found)
        event_index, neurons, ms = rows[np.argsort(rows[:, 0], kind="stable")].T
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
        for index, number in enumerate(self.wells_of(matrices)):
            well, event, now = self._wells[number], matrices[index], 1000 * times[index]
            steps = []
            for done in range(edges[index], edges[index + 1] + 1):
                taken = slice(edges[index], done)
                fired[neurons[taken]] = spike_ms[taken]
                steps.append(self._left_of(well, event, now, fired, neurons[taken]))
            residuals.append(np.array([residual for residual, _ in steps], np.float32))
            errors.append(np.array([error for _, error in steps]))
        return residuals, errors

    def _match_in(self, well: _Well, ms: Array, matrices: Array, fired: Array) -> Array:
        """Return a row (event, neuron, ms) for each spike, both counted within the well."""
        if self.is_plain:
            amplitudes = self.templates.amplitudes[np.ix_(well.neurons, well.channels)]
            rows = [
                (index, neuron, ms[index])
                for index, event in enumerate(matrices[:, well.channels, 0])
                for neuron in subtract_until_blank(event, amplitudes)
            ]
            return np.reshape(rows, (-1, 3))
        latest = fired[well.neurons]
        events = self._scaled(matrices).take(well.channels, axis=1)
        spikes = match_all(ms, events, latest, well.model)
        fired[well.neurons] = latest
        return spikes

    def _left_of(
        self, well: _Well, event: Array, now: float, fired: Array, taken: Array
    ) -> tuple[Array, float]:
        """Return an event's residual and its error, once the neurons `taken` are subtracted."""
        residual = np.array(event, float)
        if self.is_plain:
            residual[:, 0] -= self.templates.amplitudes[taken].sum(axis=0)
            return residual, float(np.mean(self._scaled(residual)[well.channels, 0] ** 2))
        state = self._scaled(event)[well.channels], now, fired[well.neurons], well.model
        residual[well.channels, 0] -= predict(*state)[:, -1] * self.detector.noise[well.channels]
        return residual, event_error(*state)

    def _pulse_model(self, pulse_ms: float | None) -> Model:
        templates, is_measured = self.templates, self.silent == "measured"
        matrices, kept = self._scaled(templates._measured), templates.amplitudes > 0
        # Outside its template a spike is faint, not absent, and several such add up.
        matrices[..., 0] *= kept | (is_measured & (matrices[..., 0] > AUDIBLE))
        floor = _NOISE_FLOOR if is_measured else 0.0
        energies = np.sum(kept * np.maximum(matrices[..., 0] - floor, 0) ** 2, axis=1)
        n_moments = 2 * int(np.ceil(self.window_ms / _MOMENT_MS)) + 1
        return Model(
            matrices,
            kept,
            _LEAST_GAIN * energies,
            np.pad(_pulses(templates, self.detector, pulse_ms), [(0, 0), (1, 1)]),
            np.linspace(-self.window_ms, self.window_ms, n_moments),
            float(self.detector.prepared.settings.dead_time_ms),
            floor,
        )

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
