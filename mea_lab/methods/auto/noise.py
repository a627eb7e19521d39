"""The model of the noise: its colour, what electrodes share of it, and its steady tones.

A tone, as from a power supply, meets each spike at another phase, which bends one neuron's cloud
into a ring with valleys. Whitening does not remove a tone that electrodes share.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...cluster.modes import kmeans_pieces
from ...core.arrays import Array, thinned
from ...core.chunks import Span, to_samples
from ...detect.preparation import Prepared
from ...features.whitening import Whitening
from . import tuning


class Noise(NamedTuple):
    """The noise on some linked electrodes, and its variance before and after whitening."""

    whitening: Whitening
    variance: float
    white_variance: float

    def on(self, columns: Array) -> "Noise":
        """Return the noise of some of the electrodes."""
        return self._replace(whitening=self.whitening.on(columns))


def noise_of_traces(snippets: Array, sampling_rate: float) -> Noise:
    """Model the noise in snippets, (n, n_samples, width) in noise levels; some hold spikes."""
    heights = np.abs(snippets).reshape(len(snippets), -1).max(axis=1)
    is_live = np.all(np.any(snippets, axis=2), axis=1)  # a bad stretch is all zeros
    is_live |= not is_live.any()
    limit = max(
        tuning.QUIET_HEIGHT, tuning.QUIET_EXCESS * np.quantile(heights[is_live], tuning.QUIET_SHARE)
    )
    quiet = snippets[is_live & (heights <= limit)]
    order = to_samples(tuning.TRACE_MEMORY_MS, sampling_rate)
    whitening = Whitening.fit(quiet, order, tuning.TRACE_FLOOR)
    some = thinned(np.arange(quiet.shape[2]), tuning.CLUSTERED_ELECTRODES)
    few = thinned(quiet, tuning.N_PROBES)[:, :, some]
    return Noise(whitening, float(few.var()), float(whitening.on(some).apply(few).var()))


def noise_of_cutouts(waveforms: Array, sampling_rate: float) -> Whitening:
    """Estimate the noise in (n, n_samples, width) cut-outs as what rough clusters leave over."""
    sample = thinned(waveforms, tuning.NOISE_CUTOUTS)
    sample = sample - sample.mean(axis=0)
    order, white = max(2, to_samples(tuning.CUTOUT_MEMORY_MS, sampling_rate)), sample
    count = min(tuning.ROUGH_CLUSTERS, 1 + len(sample) // tuning.ROUGH_CLUSTER_SIZE)
    for _ in range(2):  # clusters found after whitening are better, and so is what they leave
        residuals = sample.copy()
        for piece in kmeans_pieces(white.reshape(len(white), -1), count):
            residuals[piece] -= sample[piece].mean(axis=0)
        noise = Whitening.fit(residuals, order, tuning.CUTOUT_FLOOR)
        white = noise.apply(sample)
    return noise


class EpochNoise:
    """The noise of an epoch, modelled once for each set of electrodes that links join."""

    def __init__(self, prepared: Prepared) -> None:
        self._rate = prepared.filtered.sampling_rate
        self.set_of = connected_components(prepared.linked)[1]
        self._tiles: list[tuple[Array, Array]] = []
        self._models: dict[tuple[int, int], Noise] = {}
        self._predictors: dict[int, Array] = {}

    def add(self, channels: Array, snippets: Array) -> None:
        """Take in a tile's snippets, (n, n_samples, n_channels), for its ascending channels."""
        self._tiles.append((channels, snippets))

    def forget(self, channels: Array) -> None:
        """Let the snippets that are added next decide about these channels."""
        for joined in self.set_of[channels].tolist():
            self._predictors.pop(joined, None)

    def on(self, wanted: Array) -> Noise:
        """Return the noise of some linked electrodes, from the latest tile that holds them."""
        latest_first = reversed(range(len(self._tiles)))
        tile = next(i for i in latest_first if np.isin(wanted, self._tiles[i][0]).all())
        (channels, snippets), joined = self._tiles[tile], int(self.set_of[wanted[0]])
        columns = np.flatnonzero(self.set_of[channels] == joined)
        if (tile, joined) not in self._models:
            noise = noise_of_traces(snippets.take(columns, axis=2), self._rate)
            shared = self._predictors.setdefault(joined, noise.whitening.predictor)
            whitening = noise.whitening._replace(predictor=shared)
            self._models[tile, joined] = noise._replace(whitening=whitening)
        return self._models[tile, joined].on(channels[columns].searchsorted(wanted))


class Spectra(NamedTuple):
    """Each channel's share of its power at frequencies in cycles a sample, (n, n_channels)."""

    frequencies: Array
    shares: Array

    @classmethod
    def of(cls, prepared: Prepared, span: Span) -> "Spectra":
        """Measure pieces that are spread over a span."""
        from scipy.fft import rfft

        length = to_samples(tuning.TONE_PIECE_MS, prepared.filtered.sampling_rate)
        window = np.hanning(length).astype(np.float32)[:, None]
        frequencies = np.fft.rfftfreq(length)
        power = np.zeros((len(frequencies), len(prepared.noise)), np.float32)
        for middle in np.linspace(*span, 2 * tuning.N_TONE_PIECES + 1, dtype=int)[1::2].tolist():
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
