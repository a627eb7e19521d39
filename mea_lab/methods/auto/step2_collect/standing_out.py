"""Which peaks and matches are more than the noise around them, or what a large spike leaves."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ....core.chunks import to_samples
from ....detect.peaks import Peaks
from ....detect.preparation import Prepared
from ....match.pursuit.bank import Bank
from ....match.pursuit.subtraction import PlacedSpikes, pairs_in_ranges, pursue
from ....preprocess.noise import noise_level
from .. import tuning
from .peaks import matched_peaks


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
