"""Cut-outs aligned between samples.

A peak falls anywhere between two samples. Cutting at the nearest one would make the spikes of
one neuron differ, so the trace is interpolated with a windowed sinc.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.chunks import to_samples
from ..core.compiled import compiled

REACH = 6  # samples on each side that enter one interpolated value
_STEPS = 64  # positions between two samples


def _lanczos_weights() -> Array:
    distances = np.arange(1 - REACH, REACH + 1) - np.arange(_STEPS)[:, None] / _STEPS
    weights = np.sinc(distances) * np.sinc(distances / REACH)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


_WEIGHTS = _lanczos_weights()


def refine_peaks(traces: ArrayLike, samples: ArrayLike, channels: ArrayLike = 0) -> Array:
    """Return where peaks lie between the samples.

    Parameters
    ----------
    traces : array_like, shape (n_samples,) or (n_samples, n_channels)
        Filtered.
    samples : array_like of int, shape (n_spikes,)
        The sample nearest each peak.
    channels : int or array_like of int, shape (n_spikes,)
        The channel of each peak.

    Returns
    -------
    ndarray, shape (n_spikes,)
        In samples.
    """
    samples = np.asarray(samples, int)
    columns = np.broadcast_to(channels, samples.shape)[:, None]
    around = interpolate(_as_columns(traces), samples - REACH, columns, 2 * REACH + 1)[:, :, 0]
    offsets = np.arange(-10, 11) / 16
    distances = np.arange(-REACH, REACH + 1)[:, None] - offsets
    weights = np.sinc(distances) * np.sinc(distances / (REACH + 1))
    fine = around @ (weights / weights.sum(axis=0))
    return samples + offsets[(fine * np.sign(around[:, [REACH]])).argmax(axis=1)]


def cut_out(
    traces: ArrayLike,
    samples: ArrayLike,
    sampling_rate: float,
    window_ms: tuple[float, float] = (1.0, 2.0),
) -> Array:
    """Cut a window around each position.

    Parameters
    ----------
    traces : array_like, shape (n_samples,) or (n_samples, n_channels)
        Filtered; taken as 0 beyond its ends.
    samples : array_like, shape (n_spikes,)
        Positions in samples, whole or from `refine_peaks`.
    sampling_rate : float
        In Hz.
    window_ms : (float, float)
        Length before and after the position.

    Returns
    -------
    ndarray of float32, shape (n_spikes, n_window) or (n_spikes, n_window, n_channels)
    """
    columns, samples = _as_columns(traces), np.asarray(samples, float)
    before, length = window_samples(window_ms, sampling_rate)
    channels = np.tile(np.arange(columns.shape[1]), (len(samples), 1))
    waveforms = interpolate(columns, samples - before, channels, length)
    return waveforms[:, :, 0] if np.ndim(traces) == 1 else waveforms


def window_samples(window_ms: tuple[float, float], sampling_rate: float) -> tuple[int, int]:
    """Return the index of the peak in a cut-out, and the cut-out's length."""
    before, after = (to_samples(part, sampling_rate) for part in window_ms)
    return before, before + max(1, after)


def interpolate(traces: Array, starts: ArrayLike, channels: Array, length: int) -> Array:
    """Return (n, length, width) values of (n_samples, n_channels), from fractional `starts`.

    Row i of `channels`, shape (n, width), lists the channels to cut; -1 gives zeros.
    """
    steps = np.round(np.asarray(starts, float) * _STEPS).astype(np.int64)
    waveforms = np.zeros((len(steps), channels.shape[1], length), np.float32)
    columns = np.array(channels, np.int64, order="C")
    flat = np.require(traces, np.float32, ["W"])
    flat = flat if flat.flags.forc else np.ascontiguousarray(flat)
    strides = [stride // flat.itemsize for stride in flat.strides]
    _interpolate(flat.ravel("K"), len(flat), *strides, steps, columns, _WEIGHTS, waveforms)
    return waveforms.transpose(0, 2, 1)


def shifted(waveforms: Array, shifts: ArrayLike) -> Array:
    """Return (n, n_samples, width) waveforms read `shifts` samples later; edge values go on."""
    n, length, width = waveforms.shape
    margin = REACH + int(np.ceil(np.abs(shifts).max(initial=0)))
    padded = waveforms[:, np.clip(np.arange(-margin, length + margin), 0, length - 1)]
    starts = np.arange(n) * padded.shape[1] + margin + np.asarray(shifts)
    channels = np.broadcast_to(np.arange(width), (n, width))
    return interpolate(padded.reshape(-1, width), starts, channels, length)


def _as_columns(traces: ArrayLike) -> Array:
    array = np.asarray(traces, np.float32)
    return array.reshape(len(array), -1)


@compiled
def _interpolate(
    values: Array,
    n_samples: int,
    sample_stride: int,
    channel_stride: int,
    steps: Array,
    channels: Array,
    weights: Array,
    out: Array,
) -> None:
    length = out.shape[2]
    stretch = np.zeros(length + 2 * REACH, np.float32)
    for i in range(len(steps)):
        first, phase = steps[i] // _STEPS + 1 - REACH, steps[i] % _STEPS
        for column in range(channels.shape[1]):
            if channels[i, column] < 0:
                continue
            for t in range(len(stretch)):
                index = (first + t) * sample_stride + channels[i, column] * channel_stride
                stretch[t] = values[index] if 0 <= first + t < n_samples else 0
            row = out[i, column]
            for tap in range(2 * REACH):
                weight, later = weights[phase, tap], stretch[tap:]
                for t in range(length):
                    row[t] += weight * later[t]
