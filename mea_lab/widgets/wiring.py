"""The ways in which a view takes input: controls, gestures, keys and parts with a script."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import param
from bokeh import events, models

from . import controls
from .card import Card
from .link.parts import PAGE_HEIGHT, Part


class Wiring:
    """The half of `View` that connects input to actions, for as long as the view is shown."""

    _card: Card | None
    _on_hiding: list[Callable[[], object]]
    _draw_on: Callable[..., None]

    @property
    def _shown_card(self) -> Card:
        assert self._card is not None, "Only a view that is shown takes input."
        return self._card

    def _guarded(self, action: Callable[[Any], Any], *, busy: str = "") -> Callable[[Any], None]:
        """Return a callback for a gesture, which takes the event."""

        def respond(event: Any) -> None:
            if self._card is not None:
                self._card.say("")
                with self._card.working(busy):
                    action(event)

        return respond

    def _on_tap(self, plot: models.Plot, action: Callable[[Any], Any], *, busy: str = "") -> None:
        """Call `action` with each click on a figure; Bokeh has another name for a quick second."""
        for kind in (events.Tap, events.DoubleTap):
            plot.on_event(kind, self._guarded(action, busy=busy))

    def _on_key(self, key: str, action: Callable[[], object]) -> None:
        """Call `action` on a key such as "down", "alt+g" or "ctrl+shift+z"."""
        keys, binding = self._shown_card.keys, (key, action)
        keys.append(binding)
        self._on_hiding.append(partial(keys.remove, binding))

    def _on_change(
        self, model: models.Model, name: str, action: Callable[[Any], Any], *, busy: str = ""
    ) -> None:
        """Call `action` with the new value of a Bokeh widget's property."""
        respond = self._guarded(action, busy=busy)
        self._accept(model, name)
        model.on_change(name, lambda attr, old, new: respond(new))

    def _accept(self, model: models.Model, name: str) -> None:
        """Let the page set the "value" or "active" of a Bokeh widget."""
        accepted = self._shown_card.link.controls
        accepted.add((model.id, name))
        self._on_hiding.append(partial(accepted.discard, (model.id, name)))

    def _part(
        self,
        name: str,
        files: Iterable[Path],
        inputs: Mapping[str, Callable[..., Any]],
        *,
        height: int | str | None = None,
    ) -> Part:
        """Return a `Part`, as high as a page by default. Inputs get their arguments by name."""
        calls = {key: partial(_called_with, action) for key, action in inputs.items()}
        part = Part(name, files, calls, PAGE_HEIGHT if height is None else height)
        parts = self._shown_card.link.parts
        parts[part.box.id] = part
        self._on_hiding.append(partial(parts.pop, part.box.id))
        return part

    def _control(
        self,
        name: str,
        owner: param.Parameterized | None = None,
        /,
        *,
        busy: str = "",
        put: Callable[[Any], Any] | None = None,
        **options: Any,
    ) -> Any:
        """Return a control that shows a parameter, and sets it or calls `put`.

        `options` go to the Bokeh widget.
        """
        its: Any = self if owner is None else owner
        widget, holder = controls.for_parameter(its.param[name], **options)
        get, give = partial(getattr, its, name), put or partial(setattr, its, name)
        label = getattr(widget, "title", "") or its.param[name].label

        def take(value: Any) -> None:
            card, before = self._shown_card, get()
            give(_within_bounds(its.param[name], label, value, before))
            if card.says("error") and before is not None and get() != before:
                why = card.status.text  # it could not be drawn, so the figures show the last value
                give(before)
                card.say(why, "error")

        self._draw_on(its, [name], self._wire(widget, holder, get, take, busy=busy))
        return widget

    def _wire(
        self,
        widget: models.Model,
        holder: str,
        get: Callable[[], Any],
        put: Callable[[Any], Any],
        *,
        busy: str = "",
    ) -> Callable[[], None]:
        """Pass input to the property `holder` on to `put`; return what shows `get()` there."""

        def show() -> None:
            if _rounded(getattr(widget, holder)) != (value := get()):
                if isinstance(widget, models.Slider):  # a cell may set more than it reaches
                    widget.update(start=min(widget.start, value), end=max(widget.end, value))
                setattr(widget, holder, value)

        def take(value: Any) -> None:
            try:
                if isinstance(widget, models.Select) and value not in _choices(widget):
                    raise ValueError(f"{value} is no longer in the list. Choose again.")
                put(_rounded(value))
            finally:
                show()

        respond = self._guarded(take, busy=busy)

        def changed(attr: str, old: Any, new: Any) -> None:
            if self._card is not None and new != get():  # Bokeh also reports what `show` has set
                respond(new)

        self._accept(widget, holder)
        widget.on_change(holder, changed)
        return show

    def _button(
        self,
        label: str,
        action: Callable[[], Any],
        help_text: str,
        *,
        busy: str = "",
        **options: Any,
    ) -> models.Button:
        """Return a button that calls `action`."""
        button = controls.control(
            models.Button, help_text, label=label, **{"name": label} | options
        )
        button.on_event("button_click", self._guarded(lambda _: action(), busy=busy))
        return button


def _called_with(action: Callable[..., Any], arguments: Mapping[str, Any]) -> None:
    action(**arguments)


def _choices(select: models.Select) -> list[Any]:
    return [each[0] if isinstance(each, tuple) else each for each in select.options]


def _within_bounds(parameter: param.Parameter, label: str, value: Any, before: Any) -> Any:
    """Return an entered value, or refuse it in the words of its field."""
    low, high = getattr(parameter, "bounds", None) or (None, None)
    if low is None or (value is None and parameter.allow_None):
        return value
    if value == 0 and before is None:  # what the arrows make of an empty field
        return low
    if value is None or value < low or (high is not None and value > high):
        allowed = f"of at least {low:g}" if high is None else f"from {low:g} to {high:g}"
        raise ValueError(f"{label} takes a number {allowed}. It is as it was.")
    return value


def _rounded(value: Any) -> Any:
    """Return a slider's 0.30000000000000004 as 0.3, and anything but a float as it is."""
    return round(value, 9) if isinstance(value, float) else value
