"""Learning templates from a stretch of recording.

The first templates come from cut-outs, many of which hold two spikes. Matching them tells the
spikes apart, so that each can be cut out again with all others subtracted and clustered cleanly.
"""

from dataclasses import dataclass, field

import numpy as np

from ..cluster.shapes import MIN_SPIKES, find_shapes, with_count
from ..cluster.shiftable import (
    Shape,
    Shiftable,
    amplitude_spread,
    energy,
    middle,
    typical,
    mean_of,
    typical_mean,
)
from ..core.arrays import Array
from ..core.chunks import to_samples
from ..detect.alignment import interpolate, refine_peaks, shifted, window_samples
from ..detect.grouping import neighbourhoods
from ..detect.peaks import SIGNS
from ..detect.settings import Detection
from ..detect.threshold import detector_noise, spike_peaks
from ..features.whitening import Whitening
from .bank import Template, make_bank
from .pursuit import pursue
from .redundancy import without_redundant

TEMPLATE_MS = (2.4, 3.2)  # long enough for the ringing of a filtered spike
_SHAPE_MS = (0.6, 1.4)  # what clustering looks at; a longer window would hold more overlaps
_ALIGN_MS = 0.12
_PREDICTOR_MS = 0.5
_NOISE_FLOOR = 0.02
_MAX_SPIKES = 6000  # clustered in one neighbourhood
_TOLERANCE = 0.002
_ROUNDS = 2


@dataclass
class _Events:
    """Spikes to learn from; where `units` is not -1, that template was subtracted."""

    samples: Array
    channels: Array
    units: Array
    amplitudes: Array


