"""Cut-out spike waveforms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, frozen, seal, whole_numbers
from .checks import PathLike, check_positive
from .display import counted, html_card, shortened
from .facts import Facts, count_channels
from .layout import Layout
from .origin import remembered
from .spool import blocks, take

_FIELDS = (
    "waveforms", "sampling_rate", "times", "groups", "group_index", "peak_index", "noise_levels",
    "duration", "voltage_unit", "name",
)  # fmt: skip


class Spikes(Facts):
    """Short waveforms cut out around spikes.

    Each spike is cut from one *group* of electrodes: a single electrode, a tetrode, or an
    electrode with its neighbours. Waveforms can be compared only within a group.

    Parameters
    ----------
    waveforms : array_like, shape (n_spikes, n_samples) or (n_spikes, n_samples, width)
        Kept as float32 with three axes. Column j is electrode j of the spike's group; groups
        narrower than `width` are padded with zeros.
    sampling_rate : float
        In Hz.
    times : array_like, shape (n_spikes,), optional
        Seconds at each peak; NaN when not given.
    groups : sequence of sequences of int, optional
        The channel indices of each group. By default one group holds every column.
    group_index : array_like of int, shape (n_spikes,), optional
        The group of each spike.
    peak_index : int, optional
        The sample on which the spikes are aligned; by default that of the largest mean deflection.
    noise_levels : array_like, shape (n_channels,), optional
        Of the filtered traces, in `voltage_unit`.
    duration : float, optional
        Of the recording, in seconds.
    channel_names, positions, wells : optional
        As for a Recording, with one entry for each channel that `groups` refers to.
    start_time, voltage_unit, name, bad_stretches, events, sessions, files : optional
        As for a Recording.
    """

    def __init__(
        self,
        waveforms: ArrayLike,
        sampling_rate: float,
        times: ArrayLike | None = None,
        *,
        groups: Sequence[Sequence[int]] | None = None,
        group_index: ArrayLike | None = None,
        channel_names: Iterable[object] | None = None,
        positions: ArrayLike | Layout | None = None,
        peak_index: int | None = None,
        noise_levels: ArrayLike | None = None,
        start_time: float = 0.0,
        duration: float | None = None,
        voltage_unit: str = "µV",
        name: str = "",
        wells: Iterable[object] | None = None,
        bad_stretches: ArrayLike | None = None,
        events: Mapping[str, ArrayLike] | None = None,
        sessions: Iterable[Iterable[object]] = (),
        files: Iterable[PathLike] = (),
    ) -> None:
        self.waveforms = _checked_waveforms(waveforms)
        n_spikes, self.n_samples, width = self.waveforms.shape
        self.sampling_rate = check_positive("sampling_rate", sampling_rate, "Hz")
        self.times = checked_times(times, n_spikes)
        given = [range(width)] if groups is None else groups
        self.groups = tuple(tuple(int(channel) for channel in group) for group in given)
        self.group_index = whole_numbers(
            "group_index", np.zeros(n_spikes, int) if group_index is None else group_index
        )
        names = None if channel_names is None else list(channel_names)
        n_used = 1 + max((max(group, default=0) for group in self.groups), default=0)
        n_channels = count_channels(names, positions, n_used)
        timeline = start_time, bad_stretches, events, sessions
        super().__init__(n_channels, positions, names, wells, *timeline, files)
        self._check_groups()
        self.peak_index = _find_peak(self.waveforms) if peak_index is None else int(peak_index)
        self.noise_levels = None if noise_levels is None else frozen(noise_levels, np.float32)
        self.duration = None if duration is None else float(duration)
        self.voltage_unit = voltage_unit
        self.name = name

    @property
    def has_times(self) -> bool:
        """Whether the times of the spikes are known."""
        return not np.isnan(self.times).any()

    @property
    def time_axis_ms(self) -> Array:
        """Time of each sample from the peak in ms, shape (n_samples,)."""
        return (np.arange(self.n_samples) - self.peak_index) * 1000 / self.sampling_rate

    def as_matrix(self) -> Array:
        """Return one row a spike, electrode after electrode: (n_spikes, width * n_samples).

        This is what feature extractors take.
        """
        n_spikes, n_samples, width = self.waveforms.shape
        return self.waveforms.transpose(0, 2, 1).reshape(n_spikes, width * n_samples)

    @remembered
    def select(self, chosen: ArrayLike | slice) -> Spikes:
        """Return the spikes chosen by indices, a mask or a slice."""
        rows = np.atleast_1d(np.arange(len(self))[chosen])  # type: ignore[index]
        return self._replace(
            waveforms=seal(take(self.waveforms, rows)),
            times=self.times[rows],
            group_index=self.group_index[rows],
        )

    @remembered
    def in_group(self, group: int) -> Spikes:
        """Return the spikes of one group, without padding, as Spikes with that group alone."""
        if not 0 <= group < len(self.groups):
            raise ValueError(f"There is no group {group}; choose 0 to {len(self.groups) - 1}.")
        if len(self.groups) == 1 and len(self.groups[0]) == self.waveforms.shape[2]:
            return self
        rows = np.flatnonzero(self.group_index == group)
        return self._replace(
            waveforms=seal(take(self.waveforms[:, :, : len(self.groups[group])], rows)),
            times=self.times[rows],
            groups=[self.groups[group]],
            group_index=None,
        )

    def _on(self, channels: Array, rows: Array) -> Spikes | None:
        """Return the cut-outs `rows` with ascending `channels` alone; None if no group is there."""
        groups = [index for index, group in enumerate(self.groups) if group[0] in channels]
        if not groups:
            return None
        return self._replace(
            waveforms=seal(take(self.waveforms, rows)),
            times=self.times[rows],
            groups=[np.searchsorted(channels, self.groups[index]) for index in groups],
            group_index=np.searchsorted(groups, self.group_index[rows]),
            noise_levels=None if self.noise_levels is None else self.noise_levels[channels],
            **self._facts_on(channels),
        )

    @property
    def _electrodes(self) -> Array:
        return self._peak_channels()[0]

    def _peak_channels(self) -> tuple[Array, Array]:
        """Return the channel where each spike is highest and its signed peak, each (n_spikes,)."""
        return self._peaks

    @cached_property
    def _peaks(self) -> tuple[Array, Array]:
        width = self.waveforms.shape[2]
        peaks = np.concatenate([b[:, self.peak_index].copy() for b in blocks(self.waveforms)])
        columns = np.abs(peaks).argmax(axis=1)
        table = np.array([[*group, *[group[0]] * (width - len(group))] for group in self.groups])
        return seal(table[self.group_index, columns]), seal(peaks[np.arange(len(peaks)), columns])

    def _fields(self) -> dict[str, Any]:
        return self._shared() | {field: getattr(self, field) for field in _FIELDS}

    def _replace(self, **changes: Any) -> Spikes:
        return Spikes(**self._fields() | changes)

    def _check_groups(self) -> None:
        width, index = self.waveforms.shape[2], self.group_index
        for group in self.groups:
            if (
                not 0 < len(group) <= width
                or min(group) < 0
                or max(group) >= len(self.channel_names)
            ):
                raise ValueError(
                    f"The group {group} does not fit: a group lists 1 to {width} of the channel "
                    f"indices 0 to {len(self.channel_names) - 1}."
                )
            if self.wells and len({self.wells[channel] for channel in group}) > 1:
                raise ValueError(
                    f"The group {group} has electrodes of several wells, which share no neuron. "
                    "Give each well groups of its own."
                )
        if index.shape != (len(self),) or np.any((index < 0) | (index >= len(self.groups))):
            raise ValueError(
                f"group_index must give one of the groups 0 to {len(self.groups) - 1} for each "
                f"of the {len(self)} spikes."
            )

    def __len__(self) -> int:
        return len(self.waveforms)

    def __repr__(self) -> str:
        return (
            f"<Spikes: {counted(len(self), 'cut-out')} of {self.n_samples} samples at "
            f"{self.sampling_rate:g} Hz, from {counted(len(self.channel_names), 'channel')}>"
        )

    def _repr_html_(self) -> str:
        axis = self.time_axis_ms
        timed = self.has_times and len(self)
        rows = {
            "cut-outs": f"{len(self):,}",
            "window": f"{axis[0]:.2f} to {axis[-1]:.2f} ms ({self.n_samples} samples)",
            "sampling rate": f"{self.sampling_rate:g} Hz",
            "channels": f"{shortened(self.channel_names)} in {counted(len(self.groups), 'group')}",
            "times": f"{self.times.min():.3f} to {self.times.max():.3f} s" if timed else "none",
            "voltage in": self.voltage_unit,
        }
        return html_card(f"Spikes {self.name}".strip(), rows)


def checked_times(times: ArrayLike | None, n_spikes: int) -> Array:
    """Return one read-only time for each spike, NaN where none are given."""
    array = frozen(np.full(n_spikes, np.nan) if times is None else times, float)
    if array.shape != (n_spikes,):
        raise ValueError(
            f"times has shape {array.shape} for {counted(n_spikes, 'spike')}; "
            "give one time in seconds for each."
        )
    return array


def _checked_waveforms(waveforms: ArrayLike) -> Array:
    array = frozen(waveforms, np.float32)
    if array.ndim not in (2, 3) or 0 in array.shape[1:]:
        raise ValueError(
            f"waveforms has shape {array.shape}; give (n_spikes, n_samples) or (n_spikes, "
            "n_samples, n_channels). For a continuous trace use ml.Recording(...)."
        )
    array = array[:, :, None] if array.ndim == 2 else array
    broken = np.flatnonzero(
        ~np.isfinite(np.concatenate([b.sum(axis=(1, 2)) for b in blocks(array)]))
    )
    if len(broken):
        raise ValueError(
            f"These cut-outs hold NaN or infinity: {shortened(broken)}. Leave them out, or fill "
            "the gaps with numpy.nan_to_num."
        )
    return array


def _find_peak(waveforms: Array) -> int:
    sample = waveforms[:: max(1, len(waveforms) // 2000)]
    if not len(sample):
        return 0
    deflection = np.abs(sample - np.median(sample, axis=1, keepdims=True))
    return int(deflection.max(axis=2).mean(axis=0).argmax())
