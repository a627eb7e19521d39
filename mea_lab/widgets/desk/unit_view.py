"""Picking, ordering and tagging units: what the desk and the table beside other pages share."""

import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..linked import LinkedView
from ..state.shared import State
from .order import DOUBT, Order, stepped

Actions = dict[str, Callable[..., None]]

_ORDERS: "weakref.WeakKeyDictionary[State, Order]" = weakref.WeakKeyDictionary()


class UnitView(LinkedView):
    """A view with the table of units. Each gesture says what is meant, and is resolved in order."""

    @property
    def _order(self) -> Order:
        """The order of the units, the same in all views of the state."""
        if self.state not in _ORDERS:
            _ORDERS[self.state] = Order()
        _ORDERS[self.state].follow(self._result, self._table)
        return _ORDERS[self.state]

    @property
    def _table(self) -> pd.DataFrame:
        return self.state.readings.of_units.table

    @property
    def _picked(self) -> list[int]:
        return [unit for unit in self.state.units if unit in self._table.index]

    def _table_inputs(self) -> Actions:
        return {"pick": self._pick, "order": self._order_by, "tag": self._tag}

    def _table_keys(self) -> Actions:
        return {
            "down": partial(self._walk, 1),
            "up": partial(self._walk, -1),
            "shift+down": partial(self._walk, 1, add=True),
            "shift+up": partial(self._walk, -1, add=True),
            "home": lambda: self.state.pick(self._order.units[:1]),
            "end": lambda: self.state.pick(self._order.units[-1:]),
            "alt+g": partial(self._tag, "good"),
            "alt+m": partial(self._tag, "multi-unit"),
            "alt+n": partial(self._tag, "noise"),
            "alt+u": partial(self._tag, None),
            "d": partial(self._order_by, DOUBT),
        }

    def _picks(self) -> dict[str, Any]:
        """Return the picked units, and the tag that they all have, if any."""
        tags = set(map(self._result.tags.get, self._picked))
        return {"picked": self._picked, "tag": tags.pop() if len(tags) == 1 else None}

    def _pick(self, unit: int, add: bool = False) -> None:
        self.state.pick((toggled(self._picked, unit) or [unit]) if add else [unit])

    def _walk(self, step: int, *, add: bool = False) -> None:
        if not self._order.units:
            raise ValueError("There is no unit to pick.")
        unit = stepped(self._order.units, self._picked, step)
        self.state.pick(dict.fromkeys([*self._picked, unit]) if add else [unit])

    def _order_by(self, column: str) -> None:
        self._order.by(column, self._table)
        if column == DOUBT:
            self.state.pick(self._order.units[:1])

    def _tag(self, tag: str | None) -> None:
        if not self._picked:
            raise ValueError("No unit is picked. Click one in the table, or press ↓.")
        sorting = self._result
        for unit in self._picked:
            sorting = sorting if sorting.tags.get(unit) == tag else sorting.tag(unit, tag)
        if sorting is not self._result:
            self.state.sorting = sorting
        else:
            self._say(f"Unit {self._picked[0]} {f'is tagged {tag}' if tag else 'has no tag'}.")


def page_files(*names: str) -> list[Path]:
    """Return the scripts and styles of the lists, followed by the named ones."""
    return [Path(__file__).with_name("page") / name for name in ("lists.js", "lists.css", *names)]


def toggled(units: list[int], unit: int) -> list[int]:
    """Return the units without `unit` if it is among them, and otherwise with it."""
    return [each for each in units if each != unit] if unit in units else [*units, unit]
