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
from .names import electrodes_in

MAX_SPIKES = 100_000_000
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
    tags: Mapping[int, str] = field(default_factory=dict)
    spikes: Spikes | None = None
    sampling_rate: float | None = None
    start_s: float | None = None
    stop_s: float | None = None
    may_be_cut: bool = False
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


def named_trains(times: Array, labels: Array, names: Sequence[str], method: str) -> Listed:
    """Return units that are known by names, from which their electrodes follow."""
    check_channel_count(len(names))
    channel_names, homes = electrodes_in(names)
    settings = {"unit_names": list(names)}
    return Listed(times, labels, method, homes[labels], channel_names, settings=settings)


def labels_by_count(counts: Array, n_spikes: int) -> Array:
    """Return the label of each spike, where the units' spikes follow one another."""
    if np.any(counts < 0) or counts.sum(dtype=float) != n_spikes:
        raise ValueError(
            f"Its units' counts add up to {counts.sum():,}, but it has {n_spikes:,} spike times. "
            "Write it again."
        )
    return np.repeat(np.arange(len(counts)), counts)


def check_spike_count(n_spikes: int) -> None:
    """Raise a ValueError for more spikes than are read at once."""
    if n_spikes > MAX_SPIKES:
        raise ValueError(f"It has more spikes than the limit of {MAX_SPIKES:,}. Save it in parts.")
