"""Goh's event matrix generator: the peaks of one moment, as an amplitude and a lag an electrode."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.checks import check_choice, check_positive
from ...core.chunks import to_samples
from ...core.display import counted
from .detector import Detector, in_noise_levels

EVENT_WINDOW_MS = 0.5


@dataclass(frozen=True, repr=False)
class Events:
    """Moments at which electrodes detected a spike, in order of time.

    Attributes
    ----------
    times : ndarray, shape (n_events,)
        Seconds at each event's highest peak.
    matrices : ndarray, shape (n_events, n_channels, 2)
        Each electrode's peak size, positive whatever the polarity, and its lag in ms. On a plate an
        event lies in one well, and has zeros on the electrodes of the others.
    detected : ndarray of bool, shape (n_events, n_channels)
        Which electrodes detected a spike.
    window_ms : float
        The event window.
    silent : {"measured", "zero"}
        What the matrices hold for the other electrodes.
    detector : Detector
        What found the peaks; its ``noise`` has each electrode's noise level.
    """

    times: Array
    matrices: Array
    detected: Array
    window_ms: float
    silent: str
    detector: Detector

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return (
            f"<Events: {counted(len(self), 'event')} of {self.matrices.shape[1]} × 2, "
            f"window {self.window_ms:g} ms>"
        )


def check_event_options(window_ms: float, silent: str) -> None:
    """Raise a ValueError unless these can make events."""
    check_positive("event_window_ms", window_ms, "ms")
    check_choice("value for silent electrodes", silent, ("measured", "zero"))


def events_in(
    traces: Array, detector: Detector, window_ms: float, silent: str, first: int | None = None
) -> tuple[Array, Array, Array]:
    """Return the fractional samples, matrices and detecting electrodes of the events in a stretch.

    `traces` are filtered, (n_samples, n_channels); `first` is as for `Detector.peaks`.
    """
    traces, rate = detector.pool(traces), detector.sampling_rate
    samples, channels, heights = detector.peaks(traces, first)
    leaders = _leaders(samples, heights, detector.wells[channels], window_ms * rate / 1000)
    highest, event_of_peak = np.unique(leaders, return_inverse=True)
    centres = samples[highest]
    detected = np.zeros((len(centres), traces.shape[1]), bool)
    detected[event_of_peak, channels] = True

    reach = max(1, to_samples(window_ms, rate)) + 1
    starts = np.round(centres).astype(int) - reach
    snapshots = traces.take(starts[:, None] + np.arange(2 * reach + 1), axis=0, mode="clip")
    amplitudes, places = measure_peaks(detector.sign * snapshots)
    lags_ms = (places + (starts - centres)[:, None]) * 1000 / rate
    matrices = np.stack([amplitudes, lags_ms], axis=2, dtype=np.float32)
    in_well = detector.wells[channels[highest], None] == detector.wells
    matrices[~detected if silent == "zero" else ~in_well] = 0
    largest = in_noise_levels(amplitudes * in_well, detector.noise).max(axis=1)
    kept = largest <= (detector.prepared.settings.upper_threshold or np.inf)
    return centres[kept], matrices[kept], detected[kept]


def measure_peaks(snapshots: Array) -> tuple[Array, Array]:
    """Return the height and fractional sample of each electrode's highest point.

    `snapshots` has shape (n, n_samples, n_channels). The first and last sample serve only the
    parabola that is laid through the top. Both results have shape (n, n_channels).
    """
    top = 1 + snapshots[:, 1:-1].argmax(axis=1, keepdims=True)
    left, middle, right = (np.take_along_axis(snapshots, top + i, 1)[:, 0] for i in (-1, 0, 1))
    is_peak = (middle > left) & (middle >= right)
    offsets = np.zeros_like(middle)
    np.divide(right - left, 2 * ((middle - left) + (middle - right)), out=offsets, where=is_peak)
    return np.maximum(middle + (right - left) * offsets / 4, 0), top[:, 0] + offsets


def _leaders(samples: Array, heights: Array, wells: Array, window: float) -> Array:
    """Return for each peak the index of the highest peak of its event.

    From the highest down, a peak that has no event yet starts one. It takes all peaks of its well
    that lie within the window and have no event either.
    """
    starts = np.searchsorted(samples, samples - window, "left")
    stops = np.searchsorted(samples, samples + window, "right")
    leaders = np.full(len(samples), -1)
    for peak in np.argsort(-heights, kind="stable"):
        if leaders[peak] < 0:
            nearby = slice(starts[peak], stops[peak])
            leaders[nearby][(leaders[nearby] < 0) & (wells[nearby] == wells[peak])] = peak
    return leaders
