"""Subtracting templates from a piece of trace, and finding what stands out from the rest."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.chunks import to_samples
from ...detect.peaks import Peaks, standing_alone
from ...detect.polarity import choose_signs
from ...detect.preparation import Prepared
from ...detect.settings import Detection
from ...detect.threshold import detector_noise, spike_peaks
from ...match.pursuit.bank import Bank
from ...match.pursuit.subtraction import PlacedSpikes, pairs_in_ranges, pursue
from ...preprocess.noise import noise_level
from . import tuning


def unexplained_peaks(
    residual: Array,
    sampling_rate: float,
    linked: Array,
    settings: Detection,
    matched: Peaks | None = None,
) -> Peaks:
    """Return the peaks in a residual that is in noise levels.

    A peak that a `matched` spike would have hidden from the detector is what its fit left over,
    and does not count. Unless a polarity was asked for, both are taken: templates tell them apart.
    """
    noise = np.ones(residual.shape[1])
    if settings.detector != "amplitude":
        noise = detector_noise(residual, sampling_rate, settings.detector)
    signs = choose_signs(settings, linked)
    peaks = spike_peaks(residual, sampling_rate, noise, signs, linked, settings)
    if matched is None or not len(peaks.samples):
        return peaks
    both = Peaks(*map(np.concatenate, zip(peaks, matched, strict=True)))
    order = np.argsort(both.samples, kind="stable")
    kept = order[standing_alone(both.select(order), linked, settings.dead_time_ms, sampling_rate)]
    return peaks.select(kept[kept < len(peaks.samples)])


def room_around(peaks: Peaks, linked: Array, reach: int) -> tuple[Array, Array]:
    """Return the samples to the linked peak before and after each, and its channel; both (n, 2).

    Beyond `reach`, they are inf and -1.
    """
    stops = peaks.samples.searchsorted(peaks.samples + reach)
    earlier, later = pairs_in_ranges(np.arange(1, len(stops) + 1), stops)
    is_near = linked[peaks.channels[earlier], peaks.channels[later]]
    earlier, later = earlier[is_near], later[is_near]
    room, beside = np.full((len(stops), 2), np.inf), np.full((len(stops), 2), -1)
    lags = peaks.samples[later] - peaks.samples[earlier]
    for side, (own, other) in enumerate(((later, earlier), (earlier, later))):
        np.minimum.at(room[:, side], own, lags)
        is_nearest = lags == room[own, side]
        beside[own[is_nearest], side] = peaks.channels[other[is_nearest]]
    return room, beside


def matched_peaks(found: PlacedSpikes, bank: Bank) -> Peaks:
    """Return the peak of each matched spike, on its template's strongest electrode."""
    heights = bank.peaks[found.units] * found.amplitudes.astype(np.float32)
    return Peaks(np.rint(found.samples).astype(np.int64), bank.channels[found.units, 0], heights)


def are_repeats(found: PlacedSpikes, rate: float) -> Array:
    """Return a template's lesser matches on one spike, as on one that is too large for it."""
    order = np.lexsort((found.samples, found.units))
    is_close = np.diff(found.samples[order]) < tuning.SAME_SPIKE_MS * rate / 1000
    is_same = is_close & (np.diff(found.units[order]) == 0)
    spike = np.cumsum(np.r_[0, ~is_same][: len(order)])
    largest_first = order[np.lexsort((-found.amplitudes[order], spike))]
    repeats = np.zeros(len(order), bool)
    repeats[largest_first[1:]] = is_same
    return repeats


@dataclass(frozen=True)
class Surroundings:
    """A `residual` in noise levels, which has these `channels` from the sample `first` on."""

    prepared: Prepared
    residual: Array
    first: int
    channels: Array

    def in_recording(self, peaks: Peaks) -> Peaks:
        """Return peaks of the residual with the recording's samples and channels."""
        return Peaks(self.first + peaks.samples, self.channels[peaks.channels], peaks.heights)

    def rise(self, peaks: Peaks) -> Array:
        """Return the level of the noise around each peak, at least 1.

        The survey of the recording cannot tell noise from a crowd of spikes. So where it found a
        rise, the level is measured again on the residual, from which those spikes are gone.
        """
        levels, width = np.ones(len(peaks.samples)), len(self.channels)
        samples, channels, _ = self.in_recording(peaks)
        if len(risen := np.flatnonzero(self.prepared.noise_rise(samples, channels) > 1)):
            reach = to_samples(tuning.AROUND_MS, self.prepared.filtered.sampling_rate)
            step = reach // 2  # peaks so close together share a measurement
            cells = (samples[risen] + step // 2) // step * width + peaks.channels[risen]
            cells, cell_of = np.unique(cells, return_inverse=True)
            lags = np.linspace(-reach, reach, tuning.N_PROBES, dtype=int)[:, None]
            around = (cells // width * step - self.first + lags).clip(0, len(self.residual) - 1)
            levels[risen] = noise_level(self.residual[around, cells % width])[cell_of]
        return np.maximum(levels, 1)

    def subtract(self, bank: Bank) -> PlacedSpikes:
        """Match templates in place."""
        return pursue(self.residual, bank, self.prepared.settings.threshold, self.rise)

    def clear_peaks(self, peaks: Peaks) -> Peaks:
        """Return the peaks that can be spikes where they lie."""
        rise, is_blanked = self.rise(peaks), self.prepared.is_blanked(*self.in_recording(peaks)[:2])
        is_high = (rise == 1) | (np.abs(peaks.heights) > self.prepared.settings.threshold * rise)
        return peaks.select(is_high & ~is_blanked)

    def are_clear(self, found: PlacedSpikes, bank: Bank) -> Array:
        """Return which matches can be spikes; they may be lower, as their shape counts too."""
        peaks, units = matched_peaks(found, bank), found.units
        # The fit pulls an amplitude towards 1, so the trace itself shows another.
        pull = (1 - found.amplitudes) * bank.stiffness[units] / bank.energies[units, 0]
        shown = np.abs((found.amplitudes - pull) * bank.peaks[units])
        is_high = shown > self.prepared.settings.threshold * (
            self.rise(peaks) - tuning.FORGIVEN_RISE
        )
        is_blanked = self.prepared.is_blanked(*self.in_recording(peaks)[:2])
        return is_high & ~is_blanked & ~self._left_over(peaks)

    def _left_over(self, peaks: Peaks) -> Array:
        """Return the matches, in order of time, on what the fit of a far larger spike has left."""
        samples, channels, heights = self.in_recording(peaks)
        left, rate = tuning.LEFTOVER_SHARE * np.abs(heights), self.prepared.filtered.sampling_rate
        large = np.flatnonzero(left > self.prepared.settings.threshold)
        reach = np.array([[-1], [1]]) * to_samples(tuning.SAME_SPIKE_MS, rate)
        which, near = pairs_in_ranges(*samples.searchsorted(samples[large] + reach))
        is_linked = self.prepared.linked[channels[large[which]], channels[near]]
        is_lower = np.abs(heights[near]) < left[large[which]]
        return np.bincount(near[is_linked & is_lower], minlength=len(samples)) > 0
