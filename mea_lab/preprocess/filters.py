"""Zero-phase band-pass filters."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, for_reading
from ..core.checks import check_choice, check_positive
from ..core.chunks import widened
from ..core.origin import remembered
from ..core.recording import Recording
from ..core.sources import Channels, TraceSource
from .passing_over import level_across
from .sections import ROWS, both_ways, margin_of
from .stretches import BadSamples

FAMILIES = ("butterworth", "chebyshev2", "elliptic")
_RIPPLE_DB, _STOP_DB = 0.1, 40.0
_FITTED_SAMPLES = 32


def default_band(sampling_rate: float) -> tuple[float, float]:
    """Return 300 to 6000 Hz, with the upper edge lowered to fit below the Nyquist limit."""
    if sampling_rate < 2000:
        raise ValueError(
            f"A sampling rate of {sampling_rate:g} Hz is too low for spikes, which last about "
            "1 ms. Check that the rate is in Hz, not kHz, and that this is the wide-band signal."
        )
    return 300.0, min(6000.0, 0.45 * sampling_rate)


def design_bandpass(
    sampling_rate: float,
    band_hz: tuple[float, float] | None = None,
    family: str = "butterworth",
    order: int = 3,
) -> Array:
    """Design a band-pass filter.

    Parameters
    ----------
    sampling_rate : float
        In Hz.
    band_hz : (float, float), optional
        The band to pass; `default_band` if not given.
    family : {"butterworth", "chebyshev2", "elliptic"}
        The elliptic filter ripples by 0.1 dB; it and Chebyshev II stop by 40 dB.
    order : int
        Of one pass; filtering forwards and backwards doubles it.

    Returns
    -------
    ndarray, shape (order, 6)
        Second-order sections, as in SciPy.
    """
    from scipy import signal

    check_choice("filter", family, FAMILIES)
    check_positive("The filter order", order)
    band = _checked_band(default_band(sampling_rate) if band_hz is None else band_hz, sampling_rate)
    common = {"btype": "bandpass", "output": "sos", "fs": sampling_rate}
    if family == "butterworth":
        return signal.butter(order, band, **common)
    if family == "elliptic":
        return signal.ellip(order, _RIPPLE_DB, _STOP_DB, band, **common)
    return signal.cheby2(order, _STOP_DB, _stop_edges(band, sampling_rate, order), **common)


@overload
def bandpass(
    data: Recording,
    band_hz: tuple[float, float] | None = ...,
    *,
    family: str = ...,
    order: int = ...,
) -> Recording: ...
@overload
def bandpass(
    data: ArrayLike,
    band_hz: tuple[float, float] | None = ...,
    *,
    family: str = ...,
    order: int = ...,
    sampling_rate: float,
) -> Array: ...
@remembered
def bandpass(
    data: Recording | ArrayLike,
    band_hz: tuple[float, float] | None = None,
    *,
    family: str = "butterworth",
    order: int = 3,
    sampling_rate: float | None = None,
) -> Recording | Array:
    """Filter forwards and backwards, so that no spike moves in time.

    Parameters
    ----------
    data : Recording, or array_like of shape (n_samples,) or (n_samples, n_channels)
        A Recording is filtered on demand, whichever part of it is read. What lies in its
        `bad_stretches` is passed over, so that it does not ring into the signal.
    band_hz, family, order
        See `design_bandpass`.
    sampling_rate : float
        In Hz, for an array.

    Returns
    -------
    Recording, or ndarray of float32 shaped like `data`
    """
    if isinstance(data, Recording):
        sections = design_bandpass(data.sampling_rate, band_hz, family, order)
        return data._replace(traces=_FilteredSource(data._source, sections, BadSamples(data)))
    if sampling_rate is None:
        raise ValueError("To filter an array, give its sampling_rate in Hz.")
    filtered = bandpass(Recording(data, sampling_rate), band_hz, family=family, order=order)
    return filtered.traces().reshape(np.shape(data))


class _FilteredSource(TraceSource):
    """Reads a margin on both sides, within which the filter forgets where it started."""

    def __init__(self, raw: TraceSource, sections: Array, bad: BadSamples) -> None:
        self.raw, self.bad, self.shape = raw, bad, raw.shape
        self.sections = sections.astype(np.float32)
        self.margin = margin_of(sections)

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        return self.read_scaled(start, stop, channels, np.ones(self.shape[1])[channels])

    def read_scaled(self, start: int, stop: int, channels: Channels, gains: Array) -> Array:
        low, high = start - self.margin, stop + self.margin + (start - stop) % ROWS
        first, last = widened((low, high), 0, self.shape[0])
        raw, before, after = self.raw.read(first, last, channels), first - low, high - last
        samples = for_reading(raw)
        if self.bad and (mask := self.bad.mask(first, last, channels)) is not None:
            level_across(samples := samples.copy(), mask)
        if before or after:
            samples = np.concatenate(
                [_lead_in(samples, before), samples, _lead_in(samples[::-1], after)[::-1]]
            )
        return both_ways(self.sections, samples, self.margin, gains)[: stop - start]


def _lead_in(samples: Array, length: int) -> Array:
    """Return what might have come before: the start, mirrored so that offset and slope go on.

    The mirror stands on a line fitted to the start. One noisy sample would make a step there,
    which the filter turns into a spike.
    """
    start = samples[:_FITTED_SAMPLES]
    weights = np.linalg.pinv(np.vander(np.arange(len(start)), min(2, len(start))))[-1]
    level = start[0] + (weights @ (start - start[0])).astype(np.float32)
    return 2 * level - np.pad(samples[: length + 1], ((length, 0), (0, 0)), "reflect")[:length]


def _checked_band(band_hz: ArrayLike, sampling_rate: float) -> Array:
    band, nyquist = np.asarray(band_hz, float), sampling_rate / 2
    if band.shape != (2,) or not 0 < band[0] < band[1]:
        raise ValueError(f"band_hz must be (low, high) in Hz with 0 < low < high, not {band_hz!r}.")
    if band[1] >= nyquist:
        raise ValueError(
            f"The band edge {band[1]:g} Hz is not below the Nyquist limit of {nyquist:g} Hz, half "
            f"the sampling rate. Choose a lower edge, or leave band_hz out to have it fitted."
        )
    return band


def _stop_edges(band: Array, sampling_rate: float, order: int) -> Array:
    """Return the stop-band edges of the Chebyshev II filter that is 3 dB down at `band`."""
    low, high = np.tan(np.pi * band / sampling_rate)
    width = (high - low) * np.cosh(np.arccosh(np.sqrt(10 ** (_STOP_DB / 10) - 1)) / order)
    upper = (width + np.sqrt(width**2 + 4 * low * high)) / 2
    return np.arctan([low * high / upper, upper]) * sampling_rate / np.pi
