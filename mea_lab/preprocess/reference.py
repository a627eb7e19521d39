"""Removing what the electrodes of a well have in common, and offsets that no filter removes."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.origin import remembered
from ..core.recording import ChannelChoice, Recording
from ..core.sources import Channels, TraceSource
from .electrodes import channels_by_well
from .noise import PIECES, noise_level, quantile_of_known
from .stretches import BadSamples, good_pieces, in_samples

_FEWEST_CHANNELS = 3
_SHARED_SIZE = 0.5  # an electrode that has less of the median than this gains noise by its removal
_NOTABLE_OFFSET = 0.2  # noise levels; spikes alone move the median by less


@remembered
def median_reference(recording: Recording, channels: ChannelChoice | None = None) -> Recording:
    """Subtract, at every sample, the median over channels; on a plate, over those of each well.

    Parameters
    ----------
    recording : Recording
        Best filtered first, so that the channels' offsets do not decide the median.
    channels : list of str or int, optional
        The channels that the median is taken over; all by default. A well that has fewer than
        three of them stays as it is.

    Returns
    -------
    Recording
        Computed on demand.
    """
    is_used = np.full(recording.n_channels, channels is None)
    is_used[recording.channel_indices(() if channels is None else channels)] = True
    return MedianReference.over(recording, is_used).applied_to(recording)


@dataclass(frozen=True)
class MedianReference:
    """Whose median is subtracted from which channels.

    Attributes
    ----------
    wells : tuple of ndarray
        The channels of each well that has enough for a median.
    is_used, is_spared : ndarray of bool, shape (n_channels,)
        The channels that the median is taken over, and those that it is not subtracted from.
    """

    wells: tuple[Array, ...]
    is_used: Array
    is_spared: Array

    @classmethod
    def over(cls, recording: Recording, is_used: Array) -> "MedianReference":
        """Return the reference over some channels, or raise a ValueError if they are too few."""
        wells = channels_by_well(recording)
        if (most := max(is_used[well].sum() for well in wells)) < _FEWEST_CHANNELS:
            raise ValueError(
                f"A median reference over {most} channel(s) would subtract the spikes "
                f"themselves. It needs at least {_FEWEST_CHANNELS}; leave the reference out."
            )
        large = tuple(well for well in wells if is_used[well].sum() >= _FEWEST_CHANNELS)
        return cls(large, is_used, np.zeros_like(is_used))

    def sparing(self, filtered: Recording, threshold: float) -> "MedianReference":
        """Spare the electrodes on which the median would appear as spikes, as they lack it.

        The reference electrode in the bath is one; it is also known by the name "Ref".
        """
        sample = np.concatenate([filtered.traces(*span) for span in good_pieces(filtered, *PIECES)])
        limits = threshold * noise_level(sample)
        is_spared = np.array([name.lower().endswith("ref") for name in filtered.channel_names])
        for well in self.wells:
            median = self._median(sample, well).astype(float)
            weights = median**3  # its largest swings count most
            shares = weights @ sample[:, well] / (weights @ median or np.nan)
            is_spared[well] |= (shares < _SHARED_SIZE) & (np.abs(median).max() > limits[well])
        return replace(self, is_spared=is_spared & self.is_used)

    def subtract(self, traces: Array) -> None:
        """Subtract the medians from float traces, (n_samples, n_channels), in place."""
        for well in self.wells:
            traces[:, well[~self.is_spared[well]]] -= self._median(traces, well)[:, None]

    def applied_to(self, recording: Recording) -> Recording:
        """Return the recording with the medians subtracted on demand."""
        return recording._replace(traces=_ReferencedSource(recording._source, self))

    def _median(self, traces: Array, well: Array) -> Array:
        used = well[self.is_used[well]]
        ordered = np.sort(traces.take(used, axis=1), axis=1)  # quicker than np.median
        return (ordered[:, (len(used) - 1) // 2] + ordered[:, len(used) // 2]) / 2


class _ReferencedSource(TraceSource):
    def __init__(self, raw: TraceSource, reference: MedianReference) -> None:
        self.raw, self.reference, self.shape = raw, reference, raw.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        chosen, reference = np.arange(self.shape[1])[channels], self.reference
        wells = [well for well in reference.wells if np.isin(chosen, well).any()]
        needed = np.unique(np.concatenate([chosen, *wells]))
        is_all = len(needed) == self.shape[1]
        samples = np.array(
            self.raw.read(start, stop, slice(None) if is_all else needed), np.float32
        )
        MedianReference(
            tuple(np.searchsorted(needed, well) for well in wells),
            reference.is_used[needed],
            reference.is_spared[needed],
        ).subtract(samples)
        return samples[:, channels if is_all else np.searchsorted(needed, chosen)]


def centred(recording: Recording) -> Recording:
    """Return traces that were filtered already without the offsets that each session has."""
    sessions = recording.sessions
    parts = [recording.between(each.start_s, each.stop_s) for each in sessions] or [recording]
    offsets = np.array([_offsets(part) for part in parts], np.float32)
    if not offsets.any():
        return recording
    joins = in_samples(recording, np.array([each.start_s for each in sessions[1:]]))
    return recording._replace(traces=_CentredSource(recording._source, joins, offsets))


def _offsets(recording: Recording) -> Array:
    bad = BadSamples(recording)
    sample = np.concatenate([bad.hidden_in(recording, s) for s in good_pieces(recording, *PIECES)])
    offsets = quantile_of_known(sample, 0.5)
    noise = noise_level(np.nan_to_num(sample - offsets))
    return np.where(np.abs(offsets) > _NOTABLE_OFFSET * noise, offsets, 0)


class _CentredSource(TraceSource):
    def __init__(self, raw: TraceSource, joins: Array, offsets: Array) -> None:
        self.raw, self.joins, self.offsets, self.shape = raw, joins, offsets, raw.shape

    def read(self, start: int, stop: int, channels: Channels) -> Array:
        samples = np.array(self.raw.read(start, stop, channels), np.float32)
        parts = np.split(samples, np.maximum(self.joins - start, 0))
        for part, offsets in zip(parts, self.offsets, strict=True):
            part -= offsets[channels]
        return samples
