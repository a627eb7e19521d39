"""How each channel's noise changes in time, from its level in blocks of about 0.1 s."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span
from ..core.recording import Recording
from ..core.timeline import stretches
from .filters import bandpass
from .noise import quantile_of_known
from .stretches import BadSamples, in_samples, in_seconds, runs
from .sweep import block_samples

_USUAL = 0.1  # quantile in time: the threshold rises with the noise, so it starts from quiet times
_BRIEF_CHANGE, _LASTING_CHANGE = 1.25, 1.1  # beyond the scatter of one block, and of many
_LASTING_BLOCKS = 20
_BAD_CHANGE = 4.0  # hides most spikes; bursts of a network raise the noise by less
_LOST_CONTACT = 0.5  # of a channel's own noise, and of the other channels' at that time
_LOPSIDED, _LOPSIDED_S = 0.1, 0.1  # noise stays below this in so long a time; bursts reach 0.2
_MEASURED_S = 1.0  # of a stretch, at most


@dataclass(frozen=True)
class NoiseChanges:
    """The noise of each block over the channel's usual noise; 1 where it hardly differs.

    Attributes
    ----------
    factors : ndarray, shape (n_blocks, n_channels)
    block : int
        Samples in a block.
    """

    factors: Array
    block: int

    @classmethod
    def of(cls, levels: Array, block: int) -> "NoiseChanges":
        """Return the changes of levels, shape (n_blocks, n_channels), which are NaN if unknown."""
        lasting = _lasting(levels)
        usual = quantile_of_known(lasting[::_LASTING_BLOCKS], _USUAL)
        ratios, lasting = levels / usual, lasting / usual
        factors = np.where(_differs(lasting, _LASTING_CHANGE), lasting, np.float32(1))
        factors = np.where(_differs(ratios / factors, _BRIEF_CHANGE), ratios, factors)
        return cls(np.clip(factors, 1e-3, 1e3).astype(np.float16), block)

    def on(self, channels: Array) -> "NoiseChanges":
        """Return the changes of some channels; the index -1 gives a channel without any."""
        return replace(
            self, factors=np.where(channels < 0, np.float16(1), self.factors[:, channels])
        )

    def rise(self, samples: Array, channels: Array) -> Array:
        """Return the factor, at least 1, by which the noise is raised around each sample."""
        blocks = np.minimum(np.maximum(samples // self.block, 0), len(self.factors) - 1)
        return self._rises[blocks.astype(int), channels].astype(np.float32)

    @cached_property
    def _rises(self) -> Array:
        # A block that is noisy only in part looks quiet, so the two beside it count too.
        padded = np.pad(np.maximum(self.factors, 1), ((1, 1), (0, 0)), "edge")
        return np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])

    def during(self, span: Span) -> Array:
        """Return each channel's factor in the middle of a span, shape (n_channels,)."""
        return self.factors[sum(span) // 2 // self.block].astype(np.float32)

    def lasting(self) -> Array:
        """Return the factors without what lasts for under a second, (n_blocks, n_channels)."""
        return _lasting(self.factors.astype(np.float32))


def follow_noise(recording: Recording, levels: Array) -> tuple[Array, NoiseChanges]:
    """Return the table of stretches whose noise makes them bad, and how it changes elsewhere.

    `levels`, shape (n_blocks, n_channels), are those of `Sweep.chunk`.
    """
    block, levels = block_samples(recording), levels.copy()
    odd = without_bursts(recording, _odd_stretches(recording, levels, block))
    bad, centres = BadSamples(recording._replace(bad_stretches=odd)), np.arange(len(levels)) + 0.5
    for channel in np.unique(odd["channel"]):
        samples = np.minimum(centres * block, recording.n_samples - 1)
        levels[bad.contain(samples, channel), channel] = np.nan
    return odd, NoiseChanges.of(levels, block)


def without_bursts(recording: Recording, table: Array) -> Array:
    """Drop from a table the "noisy" stretches that are crowds of spikes, as in a network burst.

    Noise swings as far up as down, and spikes do not. A brief stretch shows that too roughly, so
    the mean of all counts as much as its own measure.
    """
    rows = np.flatnonzero(table["reason"] == "noisy")
    if not len(rows):
        return table
    own = np.array([_lopsidedness(recording, *table[row].tolist()[:3]) for row in rows])
    total_s = np.sum(table["stop_s"][rows] - table["start_s"][rows])
    limit = _LOPSIDED * max(1, _LOPSIDED_S / total_s) ** 0.5
    return np.delete(table, rows[np.abs(own + own.mean()) / 2 > limit])


def _lopsidedness(recording: Recording, start_s: float, stop_s: float, channel: int) -> float:
    start, stop = in_samples(recording, np.array([start_s, min(stop_s, start_s + _MEASURED_S)]))
    trace = recording.traces(int(start), int(stop), [channel])
    if not len(trace) or not np.isfinite(trace).all():
        return 0.0
    filtered = bandpass(trace, sampling_rate=recording.sampling_rate)
    low, middle, high = np.quantile(filtered, [0.05, 0.5, 0.95])
    return float((low + high - 2 * middle) / (high - low or 1))


def _odd_stretches(recording: Recording, levels: Array, block: int) -> Array:
    """Return the table of stretches that are far noisier, or far quieter, than their session.

    Where the other channels show which of two levels is the sound one, less is enough.
    """
    joins = in_samples(recording, np.array([each.start_s for each in recording.sessions[1:]]))
    sessions = [own for own in np.split(levels, (joins + block // 2) // block) if len(own)]
    over_median, over_usual = (_over_quantile(sessions, share) for share in (0.5, _USUAL))
    at_joins = np.clip(np.r_[joins // block, (joins - 1) // block], 0, len(levels) - 1)
    over_median[at_joins] = over_usual[at_joins] = 1
    is_noisy, is_flat = over_median > _BAD_CHANGE, over_median < 1 / _BAD_CHANGE**2
    if recording.n_channels > 2:
        over_others = levels / quantile_of_known(levels.T, 0.5)[:, None]
        is_noisy |= np.minimum(over_usual, over_others) > _BAD_CHANGE
        is_like_them = quantile_of_known(over_others, 0.5) > _LOST_CONTACT
        is_flat |= is_like_them & (np.maximum(over_median, over_others) < _LOST_CONTACT)
    tables = [stretches([], "")]
    for reason, is_odd in (("noisy", is_noisy), ("flat", is_flat)):
        reach = np.array([-1, 1]) * (reason == "noisy")
        for channel in np.flatnonzero(is_odd.any(axis=0)):
            spans = np.clip((runs(is_odd[:, channel]) + reach) * block, 0, recording.n_samples)
            tables.append(stretches(in_seconds(recording, spans), reason, channel))
    return np.concatenate(tables)


def _over_quantile(sessions: list[Array], share: float) -> Array:
    return np.concatenate([levels / quantile_of_known(levels, share) for levels in sessions])


def _lasting(ratios: Array) -> Array:
    padded = np.pad(ratios, ((0, -len(ratios) % _LASTING_BLOCKS), (0, 0)), "symmetric")
    groups = padded.reshape(-1, _LASTING_BLOCKS, ratios.shape[1]).swapaxes(0, 1)
    return np.repeat(quantile_of_known(groups, 0.5), _LASTING_BLOCKS, axis=0)[: len(ratios)]


def _differs(ratios: Array, factor: float) -> Array:
    return (ratios > factor) | (ratios < 1 / factor)
