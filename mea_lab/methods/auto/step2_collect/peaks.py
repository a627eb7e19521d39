"""The peaks that templates have explained, and those that none has."""

import numpy as np

from ....core.arrays import Array
from ....detect.peaks import Peaks, standing_alone
from ....detect.polarity import choose_signs
from ....detect.settings import Detection
from ....detect.threshold import detector_noise, spike_peaks
from ....match.pursuit.bank import Bank
from ....match.pursuit.subtraction import PlacedSpikes, pairs_in_ranges
from .. import tuning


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
