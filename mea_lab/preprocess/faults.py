"""One pass over the raw samples that finds faulty channels, bad stretches and stimulus pulses."""

from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Array
from ..core.curation import MIN_SPIKES
from ..core.parallel import run_tasks
from ..core.recording import Recording
from ..core.timeline import ALL_CHANNELS, stretches
from .changing_noise import NoiseChanges, follow_noise, without_bursts
from .jumps import LONGEST_TAIL_MS, Jumps
from .pulses import find_crackling, find_pulses
from .stretches import BadSamples, in_samples, in_seconds, observed_on_each, tidied
from .sweep import Chunk, Sweep

_STILL_SORTED = ("clipped at a few peaks", "noisy", "clicking")
_MIN_CLIPPED_SAMPLES = 5
_UNUSABLE_CLIPPED_SHARE = 0.01
_LEAST_SHARE, _LEAST_S = 0.2, 2.0  # a channel that keeps less than both has nothing to sort


@dataclass(frozen=True)
class Survey:
    """What is wrong with a recording.

    Attributes
    ----------
    faults : dict of str to str
        By channel name: "flat", "mostly constant", "clipped", "crackling", "clipped at a few
        peaks", "noisy" or "clicking".
    first_gaps : dict of str to float
        By channel name, the time in seconds of its first NaN or infinite sample that lies in none
        of the recording's own bad stretches.
    artefacts : ndarray, shape (n, 2)
        Start and end in seconds of each pulse that the channels of a well share.
    bad_stretches : ndarray
        What was found to be no signal, as a table like `Recording.bad_stretches`. The reasons are
        "gap", "flat", "saturated", "noisy", "crackling", "pulse" and "artefact".
    """

    faults: dict[str, str]
    first_gaps: dict[str, float]
    artefacts: Array
    bad_stretches: Array = field(default_factory=lambda: stretches([], ""))

    @property
    def unusable(self) -> list[str]:
        """The channels in which no noise level, and so no threshold, can be found."""
        return [name for name, fault in self.faults.items() if fault not in _STILL_SORTED]


def survey(recording: Recording, *, n_jobs: int = -1, progress: bool = True) -> Survey:
    """Check every sample of an unfiltered recording, but for those in its own bad stretches.

    A jump of the voltage is an artefact if no neuron could have made it: it stays at its new level,
    or is both square and large, or reaches distant electrodes at once while it is square or large.
    Large means over 100 noise levels, and over 1 mV where the gain is known.

    Parameters
    ----------
    recording : Recording
        As it was recorded.
    n_jobs : int
        Workers; -1 is one for each core.
    progress : bool
        Whether long work shows a bar.
    """
    return survey_with_noise(recording, n_jobs, progress)[0]


def survey_with_noise(
    recording: Recording, n_jobs: int, progress: bool
) -> tuple[Survey, NoiseChanges]:
    """Return the `survey`, and how the noise changes outside the bad stretches."""
    sweep = Sweep.of(recording)
    chunks = run_tasks(sweep.chunk, sweep.spans(), "Checking", n_jobs=n_jobs, progress=progress)
    levels = np.concatenate([chunk.levels for chunk in chunks])
    odd, changes = follow_noise(recording, levels)
    jumps = Jumps(*map(np.concatenate, zip(*(chunk.jumps for chunk in chunks), strict=True)))
    brief = np.concatenate([chunk.stretches for chunk in chunks])
    found = np.concatenate([odd, without_bursts(recording, brief)])
    jumps = _outside(recording, jumps, found[found["reason"] == "noisy"])
    crackling = find_crackling(recording, jumps, sweep.scales.is_noisy)
    found = np.concatenate([found, crackling])
    jumps = _outside(recording, jumps, crackling)

    faults = _faults(sweep, chunks, found, jumps)
    is_live = np.isin(faults, ("", *_STILL_SORTED))
    found = tidied(recording, found[np.append(is_live, is_live.any())[found["channel"]]], is_live)
    jumps = _with_saturations(recording, jumps, found, is_live)
    pulses = find_pulses(recording, jumps, np.where(is_live, sweep.scales.spreads, np.nan))
    gaps = in_seconds(recording, np.min([chunk.first_gap for chunk in chunks], axis=0))
    names = recording.channel_names
    result = Survey(
        {name: fault for name, fault in zip(names, faults.tolist(), strict=True) if fault},
        {name: float(time) for name, time in zip(names, gaps, strict=True) if np.isfinite(time)},
        pulses.spans,
        np.concatenate([found, tidied(recording, pulses.stretches, is_live)]),
    )
    return result, changes


def _faults(sweep: Sweep, chunks: list[Chunk], found: Array, jumps: Jumps) -> Array:
    """Return the fault of each channel, or "", shape (n_channels,)."""
    recording = sweep.recording
    extremes, n_held = np.array([chunk.extremes for chunk in chunks]), [c.n_held for c in chunks]
    overall = extremes.max(axis=0)  # rows: the highest value, and minus the lowest
    is_varied = extremes.sum(axis=1, keepdims=True) > 0
    n_clipped = np.sum(n_held * is_varied * (extremes == overall), axis=(0, 1))
    is_constant = _is_used_up(recording, found[found["reason"] != "crackling"])
    clicks = jumps.channels[jumps.is_click & jumps.is_square]
    kinds = {
        "flat": overall.sum(axis=0) <= 0,
        "mostly constant": is_constant | (sweep.scales.straight_shares > 0.5),
        "crackling": _is_used_up(recording, found),
        "clipped": n_clipped > max(_UNUSABLE_CLIPPED_SHARE * recording.n_samples, 100),
        "noisy": sweep.scales.is_noisy,
        "clipped at a few peaks": n_clipped >= _MIN_CLIPPED_SAMPLES,
        "clicking": np.bincount(clicks, minlength=recording.n_channels) >= MIN_SPIKES,
    }
    return np.select(list(kinds.values()), list(kinds), "")


def _is_used_up(recording: Recording, found: Array) -> Array:
    """Return which channels the stretches that were found leave too little of."""
    own, start = recording.bad_stretches, recording.start_time
    before, after = (
        observed_on_each(start, start + recording.duration, table, recording.n_channels)[:-1]
        for table in (own, np.concatenate([own, found]))
    )
    return after < np.minimum(_LEAST_S, _LEAST_SHARE * before)


def _outside(recording: Recording, jumps: Jumps, table: Array) -> Jumps:
    bad = BadSamples(recording._replace(bad_stretches=table))
    return jumps.select(~bad.contain(jumps.starts, jumps.channels))


def _with_saturations(recording: Recording, jumps: Jumps, found: Array, is_live: Array) -> Jumps:
    """Add the brief saturations, which a strong stimulus makes, as very large jumps."""
    is_brief = found["stop_s"] - found["start_s"] < 2 * LONGEST_TAIL_MS / 1000
    brief = found[is_brief & (found["reason"] == "saturated")]
    shared, live = brief["channel"] == ALL_CHANNELS, np.flatnonzero(is_live)
    channels = np.r_[brief["channel"][~shared], np.tile(live, shared.sum())]
    brief = np.r_[brief[~shared], np.repeat(brief[shared], len(live))]
    starts, stops = in_samples(recording, np.array([brief["start_s"], brief["stop_s"]]))
    endless, never = np.full(len(brief), np.inf, np.float32), np.zeros(len(brief), bool)
    added = Jumps(starts, stops, channels, endless, never, ~never, never)
    both = Jumps(*map(np.concatenate, zip(jumps, added, strict=True)))
    return both.select(np.argsort(both.starts, kind="stable"))
