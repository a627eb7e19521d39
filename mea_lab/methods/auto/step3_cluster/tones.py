"""Steady tones in the noise, as from a power supply, a USB cable or the harmonics of the mains.

A tone meets each spike at another phase, which bends one neuron's cloud into a ring with valleys.
Whitening does not remove a tone that electrodes share, even if it is too faint to see.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.chunks import Span, to_samples
from ....detect.preparation import Prepared
from .. import tuning


class Spectra(NamedTuple):
    """Each channel's share of its power at frequencies in cycles a sample, (n, n_channels)."""

    frequencies: Array
    shares: Array

    @classmethod
    def of(cls, prepared: Prepared, session: Span) -> "Spectra":
        """Measure pieces that are spread over a session."""
        from scipy.fft import rfft

        length = to_samples(tuning.TONE_PIECE_MS, prepared.filtered.sampling_rate)
        window = np.hanning(length).astype(np.float32)[:, None]
        frequencies = np.fft.rfftfreq(length)
        power = np.zeros((len(frequencies), len(prepared.noise)), np.float32)
        for middle in np.linspace(*session, 2 * tuning.N_TONE_PIECES + 1, dtype=int)[1::2].tolist():
            piece = prepared.in_noise_levels((middle - length // 2, middle - length // 2 + length))
            piece = piece.clip(-tuning.TONE_CLIP, tuning.TONE_CLIP)
            power += np.abs(rfft(window * piece, axis=0)) ** 2
        return cls(frequencies, power / np.maximum(power.sum(axis=0), 1e-30))

    def tones(self, channels: Array) -> tuple[float, ...]:
        """Return the frequencies that stand out on some channels together, the strongest first."""
        power, step = self.shares[:, channels].sum(axis=1), tuning.TONE_BESIDE
        beside = np.pad(
            np.maximum(power[: -2 * step], power[2 * step :]), step, constant_values=np.inf
        )
        is_peak = (power >= np.roll(power, 1)) & (power > np.roll(power, -1))
        lines = np.flatnonzero(is_peak & (power > tuning.TONE_RISE * beside + tuning.TONE_POWER))
        strongest = lines[np.argsort(-power[lines])][: tuning.MAX_TONES]
        return tuple(self.frequencies[strongest].tolist())


def without_tones(waveforms: Array, tones: tuple[float, ...]) -> Array:
    """Subtract from each of (n, n_samples, width) cut-outs the tones that fit it best."""
    if not tones:
        return waveforms
    phases = 2 * np.pi * np.outer(np.arange(waveforms.shape[1]), tones)
    basis = np.linalg.qr(np.c_[np.cos(phases), np.sin(phases)])[0].astype(np.float32)
    return waveforms - basis @ (basis.T @ waveforms)
