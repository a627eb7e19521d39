"""What each electrode has recorded."""

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.spikes import Spikes
from ..detect.grouping import padded_table


def spike_electrodes(spikes: Spikes) -> tuple[Array, Array]:
    """Return the channel on which each spike is highest and its signed peak, each (n_spikes,)."""
    peaks = spikes.waveforms[:, spikes.peak_index]
    columns = np.abs(peaks).argmax(axis=1)
    channels = padded_table(spikes.groups)[spikes.group_index, columns]
    return channels, peaks[np.arange(len(peaks)), columns]


def electrode_table(spikes: Spikes) -> pd.DataFrame:
    """Return the spikes, rate_hz, noise and median amplitude of each electrode; NaN if unknown."""
    n_channels = len(spikes.channel_names)
    channels, peaks = spike_electrodes(spikes)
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
