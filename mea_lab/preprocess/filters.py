"""Zero-phase band-pass filters."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, for_reading
from ..core.checks import check_choice, check_positive
from ..core.chunks import widened
from ..core.compiled import compiled, compiled_part
from ..core.recording import Recording
from ..core.sources import Channels, TraceSource
from .passing_over import level_across
from .stretches import BadSamples

FAMILIES = ("butterworth", "chebyshev2", "elliptic")
_RIPPLE_DB, _STOP_DB = 0.1, 40.0
_FITTED_SAMPLES = 32
_LANES = 8  # channels that a vector register holds
_SETTLED = 1e-6  # share of a disturbance that may be left after the margin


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
        slowest_pole = max(np.abs(np.roots(section[3:])).max() for section in sections)
        self.margin = int(np.log(_SETTLED) / np.log(slowest_pole)) + 16

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        low, high = start - self.margin, stop + self.margin
        high += (low - high) % 4  # the loop takes four samples at a time
        first, last = widened((low, high), 0, self.shape[0])
        raw, before, after = self.raw.read(first, last, channels), first - low, high - last
        samples = for_reading(raw)
        if self.bad and (mask := self.bad.mask(first, last, channels)) is not None:
            level_across(samples := samples.copy(), mask)
        if before or after:
            samples = np.concatenate(
                [_lead_in(samples, before), samples, _lead_in(samples[::-1], after)[::-1]]
            )
        if samples.shape[1] < _LANES and stop - start > 4 * _LANES * self.margin:
            return self._side_by_side(samples, stop - start)
        return self._filtered(samples)[self.margin : self.margin + stop - start]

    def _filtered(self, samples: Array) -> Array:
        filtered = np.empty(samples.shape, np.float32)
        for backwards in (False, True):
            state = np.zeros((2, len(self.sections), samples.shape[1]), np.float32)
            _filter(self.sections, for_reading(samples), filtered, backwards, *state)
        return filtered

    def _side_by_side(self, samples: Array, count: int) -> Array:
        """Filter pieces of a few channels as if they were further channels, which is quicker."""
        n_channels, size = samples.shape[1], -(-count // _LANES)
        length = size + 2 * self.margin + -(size + 2 * self.margin) % 4
        pieces = np.empty((length, _LANES, n_channels), np.float32)
        for lane in range(_LANES):
            own = samples[lane * size : lane * size + length]
            pieces[: len(own), lane], pieces[len(own) :, lane] = own, own[-1]
        filtered = self._filtered(pieces.reshape(length, -1)).reshape(pieces.shape)
        return (
            filtered[self.margin : self.margin + size]
            .swapaxes(0, 1)
            .reshape(-1, n_channels)[:count]
        )


def _lead_in(samples: Array, length: int) -> Array:
    """Return what might have come before: the start, mirrored so that offset and slope go on.

    The mirror stands on a line fitted to the start. One noisy sample would make a step there,
    which the filter turns into a spike.
    """
    start = samples[:_FITTED_SAMPLES]
    weights = np.linalg.pinv(np.vander(np.arange(len(start)), min(2, len(start))))[-1]
    level = start[0] + (weights @ (start - start[0])).astype(np.float32)
    return 2 * level - np.pad(samples[: length + 1], ((length, 0), (0, 0)), "reflect")[:length]


@compiled
def _filter(
    sections: Array, raw: Array, samples: Array, backwards: bool, state1: Array, state2: Array
) -> None:
    """Filter (n_samples, n_channels) forwards from `raw` into `samples`, or those backwards.

    Channels share vector registers. A section takes four samples at a visit, so that its state
    stays in registers meanwhile.
    """
    n_samples, n_channels = samples.shape
    way = -1 if backwards else 1
    for step in range(0, n_samples, 4):
        t = n_samples - 1 - step if backwards else step
        one, two, three, four = (
            samples[t],
            samples[t + way],
            samples[t + 2 * way],
            samples[t + 3 * way],
        )
        for c in range(0 if backwards else n_channels):
            offset = raw[0, c]  # without it the signal keeps its precision in float32
            one[c], two[c] = raw[t, c] - offset, raw[t + 1, c] - offset
            three[c], four[c] = raw[t + 2, c] - offset, raw[t + 3, c] - offset
        for s in range(len(sections)):
            k = sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 4], sections[s, 5]
            for c in range(n_channels):
                one[c], p, q = _biquad(k, one[c], state1[s, c], state2[s, c])
                two[c], p, q = _biquad(k, two[c], p, q)
                three[c], p, q = _biquad(k, three[c], p, q)
                four[c], state1[s, c], state2[s, c] = _biquad(k, four[c], p, q)


@compiled_part
def _biquad(k: tuple[float, ...], x: float, p: float, q: float) -> tuple[float, float, float]:
    """Return one section's output for the sample x, and its two new states."""
    b0, b1, b2, a1, a2 = k
    y = b0 * x + p
    return y, b1 * x - a1 * y + q, b2 * x - a2 * y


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
