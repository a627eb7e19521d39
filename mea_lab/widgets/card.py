"""One showing of a view: its link, its status line, its prompts and its keys."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core.checks import warning_listener
from . import controls
from .link.host import Link, Missed
from .link.inputs import Outdated, Turns
from .prompts import Prompts

_EXPECTED = (ValueError, TypeError, OSError, ImportError)  # their messages are written for users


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
        self.link.on_key, self.link.around_input = self._press, self._take
        self.keys: list[tuple[str, Callable[[], object]]] = []
        self.status = controls.Text(name="status", min_height=18)
        self.prompts = Prompts(turns, self.working, self.say)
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
        with self.turns.turn():
            self.status.text = text
            self.status.html_attributes = {"role": "status", "data-kind": kind}

    def says(self, kind: str) -> bool:
        """Return whether the status line is of this kind."""
        return self.status.html_attributes.get("data-kind") == kind

    @contextmanager
    def working(self, busy: str = "") -> Iterator[None]:
        """Take a turn, show that the view is busy, and then whatever went wrong."""
        with self.turns.turn():
            notes: list[str] = []
            listening = warning_listener.set(notes.append)
            if busy:
                self.say(f"{busy}…", "busy")
                self.link.send_changes()
            try:
                yield
            except Outdated as refusal:
                if not isinstance(refusal, Missed):
                    self.turns.note_change(foreseen=False)
                self.link.announce(str(refusal))
                self.say(str(refusal), "error")
            except _EXPECTED as error:
                self.say(str(error), "error")
            except Exception as error:
                logging.getLogger("mea_lab").debug("A view failed.", exc_info=True)
                self.say(f"That did not work ({type(error).__name__}: {error}).", "error")
            else:
                if notes or (busy and self.says("busy")):
                    self.say(" ".join(dict.fromkeys(notes)))
            finally:
                warning_listener.reset(listening)

    def _take(self, apply: Callable[[], None]) -> None:
        self.say("")
        with self.working(), self.prompts.one_input():
            apply()

    def _press(self, key: str) -> None:
        if action := self.prompts.keys.get(key) or dict(self.keys).get(key):
            action()
