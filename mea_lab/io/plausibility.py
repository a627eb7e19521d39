"""Telling from the values that a file is being read the wrong way.

All of it rests on one fact: a voltage is much like the one that the same electrode had a sample
earlier, and less like any other.
"""

from collections.abc import Iterable

import numpy as np

from ..core.arrays import Array

_MAX_SUGGESTED_CHANNELS = 512
_MIN_VALUES = 2000


def doubt_about(values: Array, n_channels: int) -> str | None:
    """Return a sentence if interleaved `values` belie their type or the number of channels."""
    if len(values) < max(_MIN_VALUES, 10 * n_channels):
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        return _doubt_about_type(values, n_channels) or _doubt_about_channels(values, n_channels)


def looks_like_cutouts(rows: Array) -> bool:
    """Return whether each row is a waveform with a common peak, unrelated to the row before."""
    if min(rows.shape) < 16 or not np.isfinite(rows).all():
        return False
    rows = rows.astype(float)
    mean = rows.mean(axis=0)
    rest = rows - mean
    along, down = (np.abs(np.diff(rest, axis=axis)).mean() for axis in (1, 0))
    return bool(along < 0.7 * down and down > 0.7 * rest.std() and np.ptp(mean) > 2 * rest.std())


def is_uneven(steps: Array) -> bool:
    """Return whether steps between times are not a clock's, even a rounded one with a pause."""
    usual = np.median(steps) if len(steps) else 0
    return bool(usual and np.mean(np.abs(steps - usual) > 0.35 * abs(usual)) > 0.4)


def looks_like_trains(trains: Iterable[Array], fewest: int = 10) -> bool:
    """Return whether all only ever rise, as no voltage does, and most do so as no clock does."""
    steps = [np.diff(np.trim_zeros(each[np.isfinite(each)], "b").astype(float)) for each in trains]
    long = [is_uneven(each) for each in steps if len(each) >= fewest]
    return sum(long) > len(long) / 2 and not any(np.any(each < 0) for each in steps)


def begins_with_times(rows: Array) -> bool:
    """Return whether the first row rises all along, as no voltage does, and the next does not."""
    rises = np.all(np.diff(rows[:2].astype(float)) > 0, axis=1)
    return rows.shape[1] >= 10 and rises.tolist() == [True, False]


def is_ramp(values: Array) -> bool:
    """Return whether values rise in even steps, as the times of samples do."""
    steps = np.diff(values.astype(float))
    return len(steps) >= 8 and bool(steps.min() > 0 and steps.max() < 1.5 * steps.min())


def _roughness(values: Array, lag: int) -> float:
    return float(np.abs(values[lag:] - values[:-lag]).mean())


def _doubt_about_type(values: Array, n_channels: int) -> str | None:
    kind, size = values.dtype.kind, values.dtype.itemsize
    if kind == "f":
        sizes = np.abs(values.astype(float))
        is_absurd = (sizes > 1e15) | ((sizes > 0) & (sizes < 1e-25))
        if is_absurd.mean() > 0.05:
            return (
                'Its values are absurdly large or small, so dtype is probably wrong: try "int16".'
            )
        return None
    other_sign = np.dtype(f"{values.dtype.byteorder}{'u' if kind == 'i' else 'i'}{size}")
    as_given = _roughness(values.astype(float), n_channels)
    for other in (other_sign, values.dtype.newbyteorder()):
        if _roughness(values.view(other).astype(float), n_channels) < 0.1 * as_given:
            name = other.name if other.isnative else other.str
            return f'Its values leap across their whole range, and do not as dtype="{name}".'
    return None


def _doubt_about_channels(values: Array, n_channels: int) -> str | None:
    values = np.nan_to_num(values.astype(np.float32), posinf=0, neginf=0)
    lags = range(1, min(_MAX_SUGGESTED_CHANNELS, len(values) // 20) + 1)
    roughness = np.array([np.inf, *(_roughness(values, lag) for lag in lags)])
    # Multiples of the true count can be just as smooth, so take the first that is near the best.
    likely = int(np.argmax(roughness <= 1.03 * roughness.min()))
    clearly = 1 - max(0.07, 7 / np.sqrt(len(values)))  # beyond chance
    as_given = _roughness(values, n_channels)
    if not roughness[likely] < clearly * as_given:
        return None
    # A hum or a test tone repeats too, but is much rougher half a period on than a sample on.
    between = roughness[n_channels:likely:n_channels]
    if likely % n_channels == 0 and as_given < 0.85 * np.median(between):
        return None
    if likely < n_channels and _steps_between_samples(values, likely, n_channels, as_given):
        return None
    return f"Its values look like those of n_channels={likely}: check n_channels and dtype."


def _steps_between_samples(values: Array, lag: int, n_channels: int, as_given: float) -> bool:
    """Return whether it is neighbouring electrodes that are alike, so not across two samples."""
    steps = np.abs(values[lag:] - values[:-lag])
    by_channel = steps[: len(steps) // n_channels * n_channels].reshape(-1, n_channels).mean(axis=0)
    within, across = by_channel[:-lag].mean(), by_channel[-lag:].mean()
    return bool(across - within > 0.3 * (as_given - within))
