"""Input in order, once, one at a time, and only from a page that saw the present state."""

import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

Input = dict[str, Any]


class Turns:
    """The lock around one state and its views, and the record of who has held it.

    A notebook runs input on another thread than its cells, and a sort ends on a third. Nothing
    changes outside a turn, and every turn counts as a change, whatever it did. So a page that has
    drawn all turns but its own knows everything that decides what its input will hit.

    Attributes
    ----------
    n_turns : int
    drawn_revision : int
        The `tick` at which the lock was last let go, when all views were up to date.
    links : WeakSet of Link
        Each sends what has changed when the lock is let go.
    """

    def __init__(self) -> None:
        self.n_turns = self.drawn_revision = self._revision = 0
        self.links: weakref.WeakSet[Any] = weakref.WeakSet()
        self._lock, self._depth, self._is_in_turn = threading.RLock(), 0, False
        self._last_turns: dict[str | None, int] = {}

    @contextmanager
    def turn(self, page: str | None = None) -> Iterator[None]:
        """Hold the lock to change something, for a page's input or as part of the turn around."""
        with self.look():
            is_inner, self._is_in_turn = self._is_in_turn, True
            if not is_inner:
                self.n_turns += 1
                remember(self._last_turns, page, self.tick(), most=2)
            try:
                yield
            finally:
                self._is_in_turn = is_inner

    @contextmanager
    def look(self) -> Iterator[None]:
        """Hold the lock only to read or to report, which outdates no input."""
        with self._lock:
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                if not self._depth:
                    self.drawn_revision = self._revision
                    for link in list(self.links):
                        link.send_changes()

    def tick(self) -> int:
        """Return a revision that no page has seen yet."""
        self._revision += 1
        return self._revision

    def has_missed_a_turn(self, page: str, seen: int) -> bool:
        """Return whether anything but the page's own input has acted since the revision `seen`."""
        return any(last > seen for author, last in self._last_turns.items() if author != page)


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
        self.failed_at = 0  # the revision that tells of its last input that failed
        self._early: dict[int, Input] = {}

    def due(self, arrived: Iterable[Input]) -> Iterator[Input]:
        """Yield the inputs whose turn has come."""
        self._early |= {each["number"]: each for each in arrived if each["number"] > self.n_taken}
        while self.n_taken + 1 in self._early:
            self.n_taken += 1
            yield self._early.pop(self.n_taken)


def remember(recent: dict[Any, Any], key: Any, value: Any, most: int = 64) -> None:
    """Put a value last in a dict, and drop the oldest beyond `most`."""
    recent.pop(key, None)
    recent[key] = value
    while len(recent) > most:
        del recent[next(iter(recent))]
