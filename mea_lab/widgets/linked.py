"""Views that share a `State`."""

import time
import weakref
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from bokeh.models import Select

from ..core.checks import warn
from ..core.display import counted
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from . import controls
from .base import View
from .card import Card
from .state.feature_space import EXTRACTORS
from .state.history import Step, same_start
from .state.journal import Entry
from .state.merging import doubt_about_merging
from .state.shared import State
from .state.words import in_words, lapsed_tags

_MOST_OFFERED = 3


class LinkedView(View):
    """A view over a `State`. A parameter that both have is kept equal in both.

    Attributes
    ----------
    state : State
        Give it to another component in place of the data, and the two follow each other.
    """

    def __init__(self, data: Any, truth: Any = None, **params: Any) -> None:
        if isinstance(data, State) and truth is not None and truth is not data.truth:
            raise ValueError("A linked view has the truth of its state. Give it to the first view.")
        self._shared = [name for name in type(self).param if name in State.param and name != "name"]
        shared = {name: params.pop(name) for name in self._shared if name in params}
        super().__init__(**params)
        self.state = data if isinstance(data, State) else State(data, truth)
        self._turns = self.state.turns
        with self._turns.turn():
            self.state.param.update(shared)
            # These pick units, and a view begins with none.
            if {"electrode", "selected"} & set(shared):
                self.state.units = shared.get("units", [])
        self._first_step: Step | None = None  # the result when the view was first shown
        self._take_from_state()
        self._follow(self._shared, self._take_from_state)
        self.param.watch(self._give_to_state, self._shared)

    def _follow(self, names: Iterable[str], method: Callable[[], None]) -> None:
        """Call a method when the state changes, without letting the state keep this view alive."""
        reference = weakref.WeakMethod(method)
        watch = self.state.param.watch
        watch(lambda *_: (alive := reference()) and alive(), list(names), precedence=1)

    def _take_from_state(self) -> None:
        self.param.update(_differing(self.state, self, self._shared))

    def _give_to_state(self, *events: Any) -> None:
        try:
            self.state.param.update(_differing(self, self.state, [event.name for event in events]))
        finally:
            self._take_from_state()

    @property
    def _result(self) -> Sorting:
        return self.state.readings.result

    @property
    def _cutouts(self) -> Spikes:
        return self.state.readings.cutouts

    @property
    def _is_alone(self) -> bool:
        """Whether the view stands by itself, and not in the explorer."""
        return self._parent is None

    def _new_card(self) -> Card:
        card = super()._new_card()
        self._first_step = self._first_step or self.state.history.present
        return card

    def _holds_work(self) -> bool:
        history = self.state.history
        return history.present is not self._first_step or bool(history.future)

    @property
    def _electrode_name(self) -> str:
        """The electrode shown, or its bundle, in words."""
        readings, group = self.state.readings.of_spikes, self.state.readings.group
        if readings is None or group is None:
            return f"Electrode {self.state.electrode}"
        names = [self.state.channel_names[channel] for channel in readings.spikes.groups[group]]
        if len(names) == len(self.state.channel_names) and len(names) > 1:
            return f"All {len(names)} electrodes"
        others = f" and {counted(len(names) - 1, 'neighbour')}" if len(names) > 1 else ""
        return f"Electrode {self.state.electrode}{others}"

    def _electrode_controls(self) -> list[Any]:
        """Return a choice of electrode if there are several."""
        names = self.state.channel_names
        if len(names) < 2:
            return []
        options: dict[str, Any] = {
            "options": list(names),
            "width": 80,
            "title": "Electrode",
            "name": "Electrode",
        }
        options |= {"busy": "Reading the electrode", "put": self.state.go_to}
        return [self._control("electrode", self.state, **options)]

    def _choice_or_own(
        self, name: str, label: str, names: Iterable[str], help_text: str, **options: Any
    ) -> Any:
        """Return a list of names for a parameter of the state, which may also hold an estimator."""
        choices: dict[str, Any] = {each: each for each in names}
        busy = options.pop("busy", "")
        select = controls.control(Select, help_text, **{"title": label, "name": label} | options)

        def present() -> str:
            value = getattr(self.state, name)
            choices[text := value if isinstance(value, str) else type(value).__name__] = value
            select.options = list(choices)
            return text

        def choose(text: str) -> None:
            setattr(self.state, name, choices[text])

        self._draw_on(self.state, [name], self._wire(select, "value", present, choose, busy=busy))
        return select

    def _extractor_control(self) -> Any:
        help_text = "What turns each cut-out into a few numbers."
        options = {"busy": "Computing features", "width": 125}
        self._draw_on(self.state, ["sorting", "electrode"], self.state.rename_axes, now=False)
        return self._choice_or_own("extractor", "Features", EXTRACTORS, help_text, **options)

    def _undo_buttons(self) -> list[Any]:
        """Return Undo, Redo and the mark of unsaved work, bind their keys, and offer old work."""
        state = self.state
        undo = self._button("Undo", state.undo, "Take back the last edit or sort (Ctrl+Z).")
        redo = self._button("Redo", state.redo, "Do again what was taken back (Ctrl+Shift+Z).")
        mark = controls.Text(name="unsaved", colour=controls.ALARM, width=64, margin=(8, 4))
        mark.html_attributes = {"title": "These edits are in no file of yours yet."}
        self._on_key("ctrl+z", state.undo)
        for key in ("ctrl+shift+z", "ctrl+y"):
            self._on_key(key, state.redo)

        def enable() -> None:
            controls.dim(undo, not state.history.can_undo)
            controls.dim(redo, not state.history.future)
            mark.text = "● unsaved" * state.unsaved

        self._draw_on(state, ["sorting", "unsaved"], enable)
        self._told = self._result
        self._draw_on(state, ["sorting"], self._tell_edit, now=False)
        self._offer_earlier_work()
        return [mark, undo, redo]

    def _tell_edit(self) -> None:
        before, after = self._told, self._result
        self._told = after
        if same_start(before, after):
            if lapsed := lapsed_tags(before, after):
                warn(f"{in_words(before, after)} {lapsed}")
            elif not (self._says("error") or self._says("warning")):
                self._say(in_words(before, after))

    def _offer_earlier_work(self) -> None:
        found = self.state.journal.earlier_work(self._result)[:_MOST_OFFERED]
        if not found:
            return
        labels = ["Restore", *(f"Older: {_described(entry)}" for entry in found[1:])]
        buttons = dict(zip(labels, (partial(self._restore, entry) for entry in found), strict=True))
        text = f"You have worked on this data before: {_described(found[0])}."
        self._offer(text, buttons | {"Not now": lambda: None})

    def _restore(self, entry: Entry) -> None:
        self.state.sorting = entry.read(like=self._result)
        self.state.units = []
        self._say(f"Restored {counted(len(self._result.edits), 'edit')}. Undo takes that back.")

    def _merge(self, units: Iterable[int]) -> None:
        """Merge units for a user, who is asked first if that is unlikely to be meant."""
        units = list(units)
        merged = self._result.merge(units)
        apply = partial(setattr, self.state, "sorting", merged)
        if doubt := doubt_about_merging(
            self._result, self.state.readings.of_units.table.loc[units]
        ):
            self._ask(doubt, "Merge anyway", apply)
        else:
            apply()


def _described(entry: Entry) -> str:
    when = time.strftime("%d %b %H:%M", time.localtime(entry.edited_ns / 1e9))
    return f"{counted(len(entry.lines), 'edit')}, {when}"


def _differing(source: Any, target: Any, names: Iterable[str]) -> dict[str, Any]:
    values = {name: getattr(source, name) for name in names}
    return {name: value for name, value in values.items() if value is not getattr(target, name)}
