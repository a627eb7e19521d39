"""The continuous wavelet transform with the real Morlet wavelet (Just et al., Eqs. 1 and 2)."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import check_positive

_OMEGA = 5.0  # radians of the wave in one standard deviation of its envelope
_BAND_HZ = (300.0, 6000.0)
_HIGHEST_SHARE = 0.4  # of the sampling rate


def morlet_frequencies(sampling_rate: float, n_frequencies: int = 16) -> Array:
    """Return evenly spaced frequencies in Hz over the band of spikes, shape (n_frequencies,).

    They run from 300 to 6000 Hz; below a sampling rate of 15 kHz, up to 0.4 of that rate.
    """
    low, high = _BAND_HZ
    high = min(high, _HIGHEST_SHARE * check_positive("sampling_rate", sampling_rate, "Hz"))
    return np.linspace(min(low, high / 4), high, n_frequencies)


def morlet_transform(
    waveforms: ArrayLike, sampling_rate: float, frequencies_hz: ArrayLike | None = None
) -> Array:
    """Return how much of each frequency the waveforms hold around each of their samples.

    Parameters
    ----------
    waveforms : array_like, shape (..., n_samples)
        Taken as 0 beyond their ends.
    sampling_rate : float
        In Hz.
    frequencies_hz : array_like, shape (n_frequencies,), optional
        By default `morlet_frequencies`.

    Returns
    -------
    ndarray, shape (..., n_frequencies, n_samples)
        Signed, in the unit of the waveforms.
    """
    signals = np.asarray(waveforms, float)
    nyquist = check_positive("sampling_rate", sampling_rate, "Hz") / 2
    given = morlet_frequencies(sampling_rate) if frequencies_hz is None else frequencies_hz
    frequencies = np.asarray(given, float)
    in_band = (frequencies > 0) & (frequencies <= nyquist)
    if frequencies.ndim != 1 or not frequencies.size or not in_band.all():
        raise ValueError(
            f"frequencies_hz must list frequencies above 0 and up to {nyquist:g} Hz, half the "
            f"sampling rate, not {frequencies}."
        )
    scales = (_OMEGA * sampling_rate / (2 * np.pi * frequencies))[:, None]  # in samples
    samples = np.arange(signals.shape[-1])
    u = (samples[:, None, None] - samples) / scales  # (t - τ) / s, shape (t, scale, τ)
    wavelets = np.exp(-(u**2) / 2) * np.cos(_OMEGA * u) / np.sqrt(scales)
    return np.tensordot(signals, wavelets, axes=1)
