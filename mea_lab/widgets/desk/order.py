"""The order in which the desk lists the units, and walks through them."""

import numpy as np
import pandas as pd
import param

from ...core.sorting import Sorting
from ...metrics.verdicts import VERDICTS
from ..state.history import same_start

DOUBT = "verdict"
_LARGEST_FIRST = ("count", "rate_hz", "snr", "refractory_violations")


class Order(param.Parameterized):
    """Units sorted by a column of the unit table.

    An edit does not sort them again: a new unit takes the place of the one that it came from, so
    that whoever works down the list neither skips a unit nor is thrown to its end.

    Attributes
    ----------
    units : list of int
    column : str
    is_reversed : bool
    """

    n_changes = param.Integer(doc="How often the user has sorted it, for the views to watch.")

    def __init__(self) -> None:
        super().__init__()
        self.units: list[int] = []
        self.column, self.is_reversed = "unit", False
        self._places: dict[int, int] = {}
        self._sorting: Sorting | None = None

    def is_exact(self, table: pd.DataFrame) -> bool:
        """Return whether the units still stand as the column would sort them."""
        return self.units == self._sorted(table)

    def by(self, column: str, table: pd.DataFrame) -> None:
        """Sort by a column; if they are so already, the other way round."""
        self.is_reversed = column == self.column and self.is_exact(table) and not self.is_reversed
        self.column = column
        self._sort(table)
        self.n_changes += 1

    def follow(self, sorting: Sorting, table: pd.DataFrame) -> None:
        """Bring the list up to date with a result."""
        before, self._sorting = self._sorting, sorting
        if before is None or not same_start(before, sorting):
            self._sort(table)
        elif before.labels is not sorting.labels:
            places, present = self._places, sorting.unit_ids.tolist()
            for unit in set(present) - set(self.units):
                if unit not in places or len(sorting.edits) > len(before.edits):  # not by an undo
                    parents = np.unique(before.labels[sorting.labels == unit]).tolist()
                    places[unit] = min(places.get(parent, len(places)) for parent in parents)
            # A new unit stands ahead of what is left of its parent, which Down then comes to.
            self.units = sorted(present, key=lambda unit: (places[unit], -unit))

    def _sort(self, table: pd.DataFrame) -> None:
        self.units = self._sorted(table)
        self._places = {unit: place for place, unit in enumerate(self.units)}

    def _sorted(self, table: pd.DataFrame) -> list[int]:
        rows = table.reset_index()
        rows[DOUBT] = rows[DOUBT].map(VERDICTS.index)
        columns = [DOUBT, "isolation"] if self.column == DOUBT else [self.column]
        rises = (self.column not in _LARGEST_FIRST) != self.is_reversed
        return rows.sort_values(columns, ascending=rises, kind="stable")["unit"].tolist()


def stepped(units: list[int], present: list[int], step: int) -> int:
    """Return the unit `step` places on from the last of `present`, stopping at the ends."""
    places = [units.index(unit) for unit in present if unit in units]
    if not places:
        return units[0]
    return units[int(np.clip(places[-1] + step, 0, len(units) - 1))]
