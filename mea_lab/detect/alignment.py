"""Cut-outs aligned between samples.

A peak falls anywhere between two samples. Cutting at the nearest one would make the spikes of
one neuron differ, so the trace is interpolated with a windowed sinc.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.chunks import to_samples
from ..core.compiled import compiled
from ..core.compiled.lanes import LANES, load, repeated, store

REACH = 6  # samples on each side that enter one interpolated value
_STEPS = 64  # positions between two samples


def _lanczos(distances: Array) -> Array:
    weights = np.sinc(distances) * np.sinc(distances / REACH) * (np.abs(distances) < REACH)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


_WEIGHTS = _lanczos(np.arange(1 - REACH, REACH + 1) - np.arange(_STEPS)[:, None] / _STEPS)
_PEAK_OFFSETS = np.arange(-10, 11) / 16
_PEAK_WEIGHTS = _lanczos(np.arange(-REACH, REACH + 1) - _PEAK_OFFSETS[:, None]).T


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
    fine = around @ _PEAK_WEIGHTS
    return samples + _PEAK_OFFSETS[(fine * np.sign(around[:, [REACH]])).argmax(axis=1)]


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
    waveforms = interpolate(columns, samples - before, np.arange(columns.shape[1]), length)
    return waveforms[:, :, 0] if np.ndim(traces) == 1 else waveforms


def window_samples(window_ms: tuple[float, float], sampling_rate: float) -> tuple[int, int]:
    """Return the index of the peak in a cut-out, and the cut-out's length."""
    before, after = (to_samples(part, sampling_rate) for part in window_ms)
    return before, before + max(1, after)


def interpolate(traces: Array, starts: ArrayLike, channels: Array, length: int) -> Array:
    """Return (n, length, width) values of (n_samples, n_channels), from fractional `starts`.

    `channels`, shape (width,) or (n, width), lists the channels to cut; -1 gives zeros.
    """
    steps = np.rint(np.multiply(starts, _STEPS)).astype(np.int64)
    columns = np.empty((len(steps), channels.shape[-1]), np.int64)
    columns[:] = channels
    is_usable = traces.dtype == np.float32 and traces.flags.forc and traces.flags.writeable
    flat = traces if is_usable else np.array(traces, np.float32, order="C")
    strides = flat.strides[0] // flat.itemsize, flat.strides[1] // flat.itemsize
    stretch = np.zeros(length + 2 * REACH + LANES, np.float32)
    out = np.empty(columns.size * length + LANES, np.float32)
    _interpolate(flat.ravel("K"), len(flat), *strides, steps, columns, length, stretch, out)
    return out[:-LANES].reshape(*columns.shape, length).transpose(0, 2, 1)


def shifted(waveforms: Array, shifts: ArrayLike) -> Array:
    """Return (n, n_samples, width) waveforms read `shifts` samples later; edge values go on."""
    n, length, width = waveforms.shape
    margin = REACH + int(np.abs(shifts).max(initial=0)) + 1
    padded = np.empty((width, n, length + 2 * margin), np.float32)
    rows = waveforms.transpose(2, 0, 1)
    padded[:, :, :margin], padded[:, :, -margin:] = rows[:, :, :1], rows[:, :, -1:]
    padded[:, :, margin:-margin] = rows
    starts = np.arange(n) * padded.shape[2] + margin + np.asarray(shifts)
    return interpolate(padded.reshape(width, -1).T, starts, np.arange(width), length)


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
    length: int,
    stretch: Array,
    out: Array,
) -> None:
    """Write one cut after the other; the next overwrites the lanes by which each runs over."""
    n_read = length + 2 * REACH
    for i in range(len(steps)):
        first, phase = steps[i] // _STEPS + 1 - REACH, steps[i] % _STEPS
        for column in range(channels.shape[1]):
            low, high = max(0, -first), min(n_read, n_samples - first)
            high = 0 if channels[i, column] < 0 else high
            for t in range(n_read if high - low < n_read else 0):
                stretch[t] = 0
            start = first * sample_stride + channels[i, column] * channel_stride
            for t in range(low, high):
                stretch[np.uint64(t)] = values[np.uint64(start + t * sample_stride)]
            for t in range(0, length, LANES):
                total = repeated(0)
                for tap in range(2 * REACH):
                    total = total + repeated(_WEIGHTS[phase, tap]) * load(stretch, t + tap)
                store(out, (i * channels.shape[1] + column) * length + t, total)
