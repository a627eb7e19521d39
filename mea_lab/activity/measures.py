"""The columns of a summary that measure activity, each with its name in a figure."""

MEASURES = {
    "n_units": "units",
    "n_active_units": "active units",
    "n_spikes": "spikes",
    "mean_rate_hz": "mean firing rate (Hz)",
    "total_rate_hz": "firing rate of the well (Hz)",
    "isi_cv": "CV of intervals",
    "burst_rate_per_min": "bursts a minute",
    "burst_duration_s": "burst duration (s)",
    "spikes_per_burst": "spikes in a burst",
    "spikes_in_bursts_percent": "spikes in bursts (%)",
    "rate_in_bursts_hz": "firing rate in bursts (Hz)",
    "interburst_interval_s": "interval between bursts (s)",
    "interburst_interval_cv": "CV of intervals between bursts",
    "network_burst_rate_per_min": "network bursts a minute",
    "network_burst_duration_s": "network burst duration (s)",
    "spikes_per_network_burst": "spikes in a network burst",
    "network_threshold_ms": "network threshold (ms)",
    "mean_sttc": "mean STTC",
    "duplicate_pairs": "pairs that may be one neuron",
}
