"""What all views share: being shown, drawing only then, and working beside the view."""

import operator
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import panel as pn
import param
from bokeh import models

from . import controls
from .card import Card
from .link.channels import PanelChannel
from .link.inputs import TakesTurns, Turns
from .link.private_parts import forget_result
from .notebook import captions, cells, outputs
from .notebook.pictures import Subject
from .prompts import Buttons, Prompt
from .wiring import Wiring

_AFTER_THE_LOGIC = 2  # watchers run in order of precedence


@dataclass(eq=False)
class _Drawing:
    """A part of a view, and the values of the parameters for which it was last drawn."""

    watcher: param.parameterized.Watcher
    draw: Callable[[], None]
    busy: str
    values: list[Any]


class View(Wiring, TakesTurns, pn.viewable.Viewer):
    """Base of the components.

    A subclass keeps its state in parameters and makes its figures in `_build`. They exist only
    while the view is shown, so a view that nobody looks at costs nothing.
    """

    _label = ""  # for screen readers; by default the name of the class
    _can_fill_window = False
    _wants_whole_width = False  # as a page of the explorer

    def __init__(self, **params: Any) -> None:
        unknown = set(params) - set(self.param)
        if unknown:
            known = ", ".join(sorted(set(self.param) - {"name"}))
            kind = type(self).__name__
            raise TypeError(f"{kind} has no option {min(unknown)!r}. It has: {known}.")
        super().__init__(**params)
        self._turns = Turns()  # a view of a State takes that one's
        self._card: Card | None = None
        self._drawings: list[_Drawing] = []
        self._children: list[View] = []
        self._parent: View | None = None
        self._own_names: set[str] | None = None
        self._on_hiding: list[Callable[[], object]] = []
        self._jobs: dict[str, Prompt] = {}

    def ipywidget(self) -> Any:
        """Return the view as an ipywidget, for a ``VBox`` or any other box."""
        return outputs.hosted(self._new_subject())

    def __panel__(self) -> PanelChannel:
        subject = self._new_subject()
        link = subject.card.link
        return PanelChannel(lambda visitor: link, address=outputs.address_for_panel(subject))

    def _ipython_display_(self) -> None:
        outputs.show(self._new_subject())

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return {"text/plain": repr(self)}  # for a terminal, where Panel's own would warn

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

    def _still(self) -> models.LayoutDOM | None:
        """Return Bokeh figures that stand for what a script draws, for a picture without a page."""
        return next(filter(None, (child._still() for child in self._children)), None)

    # Showing and hiding

    def _new_subject(self) -> Subject:
        card = self._new_card()
        return Subject(
            card,
            is_shown=lambda: self._card is card,
            figure=lambda: self._still() or card.layout,
            words=lambda: captions.in_words(card.layout, getattr(self, "sorting", None)),
        )

    def _new_card(self) -> Card:
        label = f"mea_lab {self._label or type(self).__name__}"

        def release() -> None:
            if self._card is card:
                self._hide()
            if not self._holds_work():
                forget_result(self)

        with self._turns.turn():
            self._hide()
            card = Card(self._turns, label, can_fill_window=self._can_fill_window)
            card.fill(self._mount(card))
        cells.showing(release)
        return card

    def _mount(self, card: Card | None) -> models.LayoutDOM:
        self._card = card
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
        return child._mount(self._card)

    def _hide(self) -> None:
        """Stop drawing, and drop the figures: all attributes that `_build` has set."""
        with self._turns.turn():
            for child in list(self._children):
                child._hide()
            for drawing in self._drawings:
                drawing.watcher.inst.param.unwatch(drawing.watcher)
            while self._on_hiding:
                self._on_hiding.pop()()
            for name in self._own_names or ():
                delattr(self, name)
            if self._parent is not None:
                self._parent._children.remove(self)
            elif self._card is not None:
                self._card.close()
            self._card = self._parent = self._own_names = None
            self._drawings, self._jobs = [], {}

    # Drawing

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
        with self._turns.turn():
            for drawing in list(self._drawings):
                owner, names = drawing.watcher.inst, drawing.watcher.parameter_names
                values = [getattr(owner, name) for name in names]
                is_new = any(map(operator.is_not, values, drawing.values))
                is_asked = any((id(owner), name) in triggered for name in names)
                if (is_new or is_asked) and drawing in self._drawings:
                    drawing.values = values
                    with self._working(drawing.busy):
                        drawing.draw()

    # Talking to the user

    def _working(self, busy: str = "") -> AbstractContextManager[None]:
        """Show that the view is busy, and then whatever went wrong."""
        return nullcontext() if self._card is None else self._card.working(busy)

    def _say(self, text: str, *, kind: str = "note") -> None:
        """Write the status line; `kind` is "note", "busy" or "error"."""
        if self._card is not None:
            self._card.say(text, kind)

    def _says(self, kind: str) -> bool:
        return self._card is not None and self._card.says(kind)

    def _ask(self, question: str, label: str, action: Callable[[], object]) -> None:
        """Call `action` only once the user has pressed the button `label`."""
        self._while_shown(self._shown_card.prompts.ask(question, label, action))

    def _offer(self, text: str, buttons: Buttons, *, kind: str = "offer") -> None:
        """Show a line until one of its buttons is pressed: an "offer" above, a "notice" afloat."""
        self._while_shown(self._shown_card.prompts.open(Prompt(kind, text, buttons)))

    def _beside(self, label: str, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        """Run `work` on a thread, with progress and Cancel, and give its result to `then`.

        `work` must not touch the view or its state. Hiding the view cancels it, as does new work
        with the same label.
        """
        if self._card is None:
            then(work())
            return
        self._cancel(label)
        self._jobs[label] = self._card.prompts.start(label, work, then)
        self._while_shown(self._jobs[label])

    def _cancel(self, label: str) -> None:
        if label in self._jobs:
            self._shown_card.prompts.close(self._jobs.pop(label))

    def _while_shown(self, prompt: Prompt) -> None:
        prompts = self._shown_card.prompts
        self._on_hiding.append(lambda: prompts.close(prompt))
