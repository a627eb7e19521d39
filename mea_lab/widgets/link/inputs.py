"""Input in order, once, one at a time, and only from a page that saw the present state."""

import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

Input = dict[str, Any]

_MOST_AUTHORS = 64


class Outdated(ValueError):
    """Input was aimed at something that has changed since. What was entered blind after it goes."""


class Turns:
    """The lock around one state and its views, and the count of the changes to that state.

    A notebook runs input on another thread than its cells, and a sort ends on a third.

    Attributes
    ----------
    revision : int
        Rises with every change.
    drawn_revision : int
        The revision at the end of the last turn, when all views were up to date.
    links : WeakSet of Link
        Each sends what has changed when a turn ends.
    """

    def __init__(self) -> None:
        self.revision = self.drawn_revision = 0
        self.links: weakref.WeakSet[Any] = weakref.WeakSet()
        self._lock, self._depth = threading.RLock(), 0
        self._author: str | None = None
        self._last_changes: dict[str | None, int] = {}

    @contextmanager
    def turn(self, page: str | None = None) -> Iterator[None]:
        """Hold the lock. Changes inside count as those of `page`, or of the turn around it."""
        with self._lock:
            outer, self._author = self._author, page or self._author
            self._depth += 1
            try:
                yield
            finally:
                self._author = outer
                self._depth -= 1
                if not self._depth:
                    self.drawn_revision = self.revision
                    for link in list(self.links):
                        link.send_changes()

    def look(self) -> Any:
        """Hold the lock to read or to report, which is no change."""
        return self.turn()

    def note_change(self, *, foreseen: bool = True) -> None:
        """Count a change. One that is not `foreseen` surprises even the page that caused it."""
        with self.turn():
            self.revision += 1
            remember(self._last_changes, self._author if foreseen else None, self.revision)

    def has_missed_a_change(self, page: str, seen: int) -> bool:
        """Return whether anything but the page's own input has acted since the revision `seen`."""
        return any(last > seen for author, last in self._last_changes.items() if author != page)


class TakesTurns:
    """Makes setting a public attribute, with all that watches it, one turn."""

    _turns: Turns

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or "_turns" not in vars(self):
            super().__setattr__(name, value)
        else:
            with self._turns.turn():
                super().__setattr__(name, value)


class Inbox:
    """One page's input. It may arrive twice or out of order, and leaves once and in order."""

    def __init__(self, n_taken: int = 0) -> None:
        self.n_taken = n_taken
        self._early: dict[int, Input] = {}

    def due(self, arrived: Iterable[Input]) -> Iterator[Input]:
        """Yield the inputs whose turn has come."""
        self._early |= {each["number"]: each for each in arrived if each["number"] > self.n_taken}
        while self.n_taken + 1 in self._early:
            self.n_taken += 1
            yield self._early.pop(self.n_taken)


def remember(recent: dict[Any, Any], key: Any, value: Any, most: int = _MOST_AUTHORS) -> None:
    """Put a value last in a dict, and drop the oldest beyond `most`."""
    recent.pop(key, None)
    recent[key] = value
    while len(recent) > most:
        del recent[next(iter(recent))]
