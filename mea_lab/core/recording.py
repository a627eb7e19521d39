"""Continuous voltage traces."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, frozen
from .checks import PathLike, check_positive
from .display import counted, html_card, shortened
from .facts import Facts
from .interop.recordings import recording_arguments, to_spikeinterface_recording
from .layout import Layout, placed_on
from .origin import remembered
from .sources import ArraySource, PartSource, TraceSource, all_or_some

ChannelChoice = str | int | Iterable[str | int]


class Recording(Facts):
    """Voltage traces of one or more electrodes, in memory or read from a file on demand.

    Parameters
    ----------
    traces : array_like, shape (n_samples, n_channels) or (n_samples,)
        Copied, unless it is read-only or a memory map. Readers pass a source in its place.
    sampling_rate : float
        In Hz.
    positions : array_like of shape (n_channels, 2), or Layout, optional
        In µm. A Layout also supplies the names.
    channel_names : iterable of str, optional
        "0", "1", ... by default.
    start_time : float
        Seconds of the first sample on the experiment's clock. Spike times use that clock.
    voltage_unit : str
        "µV", or "a.u." where the gain is unknown.
    name : str
        Shown in views; readers give the file's name.
    wells : iterable of str, optional
        The well of each channel, on a plate.
    bad_stretches : array_like of shape (n, 2), optional
        Starts and stops in seconds of what is not signal. Kept as a table with the fields
        start_s, stop_s, channel (-1 for all) and reason. No rate counts this time.
    events : mapping of str to array_like, optional
        Times in seconds of stimuli and other markers, by their kind.
    sessions : iterable of (name, start_s, stop_s, shift_s), optional
        The recordings that `mea_lab.sort` joined.
    files : iterable of path, optional
        What the data were read from. Nothing is ever saved or exported over these.
    """

    def __init__(
        self,
        traces: ArrayLike | TraceSource,
        sampling_rate: float,
        positions: ArrayLike | Layout | None = None,
        channel_names: Iterable[object] | None = None,
        *,
        start_time: float = 0.0,
        voltage_unit: str = "µV",
        name: str = "",
        wells: Iterable[object] | None = None,
        bad_stretches: ArrayLike | None = None,
        events: Mapping[str, ArrayLike] | None = None,
        sessions: Iterable[Iterable[object]] = (),
        files: Iterable[PathLike] = (),
    ) -> None:
        self._source = traces if isinstance(traces, TraceSource) else _array_source(traces)
        self.n_samples, self.n_channels = map(int, self._source.shape)
        _check_shape(self.n_samples, self.n_channels)
        self.sampling_rate = check_positive("sampling_rate", sampling_rate, "Hz")
        self.voltage_unit = voltage_unit
        self.name = name
        timeline = start_time, bad_stretches, events, sessions
        super().__init__(self.n_channels, positions, channel_names, wells, *timeline, files)

    @classmethod
    def from_spikeinterface(cls, other: Any) -> Recording:
        """Wrap a SpikeInterface recording of one segment, without reading it."""
        return cls(**recording_arguments(other))

    def to_spikeinterface(self) -> Any:
        """Return a SpikeInterface recording that reads from this one on demand."""
        return to_spikeinterface_recording(
            self, self._source, self.sampling_rate, self.voltage_unit
        )

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.n_samples / self.sampling_rate

    def traces(
        self, start: int = 0, stop: int | None = None, channels: ChannelChoice | None = None
    ) -> Array:
        """Read samples.

        Parameters
        ----------
        start, stop : int
            Sample numbers, as in a slice.
        channels : str, int or a list of them, optional
            Names (str) or indices (int); all by default.

        Returns
        -------
        ndarray of float32, shape (n, n_channels)
            A new array, in `voltage_unit`.
        """
        samples = self._view(start, stop, channels)
        is_new = samples.flags.owndata and samples.flags.writeable
        return np.array(samples, np.float32, order="C", copy=None if is_new else True)

    def _view(self, start: int, stop: int | None, channels: ChannelChoice | None = None) -> Array:
        """Like `traces`, but of any type and possibly not a copy."""
        try:
            start, stop, _ = slice(start, stop).indices(self.n_samples)
        except TypeError:
            raise TypeError(
                f"start and stop count samples, so they are whole numbers, not {start!r} and "
                f"{stop!r}. For seconds, use recording.between(start_s, stop_s).traces()."
            ) from None
        chosen = (
            slice(None)
            if channels is None
            else all_or_some(self.channel_indices(channels), self.n_channels)
        )
        if stop <= start:
            return np.empty((0, self.n_channels), np.float32)[:, chosen]
        return self._source.read(start, stop, chosen)

    def channel_indices(self, channels: ChannelChoice) -> Array:
        """Return the indices, shape (n,), of channels given by name (str) or index (int)."""
        if isinstance(channels, np.ndarray) and channels.dtype.kind in "iu":
            if np.all((channels >= 0) & (channels < self.n_channels)):
                return channels.astype(int).ravel()
            channels = channels.tolist()  # to be refused below
        chosen = (
            list(channels)
            if np.iterable(channels) and not isinstance(channels, str)
            else [channels]
        )
        indices = []
        for channel in chosen:
            if isinstance(channel, str) and channel in self.channel_names:
                indices.append(self.channel_names.index(channel))
            elif isinstance(channel, int | np.integer) and 0 <= channel < self.n_channels:
                indices.append(int(channel))
            else:
                raise ValueError(
                    f"There is no channel {channel!r}. Give an index from 0 to "
                    f"{self.n_channels - 1}, or a name as text: {shortened(self.channel_names)}."
                )
        return np.array(indices, int)

    @remembered
    def select_channels(self, channels: ChannelChoice) -> Recording:
        """Return a recording of the channels given by name (str) or index (int)."""
        chosen = self.channel_indices(channels)
        part = PartSource(self._source, 0, self.n_samples, chosen)
        return self._replace(traces=part, **self._facts_on(chosen))

    @remembered
    def drop_channels(self, channels: ChannelChoice) -> Recording:
        """Return a recording without the channels given by name (str) or index (int)."""
        kept = np.setdiff1d(np.arange(self.n_channels), self.channel_indices(channels))
        return self.select_channels(kept)

    @remembered
    def between(self, start_s: float, stop_s: float) -> Recording:
        """Return the stretch between two times, in seconds on the recording's own clock."""
        edges = (np.array([start_s, stop_s]) - self.start_time) * self.sampling_rate
        start, stop = (int(edge) for edge in np.clip(np.round(edges), 0, self.n_samples))
        if stop <= start:
            raise ValueError(
                f"No samples lie between {start_s:g} and {stop_s:g} s: the recording runs from "
                f"{self.start_time:g} to {self.start_time + self.duration:g} s."
            )
        first_s, last_s = (self.start_time + edge / self.sampling_rate for edge in (start, stop))
        part = PartSource(self._source, start, stop, np.arange(self.n_channels))
        return self._replace(traces=part, **self._facts_between(first_s, last_s))

    @remembered
    def with_layout(self, layout: Layout | ArrayLike) -> Recording:
        """Return the same traces on a Layout, or at positions in µm.

        Channels that are named as the Layout's electrodes go to those. Otherwise they are placed
        in their order, and take the Layout's names.
        """
        if not isinstance(layout, Layout):
            return self._replace(positions=layout)
        positions, names = placed_on(layout, self.channel_names)
        return self._replace(positions=positions, channel_names=names)

    def _true_time(self, time_s: float) -> float:
        """Return a time as a message should give it, which differs where pauses were cut out."""
        return time_s

    def _facts(self) -> dict[str, Any]:
        """Return what cut-outs of this recording know of it, as arguments of both classes."""
        own = ("sampling_rate", "voltage_unit", "name")
        return self._shared() | {name: getattr(self, name) for name in own}

    def _replace(self, **changes: Any) -> Recording:
        return Recording(**{"traces": self._source, **self._facts(), **changes})

    def __repr__(self) -> str:
        return (
            f"<Recording{f' {self.name!r}' if self.name else ''}: "
            f"{counted(self.n_channels, 'channel')}, {self.duration:.4g} s at "
            f"{self.sampling_rate:g} Hz, in {self.voltage_unit}>"
        )

    def _repr_html_(self) -> str:
        layout = self.layout
        rows = {
            "channels": f"{self.n_channels}: {shortened(self.channel_names)}",
            "wells": shortened(dict.fromkeys(self.wells or ())),
            "duration": f"{self.duration:.4g} s ({self.n_samples:,} samples)",
            "starts at": f"{self.start_time:g} s" if self.start_time else None,
            "sampling rate": f"{self.sampling_rate:g} Hz",
            "voltage in": self.voltage_unit,
            "positions": "not given" if layout is None else f"over {layout._extent()}",
        }
        return html_card(f"Recording {self.name}".strip(), rows)


def _array_source(traces: ArrayLike) -> ArraySource:
    samples = np.asarray(traces)
    if samples.dtype.kind not in "iuf" or samples.ndim not in (1, 2):
        raise ValueError(
            f"traces must be numbers of shape (n_samples, n_channels), not {samples.dtype} of "
            f"shape {samples.shape}. For a file use ml.read(path), for cut-outs ml.Spikes(...)."
        )
    if not isinstance(traces, np.memmap):
        samples = frozen(samples)
    return ArraySource(samples[:, None] if samples.ndim == 1 else samples[:])


def _check_shape(n_samples: int, n_channels: int) -> None:
    if not n_samples or not n_channels:
        raise ValueError(
            f"The recording is empty: {counted(n_samples, 'sample')} of "
            f"{counted(n_channels, 'channel')}. It needs at least one of each."
        )
    if n_channels > n_samples:
        raise ValueError(
            f"The traces have {counted(n_samples, 'sample')} of {counted(n_channels, 'channel')}, "
            "so they are probably channels × samples. Transpose them (traces.T) to "
            "(n_samples, n_channels)."
        )
