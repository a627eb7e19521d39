"""What all views share: drawing only while shown, a busy sign, and errors in plain words."""

import logging
import operator
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import panel as pn
import param
from bokeh import models
from bokeh.document import Document

from ..core.checks import DataWarning
from . import controls, notebook

_AFTER_THE_LOGIC = 2  # watchers run in order of precedence
_EXPECTED = (ValueError, TypeError, OSError, ImportError)  # their messages are written for users


@dataclass(eq=False)
class _Drawing:
    """A part of a view, and the values of the parameters for which it was last drawn."""

    watcher: param.parameterized.Watcher
    draw: Callable[[], None]
    busy: str
    values: list[Any]


class View(pn.viewable.Viewer):
    """Base of the components.

    A subclass keeps its state in parameters and makes its figures in `_build`. They exist only
    while the view is shown, so a view that nobody looks at costs nothing.
    """

    def __init__(self, **params: Any) -> None:
        unknown = set(params) - set(self.param)
        if unknown:
            known = ", ".join(sorted(set(self.param) - {"name"}))
            kind = type(self).__name__
            raise TypeError(f"{kind} has no option {min(unknown)!r}. It has: {known}.")
        super().__init__(**params)
        self._card: models.Column | None = None
        self._status: controls.Text | None = None
        self._drawings: list[_Drawing] = []
        self._children: list[View] = []
        self._parent: View | None = None
        self._own_names: set[str] | None = None

    def ipywidget(self) -> Any:
        """Return the view as an ipywidget, for a ``VBox`` or any other box."""
        from jupyter_bokeh.widgets import BokehModel

        widget = BokehModel(self._new_card(), combine_events=True)
        widget.layout.width = "100%"
        notebook.showing(widget.close)
        return widget

    def __panel__(self) -> pn.pane.Bokeh:
        card = self._new_card()
        return pn.pane.Bokeh(card, autodispatch=False, sizing_mode="stretch_width", margin=0)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"

    def __str__(self) -> str:
        return repr(self)

    def _build(self) -> models.LayoutDOM:
        """Return new figures and controls, kept up to date through `_draw_on`."""
        raise NotImplementedError

    def _holds_work(self) -> bool:
        """Whether forgetting the view would lose something that was done by hand."""
        return False

    # Showing and hiding

    def _new_card(self) -> models.Column:
        self._hide()
        status = controls.Text(name="status", min_height=18)
        self._card = card = controls.column(styles=controls.CARD, name="card", tags=["mea_lab"])

        def release() -> None:
            if self._card is card:
                self._hide()
            if not self._holds_work():
                notebook.forget_result(self)

        notebook.showing(release)
        card.children = [self._mount(status), status]
        return card

    def _mount(self, status: controls.Text | None) -> models.LayoutDOM:
        self._status = status
        names = set(vars(self))
        layout = controls.column()
        with self._working():
            layout = self._build()
        self._own_names = set(vars(self)) - names
        return layout

    def _embed(self, child: "View") -> models.LayoutDOM:
        """Return another view's layout as a part of this one, sharing the status line."""
        child._hide()
        child._parent = self
        self._children.append(child)
        return child._mount(self._status)

    def _hide(self) -> None:
        """Stop drawing, and drop the figures: all attributes that `_build` has set."""
        for child in list(self._children):
            child._hide()
        for drawing in self._drawings:
            drawing.watcher.inst.param.unwatch(drawing.watcher)
        for name in self._own_names or ():
            delattr(self, name)
        if self._parent is not None:
            self._parent._children.remove(self)
        if self._card is not None:
            with notebook.batched(self._card.document):
                self._card.children = [controls.Text("This view is now shown in another cell.")]
        self._card = self._status = self._parent = self._own_names = None
        self._drawings = []

    # Reacting

    def _draw_on(
        self,
        owner: param.Parameterized,
        names: Iterable[str],
        draw: Callable[[], None],
        *,
        busy: str = "",
        now: bool = True,
    ) -> None:
        """Call `draw` now, and while the view is shown whenever one of the parameters changes."""
        names = list(names)
        watcher = owner.param.watch(self._redraw, names, precedence=_AFTER_THE_LOGIC)
        drawing = _Drawing(watcher, draw, busy, [getattr(owner, name) for name in names])
        self._drawings.append(drawing)
        if now:
            with self._working(busy):
                draw()

    def _redraw(self, *events: Any) -> None:
        """Bring all drawings up to date, once each and in the order in which they were made."""
        triggered = {(id(event.obj), event.name) for event in events if event.type == "triggered"}
        for drawing in list(self._drawings):
            owner, names = drawing.watcher.inst, drawing.watcher.parameter_names
            values = [getattr(owner, name) for name in names]
            is_new = any(map(operator.is_not, values, drawing.values))
            is_asked = any((id(owner), name) in triggered for name in names)
            if (is_new or is_asked) and drawing in self._drawings:
                drawing.values = values
                with self._working(drawing.busy):
                    drawing.draw()

    def _guarded(self, action: Callable[[Any], None], *, busy: str = "") -> Callable[[Any], None]:
        """Return a callback for a gesture, which takes the event."""

        def respond(event: Any) -> None:
            if self._status is not None:
                with notebook.batched(self._document):
                    self._say("")
                    with self._working(busy):
                        action(event)

        return respond

    def _on_change(
        self, model: models.Model, name: str, action: Callable[[Any], None], *, busy: str = ""
    ) -> None:
        """Call `action` with the new value of a Bokeh property."""
        respond = self._guarded(action, busy=busy)
        model.on_change(name, lambda attr, old, new: respond(new))

    @contextmanager
    def _working(self, busy: str = "") -> Iterator[None]:
        """Show that the view is busy, and then whatever went wrong."""
        with notebook.batched(self._document), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            if busy:
                with notebook.at_once(self._document):
                    self._say(f"{busy}…", kind="busy")
            try:
                yield
            except _EXPECTED as error:
                self._say(str(error), kind="error")
            except Exception as error:
                logging.getLogger("mea_lab").debug("A view failed.", exc_info=True)
                self._say(f"That did not work ({type(error).__name__}: {error}).", kind="error")
            else:
                notes = [str(note.message) for note in caught if note.category is DataWarning]
                if notes or (busy and self._says("busy")):
                    self._say(" ".join(dict.fromkeys(notes)))

    def _say(self, text: str, *, kind: str = "note") -> None:
        """Write the status line; `kind` is "note", "busy" or "error"."""
        if self._status is not None:
            self._status.text = text
            self._status.html_attributes = {"role": "status", "data-kind": kind}

    def _says(self, kind: str) -> bool:
        return self._status is not None and self._status.html_attributes.get("data-kind") == kind

    @property
    def _document(self) -> Document | None:
        return None if self._status is None else self._status.document

    # Controls

    def _control(
        self,
        name: str,
        owner: param.Parameterized | None = None,
        /,
        *,
        busy: str = "",
        on_release: bool = False,
        **options: Any,
    ) -> Any:
        """Return a control that shows and sets a parameter; `options` go to the Bokeh widget."""
        owner = self if owner is None else owner
        widget, holder = controls.for_parameter(owner.param[name], **options)
        get, put = partial(getattr, owner, name), partial(setattr, owner, name)
        show = self._wire(widget, holder, get, put, busy=busy, on_release=on_release)
        self._draw_on(owner, [name], show)
        return widget

    def _wire(
        self,
        widget: models.Model,
        holder: str,
        get: Callable[[], Any],
        put: Callable[[Any], None],
        *,
        busy: str = "",
        on_release: bool = False,
    ) -> Callable[[], None]:
        """Pass input to the property `holder` on to `put`; return what shows `get()` there."""

        def show() -> None:
            # Sent back, a merely rounded value would arrive late and undo the rest of a drag.
            if _rounded(getattr(widget, holder)) != get():
                setattr(widget, holder, get())

        def take(value: Any) -> None:
            try:
                put(_rounded(value))
            finally:
                show()

        respond = self._guarded(take, busy=busy)

        def changed(attr: str, old: Any, new: Any) -> None:
            # Bokeh also reports what `show` has set, and may do so late.
            if self._status is not None and new == getattr(widget, attr) and new != get():
                respond(new)

        widget.on_change("value_throttled" if on_release else holder, changed)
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


def _rounded(value: Any) -> Any:
    """Return a slider's 0.30000000000000004 as 0.3, and anything but a float as it is."""
    return round(value, 9) if isinstance(value, float) else value
