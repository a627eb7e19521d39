"""Every result that a view has had, for undo and redo."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...core.curation import Edit
from ...core.origin import origin_of
from ...core.sorting import Sorting

_HELD_BYTES = 200_000_000  # of the labels of past steps; older ones are made again from their edits


def same_start(one: Sorting, other: Sorting) -> bool:
    """Return whether two results differ by edits alone."""
    return one.initial_labels is other.initial_labels and one.spikes is other.spikes


@dataclass(frozen=True, eq=False)
class Step:
    """A result, and the settings that made it. `edits`, if given, replace those of `sorting`."""

    sorting: Sorting
    request: Mapping[str, Any]
    edits: tuple[Edit, ...] | None = None

    def __post_init__(self) -> None:
        origin_of(self.sorting)  # before any edit, so that the code can start from here

    def edited(self, sorting: Sorting) -> "Step":
        """Return the step for a Sorting that differs from this one by edits."""
        return Step(sorting, self.request)


class History:
    """Steps before, at and after the present one."""

    def __init__(self) -> None:
        self.past: list[Step] = []
        self.present: Step | None = None
        self.future: list[Step] = []

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier step, or an edit that came with a saved Sorting."""
        return bool(self.past or (self.present and self.present.sorting.edits))

    def add(self, step: Step) -> None:
        """Make a step the present one."""
        self.past += [self.present] if self.present else []
        self.present, self.future = step, []
        place = len(self.past) - 2 - _HELD_BYTES // max(1, step.sorting.labels.nbytes)
        if place > 0 and (old := self.past[place]).edits is None:
            first = next(s.sorting for s in self.past if same_start(s.sorting, old.sorting))
            self.past[place] = Step(first, old.request, old.sorting.edits)

    def undo(self) -> Step:
        """Go back one step, and return it."""
        if self.present is None or not self.can_undo:
            raise ValueError("There is nothing to undo.")
        self.future.append(step := self.present)
        if not self.past:
            self.past.append(step.edited(step.sorting.undo()))
        step = self.past.pop()
        if step.edits is not None:
            step = step.edited(step.sorting._with_edits(step.edits))
        self.present = step
        return step

    def redo(self) -> Step:
        """Go forward one step, and return it."""
        if self.present is None or not self.future:
            raise ValueError("There is nothing to redo.")
        self.past.append(self.present)
        self.present = self.future.pop()
        return self.present