@dataclass
class TemplateLearner:
    """Learns from float32 (n_samples, n_channels) traces in noise levels, which it overwrites.

    `linked` is the boolean matrix of electrodes that see the same neurons.
    """

    residual: Array
    sampling_rate: float
    linked: Array
    settings: Detection
    n_units: int | None = None
    _noise: dict[bytes, Whitening] = field(default_factory=dict)

    def learn(self) -> list[Template]:
        """Return the templates, with those of noise that crosses the threshold among them."""
        rate, n_channels = self.sampling_rate, self.residual.shape[1]
        peak_index = window_samples(TEMPLATE_MS, rate)[0]
        templates = self._cluster(self._peaks(), [])
        for round_ in range(1, _ROUNDS):
            if not templates:
                break
            bank = make_bank(templates, n_channels, peak_index, rate)
            last = round_ == _ROUNDS - 1
            original = None if last else self.residual.copy()
            found = pursue(self.residual, bank, self.settings.threshold)
            left = self._peaks()
            matched = (found.samples, bank.channels[found.units, 0], found.units, found.amplitudes)
            events = _Events(*map(np.concatenate, zip(matched, vars(left).values(), strict=True)))
            templates = self._cluster(events, templates)
            if original is not None:
                self.residual = original
        return templates

    def _peaks(self) -> _Events:
        settings, rate, n_channels = self.settings, self.sampling_rate, self.residual.shape[1]
        noise = np.ones(n_channels)
        if settings.detector != "amplitude":
            noise = detector_noise(self.residual[: round(5 * rate)], rate, settings.detector)
        signs = np.full(n_channels, SIGNS.get(settings.polarity, 0))
        peaks = spike_peaks(self.residual, rate, noise, signs, self.linked, settings)
        samples = refine_peaks(self.residual, peaks.samples, peaks.channels)
        return _Events(samples, peaks.channels, np.full(len(samples), -1), np.zeros(len(samples)))

    def _cluster(self, events: _Events, subtracted: list[Template]) -> list[Template]:
        groups, group_of = neighbourhoods(self.linked)
        templates = []
        for index, group in enumerate(groups):
            own = np.flatnonzero(group_of[events.channels] == index)
            if len(own) >= MIN_SPIKES:
                step = -(-len(own) // _MAX_SPIKES)
                part = _Events(*(values[own[::step]] for values in vars(events).values()))
                templates += self._templates_of(part, np.array(group), subtracted, step)
        duration = len(self.residual) / self.sampling_rate
        peak_index = window_samples(TEMPLATE_MS, self.sampling_rate)[0]
        if self.n_units:
            return templates
        return without_redundant(
            templates, self.residual.shape[1], peak_index, self.sampling_rate, duration
        )

    def _templates_of(
        self, events: _Events, group: Array, subtracted: list[Template], step: int
    ) -> list[Template]:
        rate = self.sampling_rate
        wide = np.flatnonzero(self.linked[group].any(axis=0))  # a large spike shows further away
        waveforms = self._cut(events, wide, subtracted)
        noise, core = self._noise_of(wide), np.searchsorted(wide, group)
        peak_index, reach = window_samples(TEMPLATE_MS, rate)[0], _ALIGN_MS * rate / 1000
        before, length = window_samples(_SHAPE_MS, rate)
        lead, tail = len(noise.predictor) + int(2 * reach), int(2 * reach) + 4
        first = max(0, peak_index - before - lead)
        white = noise.on(core).apply(
            waveforms[:, first : peak_index - before + length + tail][:, :, core]
        )
        start = peak_index - before - first
        cutouts = Shiftable(white, slice(start, start + length), reach)
        shapes = find_shapes(cutouts, round(2 * reach), _TOLERANCE)
        if self.n_units:
            shapes = with_count(cutouts, shapes, self.n_units)
        templates = []
        for shape in shapes:
            rows = cutouts.rows(shape)
            mean = typical_mean(rows)
            if len(rows) >= MIN_SPIKES and is_compact(rows, mean):
                waveform = _mean_waveform(waveforms, shape, peak_index)
                columns = _visible_columns(waveform, len(rows))
                rate_hz = step * len(rows) * rate / len(self.residual)
                spread = amplitude_spread(rows, mean)
                templates.append(
                    Template(
                        waveform[:, columns], wide[columns], noise.on(columns), spread, rate_hz
                    )
                )
        return templates

    def _cut(self, events: _Events, channels: Array, subtracted: list[Template]) -> Array:
        """Cut from the residual, and give each spike back what was subtracted for it."""
        before, length = window_samples(TEMPLATE_MS, self.sampling_rate)
        columns = np.broadcast_to(channels, (len(events.samples), len(channels)))
        waveforms = interpolate(self.residual, events.samples - before, columns, length)
        for unit in np.unique(events.units[events.units >= 0]):
            template, own = subtracted[unit], events.units == unit
            placed = template.waveform @ (template.channels[:, None] == channels).astype(np.float32)
            waveforms[own] += events.amplitudes[own, None, None].astype(np.float32) * placed
        return waveforms

    def _noise_of(self, channels: Array) -> Whitening:
        key = channels.tobytes()
        if key not in self._noise:
            order = to_samples(_PREDICTOR_MS, self.sampling_rate)
            length = min(4 * order, len(self.residual))
            starts = np.linspace(0, len(self.residual) - length, 600).astype(int)
            pieces = self.residual[(starts[:, None] + np.arange(length))[:, :, None], channels]
            heights = np.abs(pieces).max(axis=(1, 2))
            quiet = heights <= max(4.0, np.sort(heights)[100])
            self._noise[key] = Whitening.fit(pieces[quiet & (heights > 0.1)], order, _NOISE_FLOOR)
        return self._noise[key]


def is_compact(rows: Array, mean: Array) -> bool:
    """Return whether whitened rows are one shape plus noise, rather than assorted overlaps."""
    amplitudes = rows @ mean / max(mean @ mean, 1e-6)
    scatter = middle(energy(rows - amplitudes[:, None] * mean))
    return scatter < 1.3 * rows.shape[1] + 0.05 * (mean @ mean) or len(rows) > 150


def _mean_waveform(waveforms: Array, shape: Shape, peak_index: int) -> Array:
    """Average the aligned spikes, move the peak to `peak_index` and fade both ends out."""
    step = -(-len(shape.members) // 600)
    aligned = shifted(waveforms[shape.members[::step]], shape.shifts[::step])
    _, length, width = aligned.shape
    mean = (
        typical_mean(aligned.transpose(0, 2, 1).reshape(len(aligned), -1)).reshape(width, length).T
    )
    sample, column = np.unravel_index(np.abs(mean).argmax(), mean.shape)
    if abs(mean[peak_index, column]) < 0.9 * abs(mean[sample, column]):
        mean = shifted(mean[None], [sample - peak_index])[0]
    ramp = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1)) / (0.1 * length)
    return mean * np.minimum(ramp, 1).astype(np.float32)[:, None]


def _visible_columns(waveform: Array, n_spikes: int) -> Array:
    """Return the electrodes, strongest first, on which a mean stands out from its own noise."""
    heights = np.abs(waveform).max(axis=0)
    return np.argsort(-heights)[: max(1, np.sum(heights > max(0.7, 4 / np.sqrt(n_spikes))))]
