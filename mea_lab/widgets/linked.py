"""Views that share a `State`."""

import weakref
from collections.abc import Callable, Iterable
from typing import Any

from bokeh.models import Column, Select

from ..core.display import counted
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from . import controls
from .base import View
from .state.feature_space import EXTRACTORS
from .state.history import Step
from .state.shared import State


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
        self.state.param.update(shared)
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
        return self.state._need_sorting()

    @property
    def _cutouts(self) -> Spikes:
        return self.state._need_cutouts()

    @property
    def _is_alone(self) -> bool:
        """Whether the view stands by itself, and not in the explorer."""
        return self._parent is None

    def _new_card(self) -> Column:
        card = super()._new_card()
        self._first_step = self._first_step or self.state._history.present
        return card

    def _holds_work(self) -> bool:
        history = self.state._history
        return history.present is not self._first_step or bool(history.future)

    @property
    def _electrode_name(self) -> str:
        """The electrode shown, or its bundle, in words."""
        readings, group = self.state._of_spikes, self.state._group
        if readings is None or group is None:
            return f"Electrode {self.state.electrode}"
        names = [self.state.channel_names[channel] for channel in readings.spikes.groups[group]]
        if len(names) == len(self.state.channel_names) and len(names) > 1:
            return f"All {len(names)} electrodes"
        others = f" and {counted(len(names) - 1, 'neighbour')}" if len(names) > 1 else ""
        return f"Electrode {self.state.electrode}{others}"

    def _electrode_controls(self, *, needed: bool) -> list[Any]:
        """Return a choice of electrode if that is `needed` and there are several."""
        names = self.state.channel_names
        if not needed or len(names) < 2:
            return []
        options: dict[str, Any] = {
            "options": list(names),
            "width": 80,
            "title": "Electrode",
            "name": "Electrode",
        }
        return [self._control("electrode", self.state, busy="Reading the electrode", **options)]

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
        return self._choice_or_own("extractor", "Features", EXTRACTORS, help_text, **options)

    def _undo_buttons(self) -> list[Any]:
        undo = self._button("Undo", self.state.undo, "Take back the last edit or sort.")
        redo = self._button("Redo", self.state.redo, "Do again what was taken back.")

        def enable() -> None:
            controls.dim(undo, not self.state._history.can_undo)
            controls.dim(redo, not self.state._history.future)

        self._draw_on(self.state, ["sorting"], enable)
        return [undo, redo]


def _differing(source: Any, target: Any, names: Iterable[str]) -> dict[str, Any]:
    values = {name: getattr(source, name) for name in names}
    return {name: value for name, value in values.items() if value is not getattr(target, name)}
