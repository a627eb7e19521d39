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


def room_around(peaks: Peaks, linked: Array, reach: int) -> Array:
    """Return the samples to the linked peak before and after each, (n, 2); inf beyond `reach`."""
    stops = peaks.samples.searchsorted(peaks.samples + reach)
    earlier, later = pairs_in_ranges(np.arange(1, len(stops) + 1), stops)
    is_near = linked[peaks.channels[earlier], peaks.channels[later]]
    earlier, later = earlier[is_near], later[is_near]
    room = np.full((len(stops), 2), np.inf)
    for side, own in enumerate((later, earlier)):
        np.minimum.at(room[:, side], own, peaks.samples[later] - peaks.samples[earlier])
    return room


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
        """Return the factor, at least 1, by which the noise is raised around each peak."""
        return self.prepared.noise_rise(*self.in_recording(peaks)[:2])

    def subtract(self, bank: Bank) -> PlacedSpikes:
        """Match templates in place, but not to loud noise, which they would be fitted to."""
        threshold = self.prepared.settings.threshold

        def are_tried(peaks: Peaks) -> Array:
            return np.abs(peaks.heights) > tuning.LOWEST_MATCH * threshold * self.rise(peaks)

        return pursue(self.residual, bank, threshold, are_tried)

    def clear_peaks(self, peaks: Peaks) -> Peaks:
        """Return the peaks that can be spikes where they lie."""
        is_clear = self.prepared.stand_out(self.in_recording(peaks))
        return peaks.select(is_clear & ~self._drowned(peaks))

    def are_clear(self, found: PlacedSpikes, bank: Bank) -> Array:
        """Return which matches can be spikes; they may be lower, as their shape counts too."""
        peaks, units = matched_peaks(found, bank), found.units
        favoured = peaks._replace(heights=peaks.heights / tuning.LOWEST_MATCH)
        # The fit pulls an amplitude towards 1, so the trace itself shows another.
        pull = (1 - found.amplitudes) * bank.stiffness[units] / bank.energies[units, 0]
        shown = peaks._replace(heights=(found.amplitudes - pull) * bank.peaks[units])
        is_clear = self.prepared.stand_out(self.in_recording(favoured))
        return is_clear & ~self._drowned(shown) & ~self._left_over(peaks)

    def _drowned(self, peaks: Peaks) -> Array:
        """Measure loud noise again at each peak: it can swell quickly, and change its colour."""
        drowned = self.rise(peaks) > tuning.LOUD
        if not len(loud := np.flatnonzero(drowned)):
            return drowned
        reach = to_samples(tuning.AROUND_MS, self.prepared.filtered.sampling_rate)
        lags = np.linspace(-reach, reach, tuning.N_PROBES, dtype=int)
        around = (peaks.samples[loud] + lags[:, None]).clip(0, len(self.residual) - 1)
        levels = noise_level(self.residual[around, peaks.channels[loud]]) - tuning.FORGIVEN_RISE
        drowned[loud] = np.abs(peaks.heights[loud]) < self.prepared.settings.threshold * levels
        return drowned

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
