"""What every method does before it looks for spikes: check, blank, filter, measure the noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, seal
from ..core.checks import warn
from ..core.chunks import Span, to_samples, widened
from ..core.display import shortened
from ..core.recording import Recording
from ..core.sources import all_or_some
from ..core.spikes import Spikes
from ..core.timeline import ALL_CHANNELS, stretches
from ..preprocess.blanking import blanked_spans, fill_gaps
from ..preprocess.changing_noise import NoiseChanges
from ..preprocess.electrodes import shorted_pairs
from ..preprocess.faults import Survey, survey_with_noise
from ..preprocess.filters import bandpass
from ..preprocess.noise import noise_level, usual_level
from ..preprocess.passing_over import silenced
from ..preprocess.reference import MedianReference, centred
from ..preprocess.stretches import BadSamples, in_seconds, with_stretches
from . import remarks
from .alignment import window_samples
from .grouping import link_electrodes
from .peaks import Peaks
from .settings import Detection

# No spike is reported this near a bad stretch. The traces are zeroed for half of it, so that a
# spike that the zeros cut in two is not reported either.
_GUARD_MS = 2.0
_JUMPS = ("pulse", "artefact")  # the reasons that the option `blank` is about


@dataclass(frozen=True)
class Prepared:
    """A recording that is ready for detection.

    Attributes
    ----------
    filtered : Recording
        All channels, computed on demand, and 0 in its bad stretches. Those are the recording's own
        and the ones found; its events include the "pulses" found.
    noise : ndarray, shape (n_channels,)
        The usual noise levels; 0 for a channel that is left out.
    linked : ndarray of bool, shape (n_channels, n_channels)
        Which of the channels in use see the same neurons.
    bad : BadSamples
        Where no spike is reported.
    noise_changes : NoiseChanges
    reference : MedianReference or None
    settings : Detection
    notes : list of str
        What was assumed or left out.
    """

    filtered: Recording
    noise: Array
    linked: Array
    bad: BadSamples
    noise_changes: NoiseChanges
    reference: MedianReference | None
    settings: Detection
    notes: list[str]

    @property
    def may_link(self) -> bool:
        """Whether the data may show more electrodes to share neurons than `linked` has."""
        return self.filtered.positions is not None and self.settings.grouping == "auto"

    def on(self, channel: int) -> "Prepared":
        """Return one channel alone."""
        chosen = np.array([channel])
        return replace(
            self,
            filtered=self.filtered.select_channels(chosen),
            noise=self.noise[chosen],
            linked=self.linked[np.ix_(chosen, chosen)],
            bad=self.bad.on(chosen),
            noise_changes=self.noise_changes.on(chosen),
        )

    def is_blanked(self, samples: Array, channels: Array | None = None) -> Array:
        """Return which samples lie in a bad stretch of all channels, or of their own `channels`."""
        return self.bad.contain(samples, channels)

    def noise_rise(self, samples: Array, channels: Array) -> Array:
        """Return the factor, at least 1, by which the noise at each sample exceeds `noise`."""
        return self.noise_changes.rise(samples, channels)

    def stand_out(self, peaks: Peaks) -> Array:
        """Return which peaks, counted from the recording's start, can be spikes where they lie.

        They are in no bad stretch, and pass the threshold also where the noise has risen.
        """
        rise = self.noise_rise(peaks.samples, peaks.channels)
        is_high = (rise == 1) | (np.abs(peaks.heights) > self.settings.threshold * rise)
        return is_high & ~self.is_blanked(peaks.samples, peaks.channels)

    def in_noise_levels(self, span: Span, channels: Array | None = None) -> Array:
        """Return filtered samples over their noise level, as a new array (n, n_channels).

        They are 0 in bad stretches, on channels left out, and beyond the recording's ends.
        """
        noise = self.noise if channels is None else self.noise[channels]
        first, last = widened(span, 0, self.filtered.n_samples)
        chosen = slice(None) if channels is None else all_or_some(channels, len(self.noise))
        gains = np.divide(1, noise, out=np.zeros_like(noise), where=noise > 0)
        samples = self.filtered._source.read_scaled(first, last, chosen, gains)
        samples[:, noise == 0] = 0  # they may hold NaN
        beyond = first - span[0], span[1] - last
        return np.pad(samples, (beyond, (0, 0))) if any(beyond) else samples

    def as_spikes(
        self, waveforms: Array, samples: Array, groups: Sequence[Sequence[int]], group_index: Array
    ) -> Spikes:
        """Return cut-outs made at `samples` with all that the recording knows about them."""
        recording, rate = self.filtered, self.filtered.sampling_rate
        return Spikes(
            seal(waveforms),
            times=recording.start_time + samples / rate,
            groups=groups or [(0,)],
            group_index=group_index,
            peak_index=window_samples(self.settings.window_ms, rate)[0],
            noise_levels=self.noise,
            duration=recording.duration,
            **recording._facts(),
        )


def prepare(recording: Recording, settings: Detection) -> Prepared:
    """Check the recording, warn of its faults, and set up blanking, filter and reference."""
    linked, assumptions = link_electrodes(recording, settings.grouping)
    is_live = np.ones(recording.n_channels, bool)
    is_live[recording.channel_indices(settings.exclude)] = False
    if not is_live.any():
        raise ValueError("Every channel is excluded. Keep at least one.")
    given = _given_stretches(recording, settings)
    found, changes = _survey(with_stretches(recording, given), is_live, settings)
    is_live[recording.channel_indices(found.unusable)] = False
    _check_gaps_allowed(recording, found, settings)
    added, onsets = _to_leave_out(recording, found, settings)
    filled = with_stretches(fill_gaps(recording) if found.first_gaps else recording, given)

    filtered = _band_passed(with_stretches(filled, added), settings)
    shorts = shorted_pairs(filtered, is_live, linked)
    is_live[[copy for _, copy in shorts]] = False
    reference = None
    if settings.reference == "median":
        reference = MedianReference.over(filtered, is_live).sparing(filtered, settings.threshold)
        if np.any(changes.factors > 1) or np.any(added["reason"] == "noisy"):
            added, changes = _noise_left_by(reference, filled, added, settings)
        filtered = reference.applied_to(_band_passed(with_stretches(filled, added), settings))
    warnings = [
        *remarks.on_channels(found),
        *remarks.on_shorts(recording, shorts),
        *remarks.on_pulses(recording, onsets, added),
        *remarks.on_stretches(recording, added),
        *remarks.on_noise_changes(recording, changes, is_live),
        *(remarks.on_reference(recording, reference) if reference else ()),
    ]
    for message in warnings:
        warn(message)

    guard = to_samples(_GUARD_MS, recording.sampling_rate)
    bad, notes = BadSamples(filtered, guard), assumptions + warnings
    unseen = _widened(recording, np.concatenate([given, added]), (_GUARD_MS, _GUARD_MS))
    filtered = silenced(filtered, guard // 2)._replace(
        bad_stretches=np.concatenate([recording.bad_stretches, unseen]),
        events=({"pulses": onsets} if len(onsets) else {}) | recording.events,
    )
    noise = np.where(is_live, usual_level(filtered, noise_level, changes.during), 0)
    linked &= np.outer(noise > 0, noise > 0)
    return Prepared(
        filtered, noise.astype(np.float32), linked, bad, changes, reference, settings, notes
    )


def _given_stretches(recording: Recording, settings: Detection) -> Array:
    times: ArrayLike = (
        [] if settings.blank is None or isinstance(settings.blank, str) else settings.blank
    )
    spans = blanked_spans(recording, times, settings.blank_ms)
    return stretches(in_seconds(recording, spans), "blanked")


def _survey(
    recording: Recording, is_live: Array, settings: Detection
) -> tuple[Survey, NoiseChanges]:
    """Survey the channels in use, and number the findings by all channels."""
    channels = np.flatnonzero(is_live)
    chosen = recording.select_channels(channels)
    found, changes = survey_with_noise(chosen, settings.n_jobs, settings.progress)
    table = found.bad_stretches
    table["channel"] = np.append(channels, ALL_CHANNELS)[table["channel"]]
    return found, changes.on(np.where(is_live, np.cumsum(is_live) - 1, -1))


def _check_gaps_allowed(recording: Recording, found: Survey, settings: Detection) -> None:
    if found.first_gaps and not settings.fill_gaps:
        places = shortened(
            f"{name!r} at {recording._true_time(time):.4f} s"
            for name, time in found.first_gaps.items()
        )
        raise ValueError(
            f"NaN or infinite samples, first on channel {places}. Pass fill_gaps=True to bridge "
            f"them, or leave the channel out with exclude={list(found.first_gaps)[:1]}."
        )


def _to_leave_out(recording: Recording, found: Survey, settings: Detection) -> tuple[Array, Array]:
    """Return the stretches found that the settings leave out, and the pulses' times."""
    table = found.bad_stretches
    is_jump = np.isin(table["reason"], _JUMPS)
    if not isinstance(settings.blank, str):
        return table[~is_jump], np.empty(0)
    jumps = _widened(recording, table[is_jump], settings.blank_ms)
    return np.concatenate([table[~is_jump], jumps]), found.artefacts[:, 0]


def _noise_left_by(
    reference: MedianReference, recording: Recording, added: Array, settings: Detection
) -> tuple[Array, NoiseChanges]:
    """Judge the noise again after the reference, which removes what the electrodes share of it."""
    others = added[added["reason"] != "noisy"]
    referenced = reference.applied_to(_band_passed(with_stretches(recording, others), settings))
    found, changes = _survey(referenced, reference.is_used, settings)
    noisy = found.bad_stretches[found.bad_stretches["reason"] == "noisy"]
    return np.concatenate([others, noisy]), changes


def _widened(recording: Recording, table: Array, window_ms: tuple[float, float]) -> Array:
    wider, start = table.copy(), recording.start_time
    wider["start_s"] = np.maximum(table["start_s"] - window_ms[0] / 1000, start)
    wider["stop_s"] = np.minimum(table["stop_s"] + window_ms[1] / 1000, start + recording.duration)
    return wider


def _band_passed(recording: Recording, settings: Detection) -> Recording:
    if settings.filter is None:
        return silenced(centred(recording))
    return bandpass(
        recording, settings.band_hz, family=settings.filter, order=settings.filter_order
    )
