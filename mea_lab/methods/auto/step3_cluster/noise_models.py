"""Finding the noise between the spikes of a trace, or under those of cut-outs."""

from typing import NamedTuple

import numpy as np

from ....cluster.modes import kmeans_pieces
from ....core.arrays import Array, thinned
from ....core.chunks import to_samples
from ....features.whitening import Whitening
from .. import tuning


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
