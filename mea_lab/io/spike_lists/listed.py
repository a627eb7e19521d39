"""What a reader found in a list of spikes. `read_sorting` completes it with what the user knows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.spikes import Spikes
from ...core.timeline import Session
from ..limits import check_channel_count
from ..tables.cells import per_second
from .names import electrodes_in

SAMPLES = "samples"  # as a unit of time
LONGEST_USUAL_S = 2 * 24 * 3600
LARGEST_KEPT_ID = 1_000_000  # larger ids are names, and their units are numbered from 0


@dataclass
class Listed:
    """The spikes of one file; None or empty is what the file does not say.

    The fields that `Sorting` has too mean the same here.

    Attributes
    ----------
    times : ndarray, shape (n_spikes,)
        In seconds.
    labels : ndarray of int, shape (n_spikes,)
    method : str
        The kind of file.
    start_s, stop_s : float
        Of the recording, as stated.
    may_be_cut : bool
        Whether files of this kind can end long before `stop_s`, so that silence there is no data.
    counts_samples : bool
        Whether times count from the first sample of a raw file, which then stays the start.
    is_exact : bool
        Whether our own export stated the clock and the names, so that neither is doubted.
    unsorted_codes : tuple of str
        The numbers of units that stand for no neuron.
    session_index, session_names : ndarray of shape (n_spikes,), and sequence of str
        Each spike's session, where the file does not state the `sessions`' starts and stops.
    n_wells : int
        Of an Axion plate.
    usual_pitch_um : float
        Given where the channel names are known to be a column and a row.
    keeps_order : bool
        Whether the order of the spikes means something; otherwise they are put in order of time.
    assumptions : list of str
        Notes that the user is also warned of, because results depend on them.
    """

    times: Array
    labels: Array
    method: str
    electrodes: Array | None = None
    channel_names: Sequence[str] = ()
    positions: Array | None = None
    wells: Sequence[str] | None = None
    treatments: Mapping[str, str] = field(default_factory=dict)
    tags: dict[int, str] = field(default_factory=dict)
    spikes: Spikes | None = None
    sampling_rate: float | None = None
    start_s: float | None = None
    stop_s: float | None = None
    may_be_cut: bool = False
    counts_samples: bool = False
    is_exact: bool = False
    unsorted_codes: tuple[str, ...] = ()
    sessions: Sequence[Session] = ()
    session_index: Array | None = None
    session_names: Sequence[str] = ()
    bad_stretches: Array | None = None
    events: Mapping[str, Any] = field(default_factory=dict)
    n_wells: int | None = None
    usual_pitch_um: float | None = None
    keeps_order: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    files: Sequence[Path] = ()

    def give_treatments(self, given: Mapping[str, tuple[str, str]]) -> None:
        """Take each well's treatment and dose; the dose joins the name if wells differ in it."""
        doses = defaultdict(set)
        for name, dose in given.values():
            doses[name].add(dose)
        self.treatments = {
            well: f"{name} {dose}".strip() if len(doses[name]) > 1 else name
            for well, (name, dose) in given.items()
        }
        if any(dose for _, dose in given.values()):
            self.settings["doses"] = {well: dose for well, (_, dose) in given.items()}

    def to_seconds(self, stated: str, given: str | None, sampling_rate: float | None) -> float:
        """Convert `times` from the unit that is stated, given or assumed; return the divisor."""
        if given not in (None, SAMPLES) and per_second(str(given)) is None:
            raise ValueError(f'time_unit must be "s", "ms", "us" or "samples", not {given!r}.')
        if stated and given and per_second(stated) != per_second(given):
            raise ValueError(f"Its times are in {stated}, not time_unit={given!r}. Leave that out.")
        rate = sampling_rate or self.sampling_rate
        unit = stated or given or self._assumed_unit(rate)
        divisor = rate if unit == SAMPLES else per_second(unit)
        if divisor is None:
            raise ValueError("Its times count samples. Pass sampling_rate, in Hz.")
        self.times = self.times / divisor
        return divisor

    def _assumed_unit(self, sampling_rate: float | None) -> str:
        times = self.times
        if not len(times):
            return "s"
        are_whole = bool(np.all(times == np.round(times)))
        if not sampling_rate if are_whole else np.ptp(times) > LONGEST_USUAL_S:
            raise ValueError(
                f"It does not state the unit of its times, which run from {times.min():.10g} to "
                f'{times.max():.10g}. Pass time_unit="s", "ms" or "us", or "samples" with '
                "sampling_rate."
            )
        self.assumptions.append(
            "The file does not state the unit of its times, and they were taken as "
            f"{SAMPLES if are_whole else 'seconds'}. Pass time_unit if they are not."
        )
        return SAMPLES if are_whole else "s"


def named_trains(times: Array, labels: Array, names: Sequence[str], method: str) -> Listed:
    """Return units that are known by names, from which their electrodes follow."""
    check_channel_count(len(names))
    channel_names, homes = electrodes_in(names)
    settings = {"unit_names": list(names)}
    return Listed(times, labels, method, homes[labels], channel_names, settings=settings)


def listed_trains(trains: Sequence[tuple[str, Array]], method: str) -> Listed:
    """Return a unit for each name and its times."""
    times = np.concatenate([np.empty(0), *(train for _, train in trains)])
    labels = np.repeat(np.arange(len(trains)), np.array([len(each) for _, each in trains], int))
    return named_trains(times, labels, [name for name, _ in trains], method)


def labels_by_count(counts: Array, n_spikes: int) -> Array:
    """Return the label of each spike, where the units' spikes follow one another."""
    if np.any(counts < 0) or counts.sum(dtype=float) != n_spikes:
        raise ValueError(
            f"Its units' counts add up to {counts.sum():,}, but it has {n_spikes:,} spike times. "
            "Write it again."
        )
    return np.repeat(np.arange(len(counts)), counts)
