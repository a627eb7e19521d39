"""Which spikes lie on the desk, and in which colours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...metrics.evidence.similar import Evidence, Group, Pair
from ...plots.style import PALETTE, unit_color

MOST_SHOWN = 4
CUT = "cut"
# Of the palette's colours in turn. Two of one hue are hard to tell apart where they overlap.
_HUES = dict(zip(PALETTE, "bogpbobgpgpo", strict=True))


@dataclass(frozen=True, eq=False)
class Shown:
    """A unit, what a cut leaves of one, or the cut itself, whose `unit` is None."""

    unit: int | None
    group: Group
    colour: str

    @property
    def name(self) -> str:
        """What it is called in a picture."""
        return CUT if self.unit is None else str(self.unit)


class Focus:
    """The picked units, those that they are compared with, and the spikes about to be cut off.

    Parameters
    ----------
    evidence : Evidence
    picked : list of int
        At least one unit. The first leads: the similar units are its.
    chosen : list of int
        Similar units that the user has chosen. Without any, the most similar is shown.
    selection : ndarray of int, shape (n,)
        Those of these spikes that belong to the picked units are the cut.
    """

    def __init__(
        self, evidence: Evidence, picked: list[int], chosen: list[int], selection: Array
    ) -> None:
        self.evidence, self.sorting = evidence, evidence.sorting
        self.picked, self.chosen = picked, chosen
        self.lead = evidence.group(picked[0])
        self.similar = evidence.similar(picked[0])
        self.cut = selection[np.isin(self.sorting.labels[selection], picked)]
        self.units = [*picked, *(chosen or self._offered())][:MOST_SHOWN]
        self.colours = _contrasting([*self.units, None])

    @cached_property
    def whole(self) -> list[Shown]:
        """The units that are drawn, as they are without the cut."""
        return [Shown(unit, self.evidence.group(unit), self.colours[unit]) for unit in self.units]

    @cached_property
    def shown(self) -> list[Shown]:
        """The units as the cut would leave them, and the cut."""
        if not len(self.cut):
            return self.whole
        rests = [self._rest(each) for each in self.whole if each.unit in self.picked]
        cut = Shown(None, Group(self.sorting, self.cut), self.colours[None])
        chosen = [each for each in self.whole if each.unit in self.chosen]
        return [*[rest for rest in rests if len(rest.group)], cut, *chosen]

    @cached_property
    def pair(self) -> Pair | None:
        """The evidence on the first two of `shown`."""
        if len(self.shown) < 2:
            return None
        if len(self.cut):
            return self.evidence.compare(self.shown[0].group, self.shown[1].group)
        return self.evidence.pair(*self.units[:2])

    @property
    def picked_rows(self) -> Array:
        """The indices of all spikes of the picked units."""
        return np.concatenate([self.evidence.group(unit).rows for unit in self.picked])

    def colour(self, unit: int) -> str:
        """Return the colour of any unit on the desk."""
        return self.colours.get(unit) or unit_color(unit)

    def _offered(self) -> list[int]:
        """Return the most similar unit, unless it is merely the nearest."""
        best = list(self.similar.items())[: len(self.picked) == 1]
        return [unit for unit, pair in best if pair.is_worth_a_look]

    def _rest(self, unit: Shown) -> Shown:
        rows = np.setdiff1d(unit.group.rows, self.cut, assume_unique=True)
        return Shown(unit.unit, Group(self.sorting, rows), unit.colour)


def _contrasting(units: list[int | None]) -> dict[int | None, str]:
    """Give each unit its own colour, unless one before it has that hue."""
    colours: dict[int | None, str] = {}
    for unit in units:
        taken = list(colours.values())
        wishes = [*([] if unit is None else [unit_color(unit)]), PALETTE[5], *PALETTE]
        new_hue = [wish for wish in wishes if _HUES[wish] not in map(_HUES.get, taken)]
        colours[unit] = (new_hue or [wish for wish in wishes if wish not in taken])[0]
    return colours
