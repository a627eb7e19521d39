"""One pass over the raw samples that finds dead and clipped channels, gaps and artefacts."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.arrays import Array
from ..core.chunks import Span, chunk_spans, sample_spans, to_samples
from ..core.compiled import compiled
from ..core.parallel import run_tasks
from ..core.recording import Recording
from .blanking import joined
from .noise import noise_level

# An artefact is a jump larger than any spike's, on nearly all channels at once.
_JUMP_MS, _JUMP_NOISE_LEVELS, _JUMP_UV, _JUMP_SHARE = 0.5, 100.0, 1000.0, 0.8
_LONGEST_TAIL_MS = 20.0
_MIN_CLIPPED_SAMPLES = 5
_UNUSABLE_CLIPPED_SHARE = 0.01


@dataclass(frozen=True)
class Survey:
    """What is wrong with a recording.

    Attributes
    ----------
    faults : dict of str to str
        By channel name: "flat", "mostly constant", "clipped", or "clipped at a few peaks".
    first_gaps : dict of str to float
        By channel name, the time in seconds of its first NaN or infinite sample.
    artefacts : ndarray, shape (n, 2)
        Start and end in seconds of each pulse that all channels share.
    """

    faults: dict[str, str]
    first_gaps: dict[str, float]
    artefacts: Array

    @property
    def unusable(self) -> list[str]:
        """The channels in which no noise level, and so no threshold, can be found."""
        return [name for name, fault in self.faults.items() if fault != "clipped at a few peaks"]


def survey(recording: Recording, *, n_jobs: int = -1, progress: bool = True) -> Survey:
    """Check every sample of an unfiltered recording.

    An artefact is a change within 0.5 ms by more than 100 noise levels, and more than 1 mV where
    the gain is known, on four channels in five. It lasts until they are back at their baseline,
    for at most 20 ms. One channel of unknown gain has none, as a large spike would look the same.

    Parameters
    ----------
    recording : Recording
        As it was recorded.
    n_jobs : int
        Workers; -1 is one for each core.
    progress : bool
        Whether long work shows a bar.
    """
    noise = _raw_noise(recording)
    task = partial(_survey_chunk, recording, _jump_limits(recording, noise))
    chunks = run_tasks(task, chunk_spans(recording), "Checking", n_jobs=n_jobs, progress=progress)
    extremes, n_held, n_repeated, first_gap, jumps = zip(*chunks, strict=True)
    overall = np.max(extremes, axis=0)  # rows: the highest value, and minus the lowest
    n_clipped = np.sum(np.array(n_held) * (np.array(extremes) == overall), axis=(0, 1))
    repeated_share = np.sum(n_repeated, axis=0) / recording.n_samples
    kinds = {
        "flat": overall.sum(axis=0) <= 0,
        "mostly constant": repeated_share > 0.5,
        "clipped": n_clipped > max(_UNUSABLE_CLIPPED_SHARE * recording.n_samples, 100),
        "clipped at a few peaks": n_clipped >= _MIN_CLIPPED_SAMPLES,
    }
    faults = np.select(list(kinds.values()), list(kinds), "").tolist()
    gaps = recording.start_time + np.min(first_gap, axis=0) / recording.sampling_rate
    pulses = _with_tails(recording, np.concatenate(jumps), noise)
    names = recording.channel_names
    return Survey(
        {name: fault for name, fault in zip(names, faults, strict=True) if fault},
        {name: float(time) for name, time in zip(names, gaps, strict=True) if np.isfinite(time)},
        recording.start_time + pulses / recording.sampling_rate,
    )


def _raw_noise(recording: Recording) -> Array:
    """Return noise levels from differences of samples, which offsets and hum hardly reach."""
    pieces = [recording.traces(*span) for span in sample_spans(recording, 5, 0.02)]
    steps = np.concatenate([np.diff(np.nan_to_num(piece), axis=0, prepend=0) for piece in pieces])
    return noise_level(steps) / np.sqrt(2)


def _jump_limits(recording: Recording, noise: Array) -> Array:
    gain_known = recording.voltage_unit == "µV"
    limits = np.maximum(_JUMP_NOISE_LEVELS * noise, _JUMP_UV * gain_known)
    judged = (noise > 0) & (gain_known or recording.n_channels > 1)
    return np.where(judged, limits, np.inf).astype(np.float32)


def _survey_chunk(recording: Recording, limits: Array, span: Span) -> tuple[Array, ...]:
    lag = max(1, to_samples(_JUMP_MS, recording.sampling_rate))
    first = max(0, span[0] - lag)
    samples = np.ascontiguousarray(recording._view(first, span[1]), np.float32).view()
    samples.flags.writeable = False  # one array type, so one compilation
    extremes = np.full((2, recording.n_channels), -np.inf, np.float32)
    n_held, (n_repeated, n_broken) = np.zeros((2, 2, recording.n_channels), np.int32)
    n_jumping = np.zeros(len(samples), np.int32)
    _count(samples, limits, lag, extremes, n_held, n_repeated, n_broken, n_jumping)
    first_gap = np.full(recording.n_channels, np.inf)
    for channel in np.flatnonzero(n_broken):
        first_gap[channel] = first + np.isfinite(samples[:, channel]).argmin()
    jumps = first + np.flatnonzero(n_jumping >= max(1, _JUMP_SHARE * np.isfinite(limits).sum()))
    return extremes, n_held, n_repeated, first_gap, np.column_stack([jumps - lag, jumps + 1])


@compiled
def _count(
    samples: Array,
    limits: Array,
    lag: int,
    extremes: Array,
    n_held: Array,
    n_repeated: Array,
    n_broken: Array,
    n_jumping: Array,
) -> None:
    """Fill in each channel's extremes and counts, and how many channels jump at each sample."""
    n_samples, n_channels = samples.shape
    for t in range(n_samples):
        now, earlier = samples[t], samples[max(0, t - lag)]
        for c in range(n_channels):
            extremes[0, c] = now[c] if now[c] > extremes[0, c] else extremes[0, c]
            extremes[1, c] = -now[c] if -now[c] > extremes[1, c] else extremes[1, c]
        jumping = np.int32(0)
        for c in range(n_channels):
            n_broken[c] += np.int32(now[c] - now[c] != 0)
            jumping += np.int32(abs(now[c] - earlier[c]) > limits[c])
        n_jumping[t] = jumping
    for t in range(2, n_samples):
        now, last, earlier = samples[t], samples[t - 1], samples[t - 2]
        repeats = np.int32(0)
        for c in range(n_channels):
            repeats += np.int32(now[c] == last[c])
        for c in range(n_channels if repeats else 0):
            repeated = np.int32(now[c] == last[c])
            n_repeated[c] += repeated & np.int32(now[c] == earlier[c])
            n_held[0, c] += repeated & np.int32(now[c] == extremes[0, c])
            n_held[1, c] += repeated & np.int32(-now[c] == extremes[1, c])


def _with_tails(recording: Recording, jumps: Array, noise: Array) -> Array:
    """Lengthen each jump until the channels are near the level they had before it."""
    longest = to_samples(_LONGEST_TAIL_MS, recording.sampling_rate)
    live = np.flatnonzero(noise > 0)
    pulses: list[list[int]] = []
    for start, stop in np.maximum(joined(jumps, 0), 0):
        if not pulses or start > pulses[-1][1]:  # otherwise it is a later edge of the same pulse
            pulses.append([start, stop])
        baseline = recording.traces(pulses[-1][0], pulses[-1][0] + 1, live)
        tail = recording.traces(stop, stop + longest, live)
        away = np.median(np.abs(tail - baseline) / noise[live], axis=1) > 10
        pulses[-1][1] = stop + (len(away) if away.all() else away.argmin())
    return np.array(pulses, int).reshape(-1, 2)
