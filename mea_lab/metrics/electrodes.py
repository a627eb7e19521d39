"""What each electrode has recorded."""

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.spikes import Spikes
from ..core.timeline import ALL_CHANNELS, observed_s


def observed_on_each(start_s: float, stop_s: float, bad_stretches: Array, n_channels: int) -> Array:
    """Return the seconds that each channel was observed, or NaN for none; the last is for -1."""
    seconds = np.full(n_channels + 1, observed_s(start_s, stop_s, bad_stretches))
    for channel in np.setdiff1d(bad_stretches["channel"], ALL_CHANNELS):
        seconds[channel] = observed_s(start_s, stop_s, bad_stretches, channel)
    return np.where(seconds > 0, seconds, np.nan)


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
        "rate_hz": counts / observed[:-1],
        "noise": np.nan if spikes.noise_levels is None else spikes.noise_levels,
        "amplitude": amplitudes.to_numpy(),
    }
    return pd.DataFrame(columns, index=pd.Index(spikes.channel_names, name="electrode"))
