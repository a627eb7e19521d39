"""The result of sorting."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._version import __version__
from .arrays import Array, seal, whole_numbers
from .checks import PathLike, check_choice, check_positive, warn
from .curation import EDITED_BEFORE, MAX_UNIT_ID, UNASSIGNED, Curated, Edit
from .display import counted, html_card, shortened
from .facts import FACTS, Facts, count_channels
from .interop.sortings import recording_of, sorting_arguments, to_spikeinterface_sorting
from .layout import Layout
from .origin import known_origin, remembered, with_origin
from .recording import Recording
from .saving.files import check_is_no_input
from .saving.storage import plain, read_sorting, write_sorting
from .spikes import Spikes, checked_times
from .timeline import observed_s, whole_session

_MOST_UNNAMED = 100_000  # channels that are known only by the indices of spikes

save_listeners: list[Callable[[Sorting], None]] = []  # so that a view knows its work is saved


class Sorting(Facts):
    """Which unit fired each spike, how that was decided, and what was edited by hand since.

    Editing returns a new Sorting with a longer log, and never gives out a unit id twice.

    Parameters
    ----------
    times : array_like of shape (n_spikes,), or None
        Seconds at each spike's peak; NaN when not given.
    labels : array_like of int, shape (n_spikes,)
        The unit of each spike before any edit; -1 is unassigned.
    sampling_rate : float, optional
        In Hz. Like `start_time` and `duration`, taken from `spikes` by default.
    spikes : Spikes, optional
        The cut-outs, one for each label.
    start_time, duration : float, optional
        Of the recording, in seconds.
    method : str
        What made the labels.
    settings : mapping
        Its options, kept as plain values.
    notes : iterable of str
        What it assumed or noticed.
    models : mapping of int to object
        What it fitted to each group of electrodes, to look into. Not saved, as that needs pickle.
    edits : iterable of Edit
        Applied to `labels` in order.
    version : str
        Of the package that made the labels.
    electrodes : array_like of int, shape (n_spikes,), optional
        The channel index of each spike, where there are no cut-outs to tell it.
    channel_names, positions, wells, bad_stretches, events, sessions, files : optional
        As for a Recording, and taken from `spikes` by default.
    treatments : mapping of str to str, optional
        What each well was given, or "". It may name wells that have no electrode here.

    Attributes
    ----------
    initial_labels : ndarray, shape (n_spikes,)
        The labels before any edit.
    """

    def __init__(
        self,
        times: ArrayLike | None,
        labels: ArrayLike,
        sampling_rate: float | None = None,
        *,
        spikes: Spikes | None = None,
        start_time: float | None = None,
        duration: float | None = None,
        method: str = "given",
        settings: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
        models: Mapping[int, Any] | None = None,
        edits: Iterable[Edit] = (),
        version: str = __version__,
        electrodes: ArrayLike | None = None,
        channel_names: Iterable[object] | None = None,
        positions: ArrayLike | Layout | None = None,
        wells: Iterable[object] | None = None,
        bad_stretches: ArrayLike | None = None,
        events: Mapping[str, ArrayLike] | None = None,
        sessions: Iterable[Iterable[object]] = (),
        files: Iterable[PathLike] = (),
        treatments: Mapping[str, str] | None = None,
    ) -> None:
        self.initial_labels = _checked_labels(labels, spikes)
        self.times = checked_times(times, len(self.initial_labels))
        self.spikes = spikes
        self._given_electrodes = (
            None if electrodes is None else whole_numbers("electrodes", electrodes)
        )
        names = None if channel_names is None else list(channel_names)
        timeline = start_time, bad_stretches, events, sessions
        facts: dict[str, Any] = dict(
            zip(FACTS, (positions, names, wells, *timeline, files), strict=True)
        )
        if spikes is not None:
            sampling_rate = spikes.sampling_rate if sampling_rate is None else sampling_rate
            duration = spikes.duration if duration is None else duration
            facts |= {name: getattr(spikes, name) for name in FACTS if _is_unset(name, facts[name])}
        super().__init__(_count_channels(self._given_electrodes, len(self.times), facts), **facts)
        self.treatments = {str(well): str(given) for well, given in (treatments or {}).items()}
        self.sampling_rate = (
            None if sampling_rate is None else check_positive("sampling_rate", sampling_rate, "Hz")
        )
        last = np.nanmax(self.times, initial=self.start_time)
        self.duration = float(last - self.start_time if duration is None else duration)
        self.method = method
        self._settings = plain(dict(settings or {}))
        self.notes = tuple(notes)
        self.models = dict(models or {})
        self.edits = tuple(edits)
        self.version = version
        self._curated = Curated.start(self.initial_labels, self.edits)

    @classmethod
    def from_spikeinterface(cls, other: Any) -> Sorting:
        """Convert a SpikeInterface sorting, or a SortingAnalyzer with its recording.

        Ids that are not numbers become 0, 1, ... The property "quality" gives the tags.
        """
        sorting, recording = cls(**sorting_arguments(other)), recording_of(other)
        if recording is None:
            return sorting
        return sorting.with_recording(Recording.from_spikeinterface(recording))

    def to_spikeinterface(self) -> Any:
        """Return the assigned spikes as a SpikeInterface sorting, in samples from `start_time`.

        The tags are its property "quality", in phy's words: "good", "mua" or "noise".
        """
        if not self.has_times or self.sampling_rate is None:
            raise ValueError(
                "SpikeInterface needs spike times and a sampling rate, which this sorting lacks. "
                "Give them when you make the data: ml.Spikes(waveforms, sampling_rate, times)."
            )
        rows, rate = self.labels != UNASSIGNED, self.sampling_rate
        samples = np.round((self.times[rows] - self.start_time) * rate).astype(np.int64)
        is_plate = self.wells and self.electrodes is not None
        wells = np.array(self.wells)[np.asarray(self.electrodes)[rows]] if is_plate else None
        return to_spikeinterface_sorting(samples, self.labels[rows], rate, self.tags, wells)

    @remembered
    def with_recording(self, recording: Recording) -> Sorting:
        """Return this Sorting with a cut-out of each spike, so that its units can be judged.

        The recording is filtered as `mea_lab.detect_spikes` does, and read once. Each unit is cut
        from up to 12 electrodes around its own, and aligned on its peak. Times, labels and edits
        stay as they are.

        Parameters
        ----------
        recording : Recording
            The one that was sorted. Its channels become the result's. Times that count from its
            first sample, as phy's do, are moved onto its clock with a warning.

        Raises
        ------
        ValueError
            If more than 1 % of the spikes lie outside it. Other misfits give a warning and a note.

        Examples
        --------
        >>> recording, truth = ml.simulate.electrode(duration=2)
        >>> listed = ml.Sorting(truth.times, truth.labels)
        >>> len(listed.with_recording(recording).spikes) == len(listed)
        True
        """
        from ..detect.at_times import cut_at  # filtering is a layer above

        if not isinstance(recording, Recording):
            raise TypeError(
                f"recording must be a Recording, not {type(recording).__name__}. Open it with "
                "ml.read, or convert it with ml.Recording.from_spikeinterface."
            )
        self._require_times()
        if self._counts_from_first_sample(recording):
            note = f"The times counted from sample 0, so {recording.start_time:g} s were added."
            warn(note)
            clock = self._facts_between(0, np.inf, recording.start_time)
            times, notes = self.times + recording.start_time, [*self.notes, note]
            return self._replace(times=times, notes=notes, **clock).with_recording(recording)
        places, stated = self._indices_in(recording), self.electrodes
        electrodes = None if places is None or stated is None else places[stated]
        known = recording._replace(**recording._facts_with(self))
        spikes, doubts = cut_at(known, self.times, self.labels, electrodes, *self._span_in(known))
        if not math.isclose(self.sampling_rate or spikes.sampling_rate, spikes.sampling_rate):
            doubts.append(
                f"The sorting counts samples at {self.sampling_rate:.10g} Hz and the recording at "
                f"{spikes.sampling_rate:.10g} Hz. If one is wrong, the cut-outs miss the spikes."
            )
        for doubt in doubts:
            warn(doubt)
        notes = list(dict.fromkeys([*self.notes, *doubts]))
        facts = spikes._shared() | {"duration": spikes.duration}
        return self._replace(spikes=spikes, electrodes=None, notes=notes, **facts)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write everything but `models` to one HDF5 file, which `mea_lab.load` opens."""
        check_is_no_input(path, self.files)
        write_sorting(self._fields(), path, overwrite=overwrite)
        self._tell_saved()

    @property
    def labels(self) -> Array:
        """The unit of each spike after the edits, shape (n_spikes,); -1 is unassigned."""
        return self._curated.labels

    @property
    def unit_ids(self) -> Array:
        """The units that have spikes, ascending, shape (n_units,)."""
        return self._curated.unit_ids.copy()

    @property
    def tags(self) -> dict[int, str]:
        """The tag of each unit that has one."""
        return dict(self._curated.tags)

    @property
    def settings(self) -> dict[str, Any]:
        """The options that the method ran with."""
        return copy.deepcopy(self._settings)

    @property
    def has_times(self) -> bool:
        """Whether the times of the spikes are known."""
        return not np.isnan(self.times).any()

    @property
    def electrodes(self) -> Array | None:
        """The channel index on which each spike is largest, shape (n_spikes,); None if unknown."""
        if self._given_electrodes is None and self.spikes is not None:
            return self.spikes._electrodes
        return self._given_electrodes

    @property
    def well_names(self) -> tuple[str, ...]:
        """The wells of the plate, silent ones too; empty if this is no plate."""
        return tuple(dict.fromkeys([*self.treatments, *(self.wells or ())]))

    @remembered
    def between(self, start_s: float, stop_s: float) -> Sorting:
        """Return the spikes from one time up to another, in seconds on this Sorting's clock.

        Units keep their ids and tags here and in `in_session` and `in_well`. The part starts from
        the present labels, so curate the whole and take parts from that.
        """
        return self._between(start_s, stop_s)

    @remembered
    def in_session(self, session: int | str) -> Sorting:
        """Return one of `sessions`, by its number from 0 or its name, on its own clock."""
        sessions = self.sessions or (whole_session(self),)
        names = [each.name for each in self.sessions]
        check_choice("session", session, [*range(len(sessions)), *names])
        chosen = sessions[names.index(session) if isinstance(session, str) else session]
        return self._between(chosen.start_s, chosen.stop_s, -chosen.shift_s)

    @remembered
    def in_well(self, well: str) -> Sorting:
        """Return the spikes and electrodes of one of `well_names`."""
        if not self.well_names or (electrodes := self.electrodes) is None:
            raise ValueError("This sorting is of no plate: its electrodes have no wells.")
        check_choice("well", well, self.well_names)
        is_in_well = np.array([each == well for each in self.wells or ()], bool)
        channels, rows = np.flatnonzero(is_in_well), np.flatnonzero(is_in_well[electrodes])
        spikes = None if self.spikes is None else self.spikes._on(channels, rows)
        return self._part(
            rows,
            times=self.times[rows],
            spikes=spikes,
            electrodes=np.searchsorted(channels, electrodes[rows]) if spikes is None else None,
            treatments={well: self.treatments.get(well, "")},
            models=None,
            **self._facts_on(channels),
        )

    def train(self, unit: int) -> Array:
        """Return the spike times of one unit in seconds, ascending, shape (n,)."""
        return np.sort(self.times[self.labels == unit])

    def new_unit(self, spikes: ArrayLike) -> Sorting:
        """Return a Sorting in which the spikes, given by indices or a mask, are one new unit."""
        return self.apply(Edit("new_unit", self._indices(spikes)))

    def split(self, spikes: ArrayLike) -> Sorting:
        """Return a Sorting in which the spikes leave their units, for one new unit from each."""
        return self.apply(Edit("split", self._indices(spikes)))

    def assign(self, spikes: ArrayLike, unit: int) -> Sorting:
        """Return a Sorting in which the spikes belong to `unit`; -1 marks them as noise."""
        return self.apply(Edit("assign", self._indices(spikes), (unit,)))

    def merge(self, units: Iterable[int]) -> Sorting:
        """Return a Sorting in which the units are one new unit."""
        return self.apply(Edit("merge", units=tuple(units)))

    def tag(self, unit: int, tag: str | None) -> Sorting:
        """Return a Sorting with `unit` tagged "good", "multi-unit" or "noise"; None clears it."""
        return self.apply(Edit("tag", units=(unit,), tag=tag))

    def apply(self, edit: Edit) -> Sorting:
        """Return a Sorting with one more edit, such as one from another's `edits`."""
        edited = copy.copy(self)
        edited.__dict__.update(_curated=self._curated.after(edit), edits=(*self.edits, edit))
        edited._check_one_well(edit)
        return with_origin(edited, known_origin(self))

    def undo(self) -> Sorting:
        """Return the Sorting as it was before its last edit."""
        if not self.edits:
            raise ValueError("There is no edit to undo.")
        return self._with_edits(self.edits[:-1])

    def _tell_saved(self) -> None:
        for tell in save_listeners:
            tell(self)

    def _with_edits(self, edits: Iterable[Edit]) -> Sorting:
        """Return the same start with another log."""
        edited, edits = copy.copy(self), tuple(edits)
        edited.__dict__.update(_curated=Curated.start(self.initial_labels, edits), edits=edits)
        return with_origin(edited, known_origin(self))

    def _observed_s(self) -> float:
        """Return the seconds outside the bad stretches that all channels share."""
        return observed_s(self.start_time, self.start_time + self.duration, self.bad_stretches)

    def _check_one_well(self, edit: Edit) -> None:
        if not self.wells or edit.action in ("tag", "split") or self.electrodes is None:
            return
        unit = edit.units[0] if edit.action == "assign" else self._curated.next_id - 1
        wells = {self.wells[channel] for channel in np.unique(self.electrodes[self.labels == unit])}
        if unit != UNASSIGNED and len(wells) > 1:
            raise ValueError(
                f"These spikes lie in the wells {shortened(sorted(wells))}, so they are not one "
                "neuron's. Choose spikes or units of one well."
            )

    def _require_times(self) -> None:
        if not self.has_times:
            raise ValueError(
                "This sorting has no spike times. Give them to ml.Spikes, and sort again."
            )

    def _counts_from_first_sample(self, recording: Recording) -> bool:
        """Return whether the times fit the recording only when counted so, as phy counts them."""
        first, last = self.times.min(initial=np.inf), self.times.max(initial=0)
        is_early = first < recording.start_time - 1 / recording.sampling_rate
        return (
            self.start_time == 0 < recording.start_time and is_early and last <= recording.duration
        )

    def _span_in(self, recording: Recording) -> tuple[float, float]:
        """Return the start and the duration: the recording's, where this Sorting states none."""
        start, stop = self.start_time, self.start_time + self.duration
        if self.sampling_rate is None:  # otherwise samples are counted from the start
            start = max(start, min(recording.start_time, self.times.min(initial=np.inf)))
        end = recording.start_time + recording.duration
        if (
            math.isclose(stop, self.times.max(initial=self.start_time))
            and end - stop < stop - start
        ):
            stop = max(stop, end)
        return start, stop - start

    def _between(self, start_s: float, stop_s: float, shift_s: float = 0.0) -> Sorting:
        self._require_times()
        first, last = self.start_time, self.start_time + self.duration
        start, stop = max(start_s, first), min(stop_s, last)
        if not start < stop:
            raise ValueError(
                f"Nothing was recorded between {start_s:g} and {stop_s:g} s: the sorting runs from "
                f"{first:g} to {last:g} s."
            )
        # Where no duration was stated, the last spike lies on the very end.
        rows = np.flatnonzero((self.times >= start_s) & ((self.times < stop) | (stop == last)))
        clock = self._facts_between(start, stop, shift_s)
        clock |= {"times": self.times[rows] + shift_s, "duration": stop - start}
        spikes = None if self.spikes is None else self.spikes.select(rows)._replace(**clock)
        electrodes = None if self._given_electrodes is None else self._given_electrodes[rows]
        return self._part(rows, spikes=spikes, electrodes=electrodes, **clock)

    def _part(self, rows: Array, **changes: Any) -> Sorting:
        labels = self.labels[rows]
        present = set(np.unique(labels).tolist())
        tags = [Edit("tag", units=(u,), tag=tag) for u, tag in self.tags.items() if u in present]
        was_edited = EDITED_BEFORE not in self.notes and any(e.action != "tag" for e in self.edits)
        notes = (*self.notes, *[EDITED_BEFORE] * was_edited)
        return self._replace(labels=labels, edits=tags, notes=notes, **changes)

    def _indices(self, spikes: ArrayLike) -> Array:
        chosen = np.atleast_1d(spikes)
        if chosen.dtype == bool and chosen.shape != self.labels.shape:
            raise ValueError(f"The mask has shape {chosen.shape} for {len(self)} spikes.")
        return seal(np.flatnonzero(chosen) if chosen.dtype == bool else np.unique(chosen))

    def _fields(self) -> dict[str, Any]:
        names = (
            "times", "sampling_rate", "spikes", "duration", "method", "settings", "notes", "edits",
            "version", "treatments",
        )  # fmt: skip
        own = {"labels": self.initial_labels, "electrodes": self._given_electrodes}
        return self._shared() | own | {name: getattr(self, name) for name in names}

    def _replace(self, **changes: Any) -> Sorting:
        return Sorting(**{**self._fields(), "models": self.models, **changes})

    def __len__(self) -> int:
        return len(self.labels)

    def _summary(self) -> str:
        unassigned = int(np.sum(self.labels == UNASSIGNED))
        text = f"{counted(len(self.unit_ids), 'unit')}, {counted(len(self), 'spike')}"
        return text + (f" ({unassigned:,} unassigned)" if unassigned else "")

    def __repr__(self) -> str:
        edits = f", {counted(len(self.edits), 'edit')}" if self.edits else ""
        notes = "".join(f"\n  {note}" for note in self.notes)
        return f"<Sorting by {self.method!r}: {self._summary()}{edits}{notes}>"

    def _repr_html_(self) -> str:
        counts = dict(zip(*np.unique(self.labels, return_counts=True), strict=True))
        rows = {
            "result": self._summary(),
            "spikes of each unit": shortened(f"{unit}: {counts[unit]:,}" for unit in self.unit_ids),
            "wells": shortened(self.well_names),
            "sessions": shortened(session.name for session in self.sessions),
            "method": f"{self.method} (mea_lab {self.version})",
            "edits by hand": len(self.edits) or None,
            "notes": " ".join(self.notes),
        }
        return html_card("Sorting", rows)


