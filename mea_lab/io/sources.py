"""Samples that stay in their file until they are asked for.

Files are read, never mapped: mapped pages count against the memory limit of a container.
"""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from ..core.arrays import Array
from ..core.checks import warn
from ..core.sources import Channels, TraceSource
from .limits import check_channel_count

_BLOCK_BYTES = 500_000  # stays in the processor's cache while channels are picked from it
_HDF5_BLOCK_VALUES = 2_000_000
_PLUGINS = {401: "MaxWell's decompression library, which MaxWell provides"}


class FlatSource(TraceSource):
    """A matrix of plain numbers that begins `header_bytes` into a file.

    It is `interleaved` if all channels of one sample lie together, and otherwise holds one whole
    channel after another.
    """

    def __init__(
        self,
        path: Path,
        dtype: DTypeLike,
        shape: tuple[int, int],
        header_bytes: int = 0,
        *,
        interleaved: bool = True,
    ) -> None:
        self.path, self.dtype, self.shape = path, np.dtype(dtype), shape
        self.header_bytes, self.interleaved = header_bytes, interleaved

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the stored values."""
        n_samples, n_channels = self.shape
        chosen = np.arange(n_channels)[channels]
        with self.path.open("rb") as file:
            if not self.interleaved:
                rows = np.empty((len(chosen), stop - start), self.dtype)
                for row, channel in zip(rows, chosen.tolist(), strict=True):
                    self._fill(file, channel * n_samples + start, row)
                return rows.T
            samples = np.empty((stop - start, len(chosen)), self.dtype)
            if isinstance(channels, slice):
                return self._fill(file, start * n_channels, samples)
            step = max(1, _BLOCK_BYTES // (n_channels * self.dtype.itemsize))
            block = np.empty((min(step, len(samples)), n_channels), self.dtype)
            for first in range(0, len(samples), step):
                part = self._fill(file, (start + first) * n_channels, block[: len(samples) - first])
                # `chosen` is in range; the default mode would copy through a buffer.
                part.take(chosen, axis=1, out=samples[first : first + step], mode="clip")
            return samples

    def _fill(self, file: BinaryIO, first_value: int, values: Array) -> Array:
        file.seek(self.header_bytes + first_value * self.dtype.itemsize)
        if file.readinto(values.reshape(-1).view(np.uint8)) < values.nbytes:  # type: ignore[attr-defined]
            raise OSError(f"{self.path} has become shorter since it was opened. Read it again.")
        return values


class Hdf5Source(TraceSource):
    """A vector or matrix in an HDF5 file, or some `channels` of one."""

    def __init__(
        self, dataset: Any, *, channels_first: bool, channels: Array | None = None
    ) -> None:
        check_decompressible(dataset)
        self.path, self.dataset = Path(dataset.file.filename), dataset.name
        self.channels_first = channels_first and dataset.ndim == 2
        n_samples, n_stored = (*dataset.shape, 1)[:2][:: -1 if self.channels_first else 1]
        check_channel_count(n_stored if channels is None else len(channels))
        self.channels = np.arange(n_stored) if channels is None else channels
        self.shape = (n_samples, len(self.channels))

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the stored values."""
        import h5py

        chosen = self.channels[channels]
        if not len(chosen):
            return np.empty((stop - start, 0), np.float32)
        # Blocks from the lowest to the highest channel: HDF5 is slow at picking single rows.
        across = slice(int(chosen.min()), int(chosen.max()) + 1)
        with h5py.File(self.path, "r") as file:
            dataset = file[self.dataset]
            if np.array_equal(chosen, np.arange(across.start, across.stop)):
                return self._block(dataset, slice(start, stop), across)
            step = max(1, _HDF5_BLOCK_VALUES // (across.stop - across.start))
            spans = (slice(first, min(first + step, stop)) for first in range(start, stop, step))
            return np.concatenate(
                [self._block(dataset, span, across)[:, chosen - across.start] for span in spans]
            )

    def _block(self, dataset: Any, along: slice, across: slice) -> Array:
        if self.channels_first:
            return dataset[across, along].T
        return dataset[along, across] if dataset.ndim == 2 else dataset[along][:, None]


def check_decompressible(dataset: Any) -> None:
    """Raise a ValueError if an HDF5 data set needs a plugin that is not installed."""
    import h5py

    settings = dataset.id.get_create_plist()
    codes = [settings.get_filter(index)[0] for index in range(settings.get_nfilters())]
    missing = [code for code in codes if not h5py.h5z.filter_avail(code)]
    if not missing:
        return
    try:
        dataset[(slice(1),) * dataset.ndim]  # a filter may have been skipped in writing
    except OSError as error:
        plugin = _PLUGINS.get(
            missing[0], f"HDF5's filter {missing[0]}, as in the package hdf5plugin"
        )
        raise ValueError(
            f"Its samples are compressed, and need a plugin that is not installed: {plugin}. Name "
            "its folder in the environment variable HDF5_PLUGIN_PATH before starting Python."
        ) from error


class ScaledSource(TraceSource):
    """(stored - offset) * gain, with one gain and offset for all channels or one for each."""

    def __init__(self, stored: TraceSource, gain: float | Array, offset: float | Array) -> None:
        self.stored, self.shape = stored, stored.shape
        self.gain, self.offset = _one_if_equal(gain), _one_if_equal(offset)

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        """Return the scaled values as float32."""
        stored = self.stored.read(start, stop, channels)
        gain, offset = (each[channels] if each.ndim else each for each in (self.gain, self.offset))
        samples = np.empty(stored.shape, np.float32)
        # Wide types lose their offset before they are rounded to float32, not after.
        exact = np.result_type(stored.dtype, np.float32) if offset.any() else np.dtype(np.float32)
        np.subtract(stored, offset.astype(exact), out=samples, dtype=exact)
        samples *= gain.astype(np.float32)
        return samples


def _one_if_equal(values: float | Array) -> Array:
    array = np.asarray(values, float)
    return np.asarray(array.flat[0]) if np.all(array == array.flat[0]) else array


def whole_samples(
    n_bytes: int, sample_bytes: int, n_promised: int | None, allow_truncated: bool
) -> int:
    """Return how many samples of all channels `n_bytes` hold, and object if some are cut off."""
    n_present, n_left_over = divmod(max(0, n_bytes), sample_bytes)
    if n_promised is not None and n_present >= n_promised:
        return n_promised
    if n_promised is None and not n_left_over:
        return n_present
    end = (
        "in the middle of a sample" if n_promised is None else f"before its {n_promised:,} samples"
    )
    if not allow_truncated:
        raise ValueError(
            f"It ends {end}, so it is truncated. Copy it again, or pass allow_truncated=True to "
            f"read the {n_present:,} that are whole."
        )
    warn(f"The file is truncated: it ends {end}. The {n_present:,} that are whole were read.")
    return n_present
