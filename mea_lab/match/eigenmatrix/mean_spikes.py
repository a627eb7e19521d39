"""What the electrodes record, on average, when one neuron fires."""

from typing import NamedTuple

import numpy as np
from scipy.stats import trim_mean

from ...core.arrays import Array, thinned
from ...core.chunks import to_samples
from ...core.spikes import Spikes
from ...detect.alignment import cut_out, window_samples
from .detector import Detector, in_noise_levels

WINDOW_MS = (1.5, 3.0)
LONGEST_LAG_MS = 1.0  # 2 mm at the chapter's 2 m/s
_MOST_SPIKES = 200  # for one mean
_TRIMMED = 0.15  # at each end, so that another neuron's spike in a few snapshots leaves no trace


class Response(NamedTuple):
    """A mean waveform, (n_samples, n_channels), and each electrode's share of detections."""

    waveform: Array
    answered: Array


def snapshots_at(detector: Detector, samples: Array) -> Array:
    """Return filtered traces, (n, n_samples, n_channels), around at most 200 of the samples."""
    rate = detector.sampling_rate
    length = window_samples(WINDOW_MS, rate)[1]
    chosen = _spread(samples)
    snapshots = np.empty((len(chosen), length, len(detector.noise)), np.float32)
    for snapshot, sample in zip(snapshots, chosen, strict=True):
        first, traces = detector.read((int(sample), int(sample) + 1))
        snapshot[:] = cut_out(traces, [sample - first], rate, WINDOW_MS)[0]
    return snapshots


def response_at(detector: Detector, samples: Array, channel: int | None) -> Response:
    """Return the response around the fractional samples at which a neuron's spikes peak.

    On a plate it covers the well of `channel`: other wells may answer the same stimulus.
    """
    snapshots, rate = snapshots_at(detector, samples), detector.sampling_rate
    if not len(snapshots):
        return Response(np.zeros(snapshots.shape[1:], np.float32), np.zeros(snapshots.shape[2]))
    if channel is not None:
        snapshots *= detector.wells == detector.wells[channel]
    near = around_peak(window_samples(WINDOW_MS, rate)[0], rate)
    peaks = (detector.sign * detector.pool(snapshots[:, near])).max(axis=1)
    crossed = in_noise_levels(peaks, detector.noise) > detector.prepared.settings.threshold
    return Response(trim_mean(snapshots, _TRIMMED), crossed.mean(axis=0))


def response_of_cutouts(spikes: Spikes, rows: Array, limits: Array, sign: int) -> Response:
    """Return the response of the cut-outs `rows`; an electrode detects beyond its `limits`."""
    rows, n_channels = _spread(rows), len(spikes.channel_names)
    near = around_peak(spikes.peak_index, spikes.sampling_rate)
    total = np.zeros((spikes.n_samples, n_channels))
    n_seen, n_crossed = np.zeros((2, n_channels))
    for waveform, group in zip(spikes.waveforms[rows], spikes.group_index[rows], strict=True):
        channels = list(spikes.groups[group])
        total[:, channels] += waveform[:, : len(channels)]
        n_seen[channels] += 1
        n_crossed[channels] += (sign * waveform[near, : len(channels)]).max(0) > limits[channels]
    return Response(total / np.maximum(n_seen, 1), n_crossed / len(rows))


def around_peak(peak_index: int, sampling_rate: float) -> slice:
    """Return the samples of a waveform in which any electrode's peak may lie."""
    reach = to_samples(LONGEST_LAG_MS, sampling_rate) + 1
    return slice(max(0, peak_index - reach), peak_index + reach + 1)


def _spread(values: Array) -> Array:
    return thinned(values, _MOST_SPIKES)