@remembered
def load(path: PathLike) -> Sorting:
    """Open a Sorting that `Sorting.save` wrote, with its cut-outs and its log of edits."""
    return read_sorting(path, Sorting)


def _checked_labels(labels: ArrayLike, spikes: Spikes | None) -> Array:
    array = whole_numbers("labels", labels)
    if array.ndim != 1 or np.any(array < UNASSIGNED):
        raise ValueError("labels must hold one number a spike: its unit from 0 up, or -1 for none.")
    if array.max(initial=0) > MAX_UNIT_ID:
        raise ValueError(
            f"The unit id {array.max():,} is above the limit of {MAX_UNIT_ID:,}. Number the units "
            "from 0, as numpy.unique(labels, return_inverse=True) does."
        )
    if spikes is not None and len(spikes) != len(array):
        raise ValueError(f"Got {len(array)} labels for {len(spikes)} cut-outs; give one for each.")
    return array


def _is_unset(name: str, fact: Any) -> bool:
    return not fact if name in ("sessions", "files") else fact is None


def _count_channels(electrodes: Array | None, n_spikes: int, facts: Mapping[str, Any]) -> int:
    """Return the number of channels, once each spike's is known to be one of them."""
    n_used = 0 if electrodes is None else min(int(electrodes.max(initial=-1)) + 1, _MOST_UNNAMED)
    count = count_channels(facts["channel_names"], facts["positions"], n_used)
    if electrodes is not None and (
        electrodes.shape != (n_spikes,) or np.any((electrodes < 0) | (electrodes >= count))
    ):
        raise ValueError(
            f"electrodes must give one of the channels 0 to {count - 1} for each of the "
            f"{counted(n_spikes, 'spike')}."
        )
    return count
