"""What each electrode has recorded."""

import numpy as np
import pandas as pd

from ..core.spikes import Spikes
from ..preprocess.stretches import observed_on_each


def electrode_table(spikes: Spikes) -> pd.DataFrame:
    """Return the spikes, rate_hz, noise and median amplitude of each electrode; NaN if unknown."""
    n_channels = len(spikes.channel_names)
    channels, peaks = spikes._peak_channels()
    counts = np.bincount(channels, minlength=n_channels)
    timed = spikes.has_times and len(spikes) > 1
    duration = spikes.duration or (np.ptp(spikes.times) if timed else 0.0)
    start = spikes.start_time if spikes.duration or not timed else spikes.times.min()
    observed = observed_on_each(start, start + duration, spikes.bad_stretches, n_channels)
    amplitudes = pd.Series(np.abs(peaks)).groupby(channels).median().reindex(range(n_channels))
    columns = {
        "spikes": counts,
        "rate_hz": counts / np.where(observed > 0, observed, np.nan)[:-1],
        "noise": np.nan if spikes.noise_levels is None else spikes.noise_levels,
        "amplitude": amplitudes.to_numpy(),
    }
    return pd.DataFrame(columns, index=pd.Index(spikes.channel_names, name="electrode"))
