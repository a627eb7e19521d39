"""Python's end of the link: it holds a view's figures, and answers the pages that show them."""

import json
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import bokeh
from bokeh import events, models
from bokeh.document import Document
from bokeh.settings import settings

from .frames import packed, sendable
from .inputs import Inbox, Input, Outdated, Turns, remember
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
_BOKEH_FILES = ("bokeh", "bokeh-widgets", "bokeh-tables")
_NOT_DONE = "Your last input was not applied, because"
_MISSED = f"{_NOT_DONE} the result or the pick had changed elsewhere. Look again, and repeat it."
_GONE = f"{_NOT_DONE} what it was aimed at had gone from the view. Look again, and repeat it."
_REDRAWN = f"{_NOT_DONE} the figure had changed before it arrived. Look again, and repeat it."


class Link:
    """Sends numbered frames of changes to every page, and applies each page's numbered inputs.

    A page that is new, or has missed a frame, says hello and gets the whole present view.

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
    on_key : callable
        Takes the name of a key.
    around_input : callable
        Takes a function that applies one input; it calls that, and reports what it raises.
    """

    def __init__(self, turns: Turns, shell: Mapping[str, Any]) -> None:
        self.turns, self.shell = turns, shell
        self.document = Document()
        self.parts: dict[str, Part] = {}
        self.controls: set[tuple[str, str]] = set()
        self.on_key: Callable[[str], None] = lambda key: None
        self.around_input: Callable[[Callable[[], None]], None] = lambda apply: None
        self._channels: weakref.WeakSet[Any] = weakref.WeakSet()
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
        with self.turns.turn(page):
            inbox = self._inboxes.get(page) or Inbox(int(message["answered"]))
            remember(self._inboxes, page, inbox)
            for each in inbox.due(message["inputs"]):
                self.around_input(lambda each=each: self._apply(each, page))  # type: ignore[misc]
            self._news["answered"] = self._news.get("answered", {}) | {page: inbox.n_taken}
        if "hello" in message:
            with self.turns.turn():
                self._channels.add(channel)
                needs_bokeh = message["hello"] != bokeh.__version__
                channel.send_frame(self.greeting(page, needs_bokeh=needs_bokeh))

    def greeting(self, page: str, *, needs_bokeh: bool) -> bytes:
        """Return the frame that holds the whole present view."""
        folder = Path(settings.bokehjs_path()) / "js"
        files = [folder / f"{name}.min.js" for name in _BOKEH_FILES if needs_bokeh]
        with self.turns.turn():
            self.send_changes()
            whole = self._frame({key: part.whole() for key, part in self.parts.items()}) | {
                "to": page,
                "answered": {page: self._inboxes.get(page, Inbox()).n_taken},
                "shell": self.shell,
                "bokeh": [file.read_text(encoding="utf-8") for file in files],
                "document": self.document.to_json().content,
            }
            return packed(whole)

    def announce(self, refusal: str) -> None:
        """Have pages show why input was refused, for longer than the status line would."""
        self._news["refusal"] = refusal

    def send_changes(self) -> None:
        """Send one frame with all that has changed, if anything has."""
        changes, self._changes = list(self._changes.values()), {}
        frame, self._news = self._news, {}
        parts = {key: new for key, part in self.parts.items() if (new := part.take_changes())}
        now = self.turns.drawn_revision, list(self.parts)
        if self._channels and (changes or frame or parts or now != self._sent):
            self._n_frames += 1
            content = packed(self._frame(parts) | frame | patch_for(self.document, changes))
            for channel in list(self._channels):
                channel.send_frame(content)
        self._sent = now

    def _frame(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        counts = {"number": self._n_frames, "revision": self.turns.drawn_revision}
        return counts | {"parts": {key: parts.get(key) for key in self.parts}}

    def _collect(self, change: Any) -> None:
        if change.kind in ("ModelChanged", "ColumnDataChanged"):
            key = change.model.id, change.attr, str(getattr(change, "cols", None))
            self._changes.pop(key, None)
            self._changes[key] = change
        elif change.kind in ("ColumnsStreamed", "ColumnsPatched"):
            self._changes[id(change)] = change

    def _apply(self, given: Input, page: str) -> None:
        kind, name = given["kind"], given["name"]
        model = self.document.get_model_by_id(given.get("model"))
        # A value or a zoom means the same whatever else has happened.
        is_absolute = kind == "value" or (kind == "gesture" and name in ("rangesupdate", "reset"))
        if not is_absolute and self.turns.has_missed_a_change(page, given["seen"]):
            raise Missed(_MISSED)
        if kind == "key":
            self.on_key(name)
        elif model is None or (kind == "part" and model.id not in self.parts):
            raise Outdated(_GONE)
        elif kind == "part":
            self.parts[model.id].inputs[name](given["values"])
        elif kind == "gesture":
            if isinstance(model, models.Plot) and given["picture"] != sendable(model.tags):
                raise Outdated(_REDRAWN)
            self.document.callbacks.trigger_event(_GESTURES[name](model, **given["values"]))
        elif (model.id, name) in self.controls:
            setattr(model, name, given["value"])


class Missed(Outdated):
    """Input came from a page that had not yet shown a change made elsewhere."""
