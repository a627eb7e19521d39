"""The one state that linked views share."""

import weakref
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.checks import check_choice
from ...core.recording import Recording
from ...core.sorting import Sorting, save_listeners
from ...match.eigenmatrix.templates import Templates
from ...methods.dispatch import METHODS
from ..link.inputs import TakesTurns, Turns
from .derived import Readings
from .feature_space import check_extractor
from .history import History, Step, same_start
from .journal import Journal
from .show_code import script
from .sorting_runs import options_for, planned_sort, request_of
from .values import NO_SPIKES, Data, Sessions, Values

_STATES: "weakref.WeakSet[State]" = weakref.WeakSet()


class State(TakesTurns, Values):
    """Data, its present result, and what is picked in it. Views of one State follow each other.

    Parameters
    ----------
    data : Recording, Spikes or Sorting, or a list of sessions as for `mea_lab.sort`
    truth : Sorting, or array_like of int with one label a cut-out, optional
    recording : Recording, optional
        The one from which a given Sorting was made. It gives that cut-outs, if it has none.
    templates : Templates, optional
        For the method "eigenmatrix"; by default they are made from the present units.
    **params
        Values of the parameters: `sorting`, `method`, `options`, `excluded`, `electrode`,
        `selected`, `units`, `selection`, `extractor`, `x` and `y`.

    Notes
    -----
    The parameters, `sort`, `undo`, `redo` and `code` are for users. The other members are what the
    views are built on, and may change.
    """

    def __init__(
        self,
        data: Data | Sessions,
        truth: Any = None,
        *,
        recording: Recording | Sequence[Recording] | None = None,
        templates: Templates | None = None,
        **params: Any,
    ) -> None:
        super().__init__(data, truth, recording, templates)
        self.readings = Readings(self)
        self.journal = Journal(data if isinstance(data, Data) else self._whole)
        self._turns = Turns()
        self._saved: Sorting | None = None
        self._is_settling = False
        watched = ["sorting", "electrode", "selected", "excluded", "method", "extractor", "x", "y"]
        self.param.watch(self._keep_consistent, watched)
        _STATES.add(self)
        if isinstance(self.data, Sorting):
            self.param.update(request := self._request_of(self.data))
            self._begin_at(Step(self.data, request))
        self.param.update(params)

    def sort(self, *, progress: bool = True) -> None:
        """Sort with the present `method`, `options` and `excluded`; `undo` takes it back."""
        self.show(planned_sort(self, progress=progress)())

    def undo(self) -> None:
        """Take back the last edit or sort."""
        with self.turns.turn():
            self._return_to(self.history.present, self.history.undo())

    def redo(self) -> None:
        """Do again what `undo` took back."""
        with self.turns.turn():
            self._return_to(self.history.present, self.history.redo())

    @property
    def code(self) -> str:
        """The Python that reproduces `sorting`."""
        if self.sorting is None:
            return ""
        return script(self.sorting, self.data, for_visitor=self.journal.visitor is not None)

    def __repr__(self) -> str:
        return f"<State of {self.data!r}>"

    # For the views

    @property
    def turns(self) -> Turns:
        """The lock, which its views share."""
        return self._turns

    @property
    def is_stale(self) -> bool:
        """Whether the settings have changed since the present result was made."""
        step = self.history.present
        return step is not None and repr(step.request) != repr(self.request)

    def get_ready(self) -> None:
        """Sort if there is no result yet, and go to the busiest electrode if none is shown."""
        if self.sorting is None:
            self.sort()
        if self.electrode is None and self.channel_names:
            self.go_to(self.readings.busiest_electrode)

    def go_to(self, electrode: str) -> None:
        """Show an electrode, and pick none of its units."""
        with self.turns.turn():
            self.electrode, self.units = electrode, []

    def pick(self, units: Iterable[int]) -> None:
        """Pick units, and go to their electrodes."""
        picked, table = [int(unit) for unit in units], self.readings.of_units.table
        self.check_units(picked)
        homes = [name for name in dict.fromkeys(table["electrode"][picked]) if name]
        place = {"selected": homes, "electrode": homes[-1]} if homes else {}
        self._settled(units=picked, selection=NO_SPIKES, **place)

    def rename_axes(self) -> None:
        """Give `x` and `y` the names of the features that are shown in place of vanished ones."""
        if self.sorting is not None and (self.x or self.y) and (axes := self.readings.axes):
            self._settled(x=self.x and axes[0], y=self.y and axes[1])

    def check_units(self, units: Iterable[int]) -> None:
        """Refuse input that names a unit which an edit has ended meanwhile."""
        if gone := set(units) - set(self.readings.result.unit_ids.tolist()):
            raise ValueError(
                f"Unit {min(gone)} is no longer there, so what you entered was not applied. Look "
                "again, and repeat it."
            )

    def show(self, step: Step) -> None:
        """Make a step the present one."""
        with self.turns.turn():
            self.history.add(step)
            self.sorting = step.sorting

    def note_saved(self, sorting: Sorting) -> None:
        """Take note that a result was written to a file; it may be another state's."""
        if self.unsaved and sorting is self.sorting:
            with self.turns.turn():
                self._saved = sorting
                self.unsaved = self._has_unsaved_edits()

    def fork(self, turns: Turns, visitor: str | None) -> "State":
        """Return a separate State for a visitor of the served app, at the present result."""
        other = State(self.data, self.truth, recording=self.recording, templates=self.templates)
        other.history, other._turns = History(), turns
        other.journal.visitor = visitor
        if self.history.present is not None:
            other.param.update(**self.history.present.request)
            other._begin_at(self.history.present)
        return other

    # Keeping the parameters in agreement

    def _keep_consistent(self, *events: Any) -> None:
        with self.turns.turn():
            if not self._is_settling:
                self._follow({event.name: event.old for event in events})

    def _follow(self, changed: dict[str, Any]) -> None:
        try:
            self._check(changed)
        except (ValueError, TypeError):
            self._settled(**changed)
            raise
        values: dict[str, Any] = {}
        if has_moved := "selected" in changed or "electrode" in changed:
            names: list[Any] = self.selected if "selected" in changed else [self.electrode]
            values = {"selected": names, "electrode": names[-1] if names else self.electrode}
        if "sorting" in changed:
            values |= self._record()
            self._keep_safe()
        if self.sorting is not None and (has_moved or "sorting" in changed):
            there = self.readings.of_units.on
            units = there(names) if has_moved else self._still_picked(changed["sorting"])
            values |= {"units": units, "selection": NO_SPIKES}
        if "method" in changed:
            values |= {"method": self.method, "options": options_for(self.method, self.options)}
        self._settled(**values)
        if has_moved or "extractor" in changed:
            self.rename_axes()

    def _check(self, changed: dict[str, Any]) -> None:
        shown = [self.electrode] if "electrode" in changed else []
        for name in [*self.selected, *self.excluded, *shown]:
            check_choice("electrode", name, self.channel_names)
        check_extractor(self.extractor)
        for axis in filter(None, (getattr(self, name) for name in "xy" if name in changed)):
            if self.sorting is not None and len(features := self.readings.features.columns):
                check_choice("feature", axis, features)
        if isinstance(self.method, str):
            check_choice("method", self.method, METHODS)

    def _still_picked(self, before: Sorting | None) -> list[int]:
        """Return the units that an edit has made, or else those that it has left picked."""
        now = self.readings.result
        if before is None or not same_start(before, now):
            return []
        new = np.setdiff1d(now.unit_ids, before.unit_ids).tolist()
        return new or [unit for unit in self.units if unit in now.unit_ids]

    def _settled(self, **values: Any) -> None:
        """Set parameters that agree already."""
        with self.turns.turn():
            was_settling, self._is_settling = self._is_settling, True
            try:
                self.param.update(values)
            finally:
                self._is_settling = was_settling

    def _record(self) -> dict[str, Any]:
        """Put an assigned Sorting into the history. If of another sort, return its settings."""
        step, sorting = self.history.present, self.sorting
        if sorting is None or (step is not None and step.sorting is sorting):
            return {}
        if step is not None and same_start(step.sorting, sorting):
            self.history.add(step.edited(sorting))
            return {}
        self.history.add(Step(sorting, request := self._request_of(sorting)))
        return request

    def _request_of(self, sorting: Sorting) -> dict[str, Any]:
        return self.request | request_of(sorting, has_recording=self.recording is not None)

    def _keep_safe(self) -> None:
        """Journal the result. This comes before any view draws it."""
        is_as_given = self.sorting is self._saved and not (self.history.past or self.history.future)
        if self.sorting is not None and not is_as_given:
            self.journal.write(self.sorting)
        self.unsaved = self._has_unsaved_edits()

    def _has_unsaved_edits(self) -> bool:
        now, saved = self.sorting, self._saved
        if now is None:
            return False
        return now.edits != (saved.edits if saved is not None and same_start(now, saved) else ())

    def _begin_at(self, step: Step) -> None:
        self._saved = step.sorting
        self.show(step)

    def _return_to(self, left: Step | None, step: Step) -> None:
        is_same_sort = left is not None and left.request is step.request
        self.param.update(sorting=step.sorting, **{} if is_same_sort else step.request)


def _note_saved(sorting: Sorting) -> None:
    for state in list(_STATES):
        state.note_saved(sorting)


save_listeners.append(_note_saved)
