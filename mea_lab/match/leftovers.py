"""The peaks that no template has explained."""

import numpy as np

from ..core.arrays import Array
from ..detect.alignment import refine_peaks
from ..detect.peaks import SIGNS
from ..detect.settings import Detection
from ..detect.threshold import detector_noise, spike_peaks


def unexplained_peaks(
    residual: Array,
    sampling_rate: float,
    linked: Array,
    settings: Detection,
    matched_samples: Array,
    matched_channels: Array,
) -> tuple[Array, Array]:
    """Return the samples and channels of the peaks in a residual that is in noise levels.

    Peaks within the dead time of a matched spike are what its fit left over, and do not count.
    Unless a polarity was asked for, both are taken: templates tell them apart.
    """
    noise = np.ones(residual.shape[1])
    if settings.detector != "amplitude":
        start = residual[: round(5 * sampling_rate)]
        noise = detector_noise(start, sampling_rate, settings.detector)
    signs = np.full(len(noise), SIGNS.get(settings.polarity, 0))
    peaks = spike_peaks(residual, sampling_rate, noise, signs, linked, settings)
    dead = settings.dead_time_ms * sampling_rate / 1000
    starts, stops = np.searchsorted(matched_samples, [peaks.samples - dead, peaks.samples + dead])
    is_left_over = np.zeros(len(starts), bool)
    for step in range((stops - starts).max(initial=0)):
        other = np.minimum(starts + step, len(matched_channels) - 1)
        is_left_over |= (starts + step < stops) & linked[peaks.channels, matched_channels[other]]
    peaks = peaks.select(~is_left_over)
    return refine_peaks(residual, peaks.samples, peaks.channels), peaks.channels
