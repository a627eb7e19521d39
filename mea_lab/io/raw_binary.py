"""Interleaved samples without a description, as most acquisition programs can write them."""

from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ..core.checks import warn
from .contents import Traces
from .limits import check_channel_count
from .plausibility import doubt_about
from .sources import FlatSource, whole_samples

_INSPECTED_VALUES = 60_000


def read(
    path: Path,
    *,
    n_channels: int | None = None,
    dtype: DTypeLike | None = None,
    header_bytes: int = 0,
    allow_truncated: bool = False,
) -> Traces:
    """Open the file as described, and say so if its size or its values contradict that."""
    if n_channels is None or dtype is None:
        raise ValueError(
            "Raw binary does not describe itself. Give sampling_rate, n_channels and dtype, as "
            'in ml.read(path, sampling_rate=25000, n_channels=60, dtype="int16").'
        )
    check_channel_count(n_channels)
    stored = sample_type(dtype)
    n_bytes = path.stat().st_size - header_bytes
    if n_bytes <= 0:
        raise ValueError(f"Nothing follows a header of {header_bytes:,} bytes. Check header_bytes.")

    n_values = n_bytes // stored.itemsize
    n_inspected = min(n_values, max(_INSPECTED_VALUES, 20 * n_channels))
    first = (n_values - n_inspected) // 2 // n_channels * n_channels
    values = FlatSource(path, stored, (n_values, 1), header_bytes)
    doubt = doubt_about(values.read(first, first + n_inspected, slice(None))[:, 0], n_channels)

    sample_bytes = n_channels * stored.itemsize
    if n_bytes % sample_bytes and not allow_truncated:
        advice = doubt or (
            "Either n_channels, dtype or header_bytes is wrong, or the file is truncated: then "
            "copy it again, or pass allow_truncated=True to read what is whole."
        )
        raise ValueError(
            f"Its {n_bytes:,} bytes do not divide into samples of n_channels={n_channels} and "
            f"dtype {stored.name}. {advice}"
        )
    if doubt:
        warn(f"{path.name} was read with n_channels={n_channels} as {dtype}. {doubt}")
    n_samples = whole_samples(n_bytes, sample_bytes, None, allow_truncated)
    return Traces(FlatSource(path, stored, (n_samples, n_channels), header_bytes))


def sample_type(dtype: DTypeLike) -> np.dtype:
    """Return the type of number that the option `dtype` names."""
    try:
        stored = np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        stored = np.dtype(object)
    if stored.kind not in "iuf":
        raise ValueError(
            f'dtype must be a type of number, such as "int16", "uint16", "float32", or ">i2" for '
            f"big-endian int16, not {dtype!r}."
        )
    return stored
