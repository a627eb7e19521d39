"""What each electrode has recorded."""

import numpy as np
import pandas as pd

from ..core.spikes import Spikes


def electrode_table(spikes: Spikes) -> pd.DataFrame:
    """Return the spikes, rate_hz, noise and median amplitude of each electrode; NaN if unknown."""
    n_channels = len(spikes.channel_names)
    channels, peaks = spikes._peak_channels()
    counts = np.bincount(channels, minlength=n_channels)
    timed = spikes.has_times and len(spikes) > 1
    duration = spikes.duration or (np.ptp(spikes.times) if timed else 0) or np.nan
    amplitudes = pd.Series(np.abs(peaks)).groupby(channels).median().reindex(range(n_channels))
    columns = {
        "spikes": counts,
        "rate_hz": counts / duration,
        "noise": np.nan if spikes.noise_levels is None else spikes.noise_levels,
        "amplitude": amplitudes.to_numpy(),
    }
    return pd.DataFrame(columns, index=pd.Index(spikes.channel_names, name="electrode"))
