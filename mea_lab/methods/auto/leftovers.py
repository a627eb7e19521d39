"""The peaks that no template has explained."""

import numpy as np

from ...core.arrays import Array
from ...detect.alignment import refine_peaks
from ...detect.peaks import SIGNS, Peaks, standing_alone
from ...detect.settings import Detection
from ...detect.threshold import detector_noise, spike_peaks
from ...match.pursuit.bank import Bank
from ...match.pursuit.subtraction import PlacedSpikes


def unexplained_peaks(
    residual: Array,
    sampling_rate: float,
    linked: Array,
    settings: Detection,
    matched: Peaks | None = None,
) -> tuple[Array, Array]:
    """Return the samples and channels of the peaks in a residual that is in noise levels.

    A peak that a `matched` spike would have hidden from the detector is what its fit left over,
    and does not count. Unless a polarity was asked for, both are taken: templates tell them apart.
    """
    noise = np.ones(residual.shape[1])
    if settings.detector != "amplitude":
        start = residual[: round(5 * sampling_rate)]
        noise = detector_noise(start, sampling_rate, settings.detector)
    signs = np.full(len(noise), SIGNS.get(settings.polarity, 0))
    peaks = spike_peaks(residual, sampling_rate, noise, signs, linked, settings)
    if matched is not None:
        both = Peaks(*map(np.concatenate, zip(peaks, matched, strict=True)))
        order = np.argsort(both.samples, kind="stable")
        kept = order[
            standing_alone(both.select(order), linked, settings.dead_time_ms, sampling_rate)
        ]
        peaks = peaks.select(kept[kept < len(peaks.samples)])
    return refine_peaks(residual, peaks.samples, peaks.channels), peaks.channels


def matched_peaks(found: PlacedSpikes, bank: Bank) -> Peaks:
    """Return the peak of each matched spike, on its template's strongest electrode."""
    heights = bank.shapes[found.units, 0, 0, bank.peak_index] * found.amplitudes.astype(np.float32)
    return Peaks(np.rint(found.samples).astype(np.int64), bank.channels[found.units, 0], heights)
