"""How units answer a stimulus."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import check_choice, check_positive, warn
from ..core.display import counted, shortened
from ..core.sorting import Sorting
from ..metrics.pairing import ROUNDING_S
from ..metrics.records import recorded
from .trains import Network, Train, any_within, checked_number, networks

_MOST_BINS = 100_000
_AVERAGES: dict[str, Callable[[Array], float]] = {
    "response_probability": np.mean,
    "latency_ms": np.median,
    "spikes_per_trial": np.mean,
    "baseline_spikes": np.mean,
    "blanked_ms": np.mean,
}


@dataclass
class _Trials:
    """A unit's spikes in one session, without artefacts, and the stimuli of that session."""

    train: Train
    stimuli: Array
    artefacts: Array

    def before(self, delay_s: float | Array) -> Array:
        """Return how many spikes came before this delay after each stimulus."""
        return np.searchsorted(self.train.times, np.add.outer(self.stimuli, delay_s))

    def observed_s(self, edges_s: Array) -> Array:
        """Return the good time in each bin of delays, shape (n_trials, n_bins)."""
        return np.diff(self.train.observed_until(np.add.outer(self.stimuli, edges_s)))


def responses(
    sorting: Sorting,
    stimulus_times: ArrayLike | str | None = None,
    *,
    window_ms: float = 300.0,
    artefact_ms: float = 2.0,
) -> pd.DataFrame:
    """Measure how reliably, how soon and how strongly each unit answers a stimulus.

    Parameters
    ----------
    sorting : Sorting
        Units tagged "noise" are left out.
    stimulus_times : array_like of shape (n,), or str, optional
        Seconds on the sorting's clock, or a key of ``sorting.events``. By default the pulses that
        blanking found, or else the file's events if it has one kind.
    window_ms : float
        Spikes up to this long after a stimulus are its answer.
    artefact_ms : float
        Spikes this close to a stimulus, or to a pulse that blanking found, are left out.

    Returns
    -------
    DataFrame
        A row a unit, indexed by its id: electrode, well, and

        - n_trials: the stimuli whose window was recorded and holds no bad stretch, apart from the
          blanking of a pulse.
        - response_probability: the share of those with a spike in the window.
        - latency_ms: the median delay of the first spike, over the trials that have one.
        - spikes_per_trial: the mean count in the window.
        - baseline_spikes: the mean count in as long a window before the stimulus. A unit that
          fires anyway has a latency too, so compare the two counts.
        - blanked_ms: how much of the window was lost to the artefact or its blanking, on average.
          An answer in that time goes unseen.
    """
    window_s = check_positive("window_ms", window_ms, "ms") / 1000
    if checked_number("artefact_ms", artefact_ms) >= window_ms:
        raise ValueError(f"window_ms ({window_ms:g}) must be above artefact_ms ({artefact_ms:g}).")
    units, rows = [], []
    chosen, stimuli = networks(sorting), _stimuli(sorting, stimulus_times)
    for well, sessions in _trials_by_unit(sorting, chosen, stimuli, artefact_ms, window_s):
        each = [_measured(trials, window_s, artefact_ms / 1000) for trials in sessions]
        known = [row[~np.isnan(row)] for row in np.hstack(each)]
        figures = [
            average(values) if len(values) else np.nan
            for average, values in zip(_AVERAGES.values(), known, strict=True)
        ]
        units.append(sessions[0].train.unit)
        rows.append([sessions[0].train.electrode, well, len(known[0]), *figures])
    index = pd.Index(units, dtype=int, name="unit")
    table = pd.DataFrame(rows, index, ["electrode", "well", "n_trials", *_AVERAGES]).sort_index()
    used = {"window_ms": window_ms, "artefact_ms": artefact_ms, "n_stimuli": len(stimuli)}
    return recorded(table, "responses", sorting, **used)


def psth(
    sorting: Sorting,
    stimulus_times: ArrayLike | str | None = None,
    *,
    window_ms: tuple[float, float] = (-100.0, 500.0),
    bin_ms: float = 10.0,
    artefact_ms: float = 2.0,
) -> pd.DataFrame:
    """Return the peri-stimulus time histogram: each unit's firing rate around a stimulus.

    Parameters
    ----------
    sorting, stimulus_times, artefact_ms
        As for `responses`.
    window_ms : (float, float)
        The first and last delay; negative before the stimulus. The last bin is a whole one.
    bin_ms : float

    Returns
    -------
    DataFrame
        In Hz: spikes / (trials × bin width), less any time in bad stretches. A row a unit, indexed
        by its id, and a column a bin, named by its left edge in ms. A bin that was never observed,
        or lies within `artefact_ms`, is NaN.
    """
    edges_ms = _bin_edges(window_ms, check_positive("bin_ms", bin_ms, "ms"))
    edges_s, units, rows = edges_ms / 1000, [], []
    is_artefact = np.maximum(-edges_ms[:-1], edges_ms[1:]) <= checked_number(
        "artefact_ms", artefact_ms
    )
    chosen, stimuli = networks(sorting), _stimuli(sorting, stimulus_times)
    for _, sessions in _trials_by_unit(sorting, chosen, stimuli, artefact_ms, edges_s[-1]):
        counts = np.diff(sum(each.before(edges_s - ROUNDING_S).sum(axis=0) for each in sessions))
        seen_s = sum(each.observed_s(edges_s).sum(axis=0) for each in sessions)
        units.append(sessions[0].train.unit)
        rows.append(counts / np.where((seen_s > 1e-6) & ~is_artefact, seen_s, np.nan))
    index, columns = pd.Index(units, dtype=int, name="unit"), pd.Index(edges_ms[:-1], name="ms")
    table = pd.DataFrame(rows, index, columns, float).sort_index()
    used = {"window_ms": edges_ms[[0, -1]], "bin_ms": bin_ms, "artefact_ms": artefact_ms}
    return recorded(table, "psth", sorting, **used, n_stimuli=len(stimuli))


