"""Python's end of the link: it holds a view's figures, and answers the pages that show them.

Python sends numbered frames of changes. A page that is new, or has missed one, says hello and gets
the whole view. A page sends numbered inputs, each with the revision that it had drawn, and keeps
them until they are answered. An input says what the user means ("tag the picked units") and names
units by id, never by row. A figure whose points change their meaning gets new `tags`.
"""

import json
import weakref
from collections.abc import Callable, Mapping
from typing import Any

import bokeh
from bokeh import events, models
from bokeh.document import Document
from bokeh.document.events import ModelChangedEvent

from .frames import bokeh_scripts, packed, sendable
from .inputs import Inbox, Input, Turns, remember
from .parts import Part
from .private_parts import patch_for

_GESTURES = {
    kind.event_name: kind
    for kind in (
        events.ButtonClick,
        events.DoubleTap,
        events.RangesUpdate,
        events.Reset,
        events.SelectionGeometry,
        events.Tap,
    )
}
_NOT_DONE = "What you entered was not applied, because {}. Look again, and repeat it."


class Link:
    """Sends frames to every page, and applies each page's inputs.

    Parameters
    ----------
    turns : Turns
    shell : mapping
        What page.js needs for the frame around the view: its label, and its colours.

    Attributes
    ----------
    document : Document
    parts : dict of str to Part
        By the id of their box.
    controls : set of (str, str)
        The id and the property of each Bokeh model that a page may set.
    channels : WeakSet
        Each has ``send_frame(bytes)``, and gets every frame.
    on_input : callable
        Takes each input when it is due, with its "page"; it calls `check_aim` and `apply`.
    """

    def __init__(self, turns: Turns, shell: Mapping[str, Any]) -> None:
        self.turns, self.shell = turns, shell
        self.document = Document()
        self.parts: dict[str, Part] = {}
        self.controls: set[tuple[str, str]] = set()
        self.on_input: Callable[[Input], None] = lambda given: None
        self.channels: weakref.WeakSet[Any] = weakref.WeakSet()
        self._inboxes: dict[str, Inbox] = {}
        self._changes: dict[Any, Any] = {}
        self._news: dict[str, Any] = {}
        self._n_frames = 0
        self._sent: tuple[int, list[str]] = turns.drawn_revision, []
        self.document.on_change(self._collect)
        turns.links.add(self)

    def receive(self, text: str, channel: Any) -> None:
        """Take a page's message. `channel` has ``send_frame(bytes)``, which reaches that page."""
        message = json.loads(text)
        page = str(message["page"])
        with self.turns.look():
            inbox = self._inboxes.get(page) or Inbox(int(message["answered"]))
            remember(self._inboxes, page, inbox)
            for each in inbox.due(message["inputs"]):
                self.on_input(each | {"page": page})
                self._send_back(each.get("model"), each["name"])
            self._news["answered"] = self._news.get("answered", {}) | {page: inbox.n_taken}
        if "hello" in message:
            with self.turns.look():
                self.channels.add(channel)
                needs_bokeh = message["hello"] != bokeh.__version__
                channel.send_frame(self.greeting(page, needs_bokeh=needs_bokeh))

    def greeting(self, page: str, *, needs_bokeh: bool) -> bytes:
        """Return the frame that holds the whole present view."""
        with self.turns.look():
            self.send_changes()
            whole = self._frame({key: part.whole() for key, part in self.parts.items()}) | {
                "to": page,
                "answered": {page: self._inboxes.get(page, Inbox()).n_taken},
                "shell": self.shell,
                "bokeh": bokeh_scripts() if needs_bokeh else [],
                "document": self.document.to_json().content,
            }
            return packed(whole)

    def alert(self, text: str, kind: str, cause: str | None, page: str | None) -> None:
        """Have a page, or all, show an "error" or a "warning" until the user closes it.

        It takes the place of the last one with the same cause; an empty text only removes that.
        """
        alert = {"text": text, "kind": kind, "cause": cause or text, "page": page}
        self._news.setdefault("alerts", []).append(alert)
        if kind == "error" and page is not None:
            self._inboxes[page].failed_at = self.turns.tick()

    def send_changes(self) -> None:
        """Send one frame with all that has changed, if anything has."""
        changes, self._changes = list(self._changes.values()), {}
        frame, self._news = self._news, {}
        parts = {key: new for key, part in self.parts.items() if (new := part.take_changes())}
        now = self.turns.drawn_revision, list(self.parts)
        if self.channels and (changes or frame or parts or now != self._sent):
            self._n_frames += 1
            content = packed(self._frame(parts) | frame | patch_for(self.document, changes))
            for channel in list(self.channels):
                channel.send_frame(content)
        self._sent = now

    def _frame(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        counts = {"number": self._n_frames, "revision": self.turns.drawn_revision}
        return counts | {"parts": {key: parts.get(key) for key in self.parts}}

    def _send_back(self, model_id: Any, name: str) -> None:
        """Tell pages what a control holds after input, which may have been refused or clamped."""
        if (model_id, name) in self.controls and (model := self.document.get_model_by_id(model_id)):
            self._collect(ModelChangedEvent(self.document, model, name, getattr(model, name)))

    def _collect(self, change: Any) -> None:
        if change.kind in ("ModelChanged", "ColumnDataChanged"):
            key = change.model.id, change.attr, str(getattr(change, "cols", None))
            self._changes.pop(key, None)
            self._changes[key] = change
        elif change.kind in ("ColumnsStreamed", "ColumnsPatched"):
            self._changes[id(change)] = change

    def check_aim(self, given: Input) -> None:
        """Refuse input that may now mean something else than it did on its page."""
        if self.turns.has_missed_a_turn(given["page"], given["seen"]):
            raise ValueError(_NOT_DONE.format("a cell or another view had changed something"))
        if given["seen"] < self._inboxes[given["page"]].failed_at:
            raise ValueError(_NOT_DONE.format("the step before it had failed"))

    def apply(self, given: Input) -> None:
        """Give input to the part, figure or control that it names."""
        kind, name = given["kind"], given["name"]
        model = self.document.get_model_by_id(given["model"])
        if model is None or (kind == "part" and model.id not in self.parts):
            raise ValueError(_NOT_DONE.format("what it was aimed at had gone from the view"))
        if kind == "part":
            self.parts[model.id].inputs[name](given["values"])
        elif kind == "gesture":
            if isinstance(model, models.Plot) and given["picture"] != sendable(model.tags):
                raise ValueError(_NOT_DONE.format("the figure had changed before it arrived"))
            self.document.callbacks.trigger_event(_GESTURES[name](model, **given["values"]))
        elif (model.id, name) in self.controls:
            setattr(model, name, given["value"])
