"""Learning templates from a stretch of recording.

The first templates come from cut-outs, many of which hold two spikes. Matching them tells the
spikes apart, so that each can be cut out again with all others subtracted, and clustered cleanly.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, thinning_step
from ...core.chunks import to_samples
from ...core.curation import MIN_SPIKES
from ...detect.alignment import interpolate, shifted, window_samples
from ...detect.grouping import neighbourhoods
from ...detect.peaks import Peaks
from ...detect.settings import Detection
from ...features.whitening import Whitening
from ...match.pursuit.bank import UnitWaveform, make_bank
from ...match.pursuit.subtraction import pursue
from .leftovers import matched_peaks, unexplained_peaks
from .noise_models import noise_of_traces
from .redundancy import without_redundant
from .shapes import find_shapes, with_count
from .timing import merge_bursts, split_if_not_refractory
from .whitened_cutouts import Cluster, Shiftable, typical_mean

TEMPLATE_MS = (2.4, 3.2)  # long enough for the ringing of a filtered spike
_SHAPE_MS = (0.6, 1.4)  # what clustering looks at; a longer window would hold more overlaps
_ALIGN_MS = 0.12
_TOLERANCE = 0.002  # share of a shape's energy that interpolation between samples can change
_PEAK_EXCESS, _LENGTH_EXCESS = 0.7, 1.0  # noise levels beyond the threshold
_MAX_SPIKES, _MAX_AVERAGED = 6000, 500  # clustered in one neighbourhood; in one template


class _Events(NamedTuple):
    """Spikes to learn from; where `units` is not -1, that template was subtracted."""

    samples: Array
    channels: Array
    units: Array
    amplitudes: Array


@dataclass
class TemplateLearner:
    """Learns from float32 (n_samples, n_channels) traces in noise levels, which it overwrites.

    `linked` is the boolean matrix of the electrodes that see the same neurons.
    """

    residual: Array
    sampling_rate: float
    linked: Array
    settings: Detection
    n_units: int | None = None
    _noise: dict[bytes, Whitening] = field(default_factory=dict)

    def learn(self) -> list[UnitWaveform]:
        """Return the templates, with those of noise that crosses the threshold among them."""
        first = self._cluster(self._unexplained(), [])
        if not first:
            return []
        # A first template may stand for two neurons, so it may fire twice in quick succession.
        bank = make_bank(first, self.sampling_rate, self.residual.shape[1], refractory_ms=0.3)
        found = pursue(self.residual, bank, self.settings.threshold)
        peaks = matched_peaks(found, bank)
        matched = _Events(found.samples, peaks.channels, found.units, found.amplitudes)
        events = map(np.concatenate, zip(matched, self._unexplained(peaks), strict=True))
        return self._cluster(_Events(*events), first)

    def _unexplained(self, matched: Peaks | None = None) -> _Events:
        samples, channels = unexplained_peaks(
            self.residual, self.sampling_rate, self.linked, self.settings, matched
        )
        return _Events(samples, channels, np.full(len(samples), -1), np.zeros(len(samples)))

    def _cluster(self, events: _Events, subtracted: list[UnitWaveform]) -> list[UnitWaveform]:
        groups, group_of = neighbourhoods(self.linked)
        by_group = []
        for index, group in enumerate(groups):
            own = np.flatnonzero(group_of[events.channels] == index)
            if len(own) >= MIN_SPIKES:
                # Whole seconds are left out, not single spikes, so that intervals stay true.
                step = thinning_step(len(own), _MAX_SPIKES)
                chosen = own[events.samples[own] // self.sampling_rate % step == 0]
                part = _Events(*(values[chosen] for values in events))
                by_group.append(self._templates(part, np.array(group), subtracted, step))
        if self.n_units:
            return [template for templates in by_group for template in templates]
        return without_redundant(by_group, self.sampling_rate, self.residual.shape[1])

    def _templates(
        self, events: _Events, group: Array, subtracted: list[UnitWaveform], step: int
    ) -> list[UnitWaveform]:
        rate = self.sampling_rate
        wide = np.flatnonzero(self.linked[group].any(axis=0))  # a large spike shows further away
        if wide.tobytes() not in self._noise:
            self._noise[wide.tobytes()] = noise_of_traces(self.residual, wide, rate)
        noise, core = self._noise[wide.tobytes()], np.searchsorted(wide, group)
        waveforms = self._cut(events, wide, subtracted)
        cutouts = _whitened(waveforms[:, :, core], noise.on(core), rate)
        clusters = find_shapes(cutouts, to_samples(2 * _ALIGN_MS, rate), _TOLERANCE)
        if subtracted:
            times = events.samples * 1000 / rate
            clusters = [part for c in clusters for part in split_if_not_refractory(c, times)]
            clusters = merge_bursts(clusters, times)
        if self.n_units:
            peaks = waveforms[:, window_samples(TEMPLATE_MS, rate)[0]]
            spikes = [
                cluster
                for cluster in clusters
                if not is_noise(
                    np.abs(peaks[cluster.members].mean(axis=0)).max(), cluster.energy, self.settings
                )
            ]
            clusters = with_count(spikes, self.n_units)
        seconds = len(self.residual) / rate / step
        return [_template(cluster, waveforms, wide, noise, rate, seconds) for cluster in clusters]

    def _cut(self, events: _Events, channels: Array, subtracted: list[UnitWaveform]) -> Array:
        """Cut from the residual, and give each spike back what was subtracted for it."""
        before, length = window_samples(TEMPLATE_MS, self.sampling_rate)
        waveforms = interpolate(self.residual, events.samples - before, channels, length)
        for unit in np.flatnonzero(np.bincount(events.units + 1)[1:]):
            template, own = subtracted[unit], events.units == unit
            placed = template.waveform @ (template.channels[:, None] == channels).astype("f4")
            waveforms[own] += events.amplitudes[own, None, None].astype("f4") * placed
        return waveforms


def is_noise(heights: Array | float, energies: Array | float, settings: Detection) -> Array:
    """Return which shapes are what noise, or distant neurons, make of crossing the threshold.

    `heights` are their peaks in noise levels, and `energies` their squared whitened lengths. A low
    peak is forgiven where a shape is long or on many electrodes.
    """
    lengths, threshold = np.sqrt(energies), settings.threshold
    is_low = (heights < threshold + _PEAK_EXCESS) & (lengths < 2 * threshold)
    return is_low | (lengths < threshold + _LENGTH_EXCESS)


def _whitened(waveforms: Array, noise: Whitening, rate: float) -> Shiftable:
    """Whiten the part that clustering looks at, with room on both sides to shift it."""
    reach = _ALIGN_MS * rate / 1000
    before, length = window_samples(_SHAPE_MS, rate)
    start, room = window_samples(TEMPLATE_MS, rate)[0] - before, int(2 * reach) + 4
    first = max(0, start - len(noise.predictor) - room)
    white = noise.apply(waveforms[:, first : start + length + room])
    return Shiftable(white, slice(start - first, start - first + length), reach)


def _template(
    cluster: Cluster,
    waveforms: Array,
    channels: Array,
    noise: Whitening,
    rate: float,
    seconds: float,
) -> UnitWaveform:
    """Average the aligned spikes, fade both ends out, and keep the electrodes that show them."""
    step = thinning_step(len(cluster), _MAX_AVERAGED)
    aligned = shifted(waveforms[cluster.members[::step]], cluster.shifts[::step])
    count, length, width = aligned.shape
    mean = typical_mean(aligned.transpose(0, 2, 1).reshape(count, -1)).reshape(width, length).T
    peak_index = window_samples(TEMPLATE_MS, rate)[0]
    sample, column = np.unravel_index(np.abs(mean).argmax(), mean.shape)
    if abs(mean[peak_index, column]) < 0.9 * abs(mean[sample, column]):
        mean = shifted(mean[None], [sample - peak_index])[0]
    ramp = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1)) / (0.1 * length)
    mean = mean * np.minimum(ramp, 1).astype(np.float32)[:, None]
    heights = np.abs(mean).max(axis=0)
    shown = np.argsort(-heights)[: max(1, np.sum(heights > max(0.7, 4 / count**0.5)))]
    return UnitWaveform(
        mean[:, shown],
        channels[shown],
        peak_index,
        noise.on(shown),
        spread=cluster.amplitude_spread(),
        rate_hz=len(cluster) / seconds,
        n_averaged=count,
    )
