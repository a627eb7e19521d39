"""One showing of a view: its link, its status line, its prompts and its keys."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core.checks import warning_listener
from . import controls
from .link.host import Link
from .link.inputs import Input, Turns
from .prompts import Prompts

_EXPECTED = (ValueError, TypeError, OSError, ImportError)  # their messages are written for users
_UNANSWERED = "What you entered was not applied. Answer the question first, with Enter or Esc."
# shell.js sets the variables: the line stays inside the window, and does not repeat an alert.
_STATUS_CSS = """
:host { translate: 0 var(--ml-lift, 0); z-index: 100; pointer-events: none; }
:host > span { background: var(--ml-paper); }
:host([data-kind=error]), :host([data-kind=warning]) { visibility: var(--ml-alert-line, visible); }
"""


class Card:
    """What a view and all views embedded in it share while they are shown.

    Attributes
    ----------
    keys : list of (str, callable)
        Of two with the same name, the later one acts.
    """

    def __init__(self, turns: Turns, label: str, *, can_fill_window: bool) -> None:
        self.turns = turns
        self.link = Link(turns, {"label": label, "can_fill": can_fill_window} | controls.THEMES)
        self.link.on_input = self._take
        self.keys: list[tuple[str, Callable[[], object]]] = []
        self.status = controls.styled(controls.Text(name="status", min_height=18), _STATUS_CSS)
        self._page: str | None = None  # of the input that is being applied
        self._cause: str | None = None  # its control
        self.prompts = Prompts(turns, lambda: self._reporting(self._cause), self.say)
        self.link.parts[self.prompts.part.box.id] = self.prompts.part
        self.layout = controls.column(name="card")

    def fill(self, content: object) -> None:
        """Put the view between the prompts and the status line."""
        self.layout.children = [self.prompts.part.box, content, self.status]
        self.link.document.add_root(self.layout)

    def close(self) -> None:
        """Leave only a line that says where the view went."""
        self.layout.children = [controls.Text("This view is now shown in another cell.")]
        self.link.parts.clear()

    def say(self, text: str, kind: str = "note") -> None:
        """Write the status line; `kind` is "note", "busy" or "error"."""
        with self.turns.look():
            self.status.text = text
            self.status.html_attributes = {"role": "status", "data-kind": kind}

    def says(self, kind: str) -> bool:
        """Return whether the status line is of this kind."""
        return self.status.html_attributes.get("data-kind") == kind

    def blame(self, control: str) -> None:
        """Take back a control's alert, and have this input's and its job's stand in its place."""
        self._cause = control
        self.link.alert("", "", control, self._page)

    @contextmanager
    def working(self, busy: str = "") -> Iterator[None]:
        """Take a turn, show that the view is busy, and then whatever went wrong."""
        with self.turns.turn(), self._reporting(self._cause):
            if busy:
                self.say(f"{busy}…", "busy")
                self.link.send_changes()
            yield
            if busy and self.says("busy"):
                self.say("")

    @contextmanager
    def _reporting(self, cause: str | None) -> Iterator[None]:
        """Turn errors and warnings into alerts, which stay until their control is used again."""
        notes: list[str] = []
        listening, failure = warning_listener.set(notes.append), None
        try:
            yield
        except _EXPECTED as error:
            failure = str(error)
        except Exception as error:
            logging.getLogger("mea_lab").debug("A view failed.", exc_info=True)
            failure = f"That did not work ({type(error).__name__}: {error})."
        finally:
            warning_listener.reset(listening)
        if notes or failure:
            text = " ".join(dict.fromkeys(filter(None, [failure, *notes])))
            self.link.alert(text, "error" if failure else "warning", cause, self._page)
            self.say(text, "error" if failure else "warning")

    def _take(self, given: Input) -> None:
        kind, name = given["kind"], given["name"]
        self._page, self._cause = given["page"], None
        self.say("")
        with self._reporting(None):
            # A value or a zoom means the same whatever else has happened.
            if kind != "value" and name not in ("rangesupdate", "reset"):
                self.link.check_aim(given)
                self._check_answers(given)
            if kind in ("value", "gesture"):
                self.blame(given["model"])
            with self.turns.turn(self._page):
                if kind != "key":
                    self.link.apply(given)
                elif action := self.prompts.keys.get(name) or dict(self.keys).get(name):
                    action()
        self._page = self._cause = None

    def _check_answers(self, given: Input) -> None:
        """While a question is open take only its answer, as fast fingers would pass it unread."""
        if keys := self.prompts.keys:
            if given["name"] not in keys and given.get("model") != self.prompts.part.box.id:
                raise ValueError(_UNANSWERED)
            self.link.alert("", "", _UNANSWERED, None)
