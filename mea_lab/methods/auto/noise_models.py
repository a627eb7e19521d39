"""Finding the noise between the spikes of a trace, or under those of cut-outs."""

import numpy as np

from ...cluster.modes import kmeans_pieces
from ...core.arrays import Array, thinned
from ...core.chunks import to_samples
from ...detect.alignment import interpolate
from ...features.whitening import Whitening

_TRACE_ORDER_MS, _TRACE_FLOOR = 0.5, 0.02  # this floor leaves out what our own filter removed
_CUTOUT_ORDER_MS, _CUTOUT_FLOOR = 0.33, 5e-4  # cut-outs come with a band of their own


def noise_of_traces(traces: Array, channels: Array, sampling_rate: float) -> Whitening:
    """Estimate the noise on some channels of traces in noise levels, from their quiet pieces."""
    order = to_samples(_TRACE_ORDER_MS, sampling_rate)
    length = min(4 * order, len(traces))
    starts = np.linspace(0, len(traces) - length, 400).astype(int)
    pieces = interpolate(traces, starts, channels, length)
    heights = np.abs(pieces).max(axis=(1, 2))
    live = np.sort(heights[heights > 0.1] if heights.max() > 0.1 else heights)  # not blanked
    quiet = (heights >= live[0]) & (heights <= max(4.0, live[len(live) // 4]))
    return Whitening.fit(pieces[quiet], order, _TRACE_FLOOR)


def noise_of_cutouts(waveforms: Array, sampling_rate: float) -> Whitening:
    """Estimate the noise in (n, n_samples, width) cut-outs as what rough clusters leave over."""
    sample = thinned(waveforms, 3000)
    sample = sample - sample.mean(axis=0)
    order, white = max(2, to_samples(_CUTOUT_ORDER_MS, sampling_rate)), sample
    for _ in range(2):  # clusters found after whitening are better, and so is what they leave
        residuals = sample.copy()
        for piece in kmeans_pieces(white.reshape(len(white), -1), min(12, 1 + len(sample) // 30)):
            residuals[piece] -= sample[piece].mean(axis=0)
        noise = Whitening.fit(residuals, order, _CUTOUT_FLOOR)
        white = noise.apply(sample)
    return noise