def _bin_edges(window_ms: tuple[float, float], bin_ms: float) -> Array:
    if np.shape(window_ms) != (2,) or not 0 < np.diff(window_ms)[0] / bin_ms <= _MOST_BINS:
        raise ValueError(
            f"window_ms must be a first and a later delay, such as (-100, 500), at most "
            f"{_MOST_BINS:,} bins apart, not {window_ms!r}."
        )
    n_bins = np.ceil(np.diff(window_ms)[0] / bin_ms - 1e-9)
    return np.round(window_ms[0] + bin_ms * np.arange(n_bins + 1), 9)


def _trials_by_unit(
    sorting: Sorting, chosen: list[Network], stimuli: Array, artefact_ms: float, window_s: float
) -> Iterator[tuple[str, list[_Trials]]]:
    """Yield the well of each unit, and its trials in each session."""
    artefacts = np.union1d(stimuli, sorting.events.get("pulses", []))
    sessions = list(dict.fromkeys(network.session for network in chosen))
    own = {each: stimuli[(stimuli >= each.start_s) & (stimuli < each.stop_s)] for each in sessions}
    if n_outside := len(stimuli) - sum(map(len, own.values())):
        spans = shortened(f"{each.start_s:g} to {each.stop_s:g} s" for each in sessions)
        warn(
            f"Left out {n_outside:,} of {counted(len(stimuli), 'stimulus time')}, outside the "
            f"recording ({spans}). Give seconds on its clock."
        )
    if np.any(np.diff(stimuli) < window_s - ROUNDING_S):
        warn(
            "Some stimuli follow each other within window_ms, so a spike may count for several. "
            "Shorten the window, or give only the first pulse of each train."
        )
    reach_s, units = artefact_ms / 1000 + ROUNDING_S, dict[tuple[str, int], list[_Trials]]()
    for network in chosen:
        for train in network.trains:
            is_real = ~any_within(artefacts, train.times - reach_s, train.times + reach_s)
            real = Train(train.times[is_real], train.spans, train.unit, electrode=train.electrode)
            trials = _Trials(real, own[network.session], artefacts)
            units.setdefault((network.well, train.unit), []).append(trials)
    return ((well, trials) for (well, _), trials in units.items())


def _stimuli(sorting: Sorting, given: ArrayLike | str | None) -> Array:
    """Return the distinct stimulus times, ascending."""
    kinds = [kind for kind, times in sorting.events.items() if len(times)]
    if given is None and ("pulses" in kinds or len(kinds) == 1):
        given = "pulses" if "pulses" in kinds else kinds[0]
    if given is None or (isinstance(given, str) and not kinds):
        own = f"or one of its kinds of events: {shortened(kinds)}" if kinds else "as it has none"
        raise ValueError(f"Give stimulus_times in seconds on the sorting's clock, {own}.")
    if isinstance(given, str):
        check_choice("kind of events", given, kinds)
        given = sorting.events[given]
    times = np.atleast_1d(np.squeeze(np.asarray(given, float)))
    if times.ndim != 1 or not np.isfinite(times).all():
        raise ValueError("stimulus_times must be one list of seconds, without NaN.")
    distinct = np.unique(times)
    if len(distinct) < len(times):
        warn("Some stimulus times stand more than once. Each counts as one trial.")
    if not len(times):
        warn("stimulus_times is empty, so there are no trials.")
    return distinct


def _measured(trials: _Trials, window_s: float, artefact_s: float) -> Array:
    """Return what `_AVERAGES` averages for each trial, shape (5, n); NaN where it is unknown."""
    stimuli, reach_s = trials.stimuli, window_s + ROUNDING_S
    early, first, end = trials.before(np.array([-reach_s, 0, reach_s])).T
    delays = np.append(trials.train.times, np.nan)[first] - stimuli
    seen_s = trials.observed_s(np.array([artefact_s, window_s]))[:, 0]
    figures = [
        end > first,
        np.where(end > first, 1000 * delays, np.nan),
        end - first,
        np.where(_is_whole(trials, stimuli - window_s, window_s), first - early, np.nan),
        np.round(1000 * (window_s - seen_s), 6),
    ]
    return np.where(_is_whole(trials, stimuli, window_s), figures, np.nan)


def _is_whole(trials: _Trials, starts: Array, window_s: float) -> Array:
    """Return which windows hold no bad stretch, but for short ones that a pulse has caused."""
    gaps = np.r_[-np.inf, trials.train.spans.ravel(), np.inf].reshape(-1, 2)
    # Saturation sets in a moment after the pulse.
    is_artefact = any_within(trials.artefacts, gaps[:, 0] - 0.002, gaps[:, 1])
    gaps = gaps[~(is_artefact & (np.diff(gaps)[:, 0] < window_s / 2))]
    following = np.searchsorted(gaps[:, 1], starts + ROUNDING_S)
    return gaps[following, 0] >= starts + window_s - ROUNDING_S
