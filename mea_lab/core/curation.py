"""Edits made by hand: a log that turns a method's labels into the present ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from .arrays import Array, seal, whole_numbers
from .checks import check_choice
from .display import counted, shortened

UNASSIGNED = -1
MIN_SPIKES = 10  # fewer say too little about a shape or its spread to call them a unit
MAX_UNIT_ID = 100_000_000  # counting by id takes 8 bytes for every id up to the highest
EDITED_BEFORE = "This is part of a result whose units had been edited by hand."
TAGS = ("good", "multi-unit", "noise")
PHY_GROUPS = dict(zip(TAGS, ("good", "mua", "noise"), strict=True))  # also SpikeInterface's


@dataclass(frozen=True, eq=False)
class Edit:
    """One step of curation.

    Attributes
    ----------
    action : {"new_unit", "split", "assign", "merge", "tag"}
        The method of `Sorting` that made it.
    spikes : ndarray of int, shape (n,)
        Indices of the spikes that it moves.
    units : tuple of int
        The units merged, or the one that is assigned to or tagged.
    tag : str or None
        For "tag".
    origin : mapping
        How the spikes were picked, such as a lasso's polygon; plain JSON values. Replaying
        relies on `spikes` alone, so it never depends on features being computed the same way.
    keeps_good : bool
        "good" vouches for a unit's spikes, so it lapses when the unit loses or gains any. In files
        of format 1 it did not, and their edits have this set.
    """

    action: str
    spikes: Array = field(default_factory=lambda: np.empty(0, int))
    units: tuple[int, ...] = ()
    tag: str | None = None
    origin: Mapping[str, Any] = field(default_factory=dict)
    keeps_good: bool = False

    def __post_init__(self) -> None:
        check_choice("edit", self.action, ("new_unit", "split", "assign", "merge", "tag"))
        check_choice("tag", self.tag, (*TAGS, None))
        object.__setattr__(self, "spikes", whole_numbers("Spike indices", self.spikes))
        object.__setattr__(self, "units", tuple(int(unit) for unit in self.units))

    def __repr__(self) -> str:
        parts = [counted(len(self.spikes), "spike")] if len(self.spikes) else []
        parts += [f"unit {unit}" for unit in self.units] + ([self.tag] if self.tag else [])
        return f"<Edit {self.action}: {', '.join(parts)}>"


@dataclass(frozen=True)
class Curated:
    """Labels and tags after some edits. Ids below `next_id` are never given out again."""

    labels: Array
    unit_ids: Array
    tags: Mapping[int, str]
    next_id: int

    @classmethod
    def start(cls, labels: Array, edits: Iterable[Edit] = ()) -> "Curated":
        """Return the state after some edits of the labels that a method gave."""
        start = cls(labels, _units_of(labels), {}, int(labels.max(initial=UNASSIGNED)) + 1)
        return reduce(cls.after, edits, start)

    def after(self, edit: Edit) -> "Curated":
        """Return the state after one more edit."""
        self._check(edit)
        if edit.action == "tag":
            given = {**self.tags, edit.units[0]: edit.tag}
            return replace(self, tags={unit: tag for unit, tag in given.items() if tag})
        labels, next_id = self.labels.copy(), self.next_id
        if edit.action == "assign":
            labels[edit.spikes] = edit.units[0]
        elif edit.action == "split":
            parents, child = np.unique(labels[edit.spikes], return_inverse=True)
            labels[edit.spikes] = next_id + child
            next_id += len(parents)
        else:
            moved = np.isin(labels, edit.units) if edit.action == "merge" else edit.spikes
            labels[moved] = next_id
            next_id += 1
        unit_ids, changed = _units_of(labels), labels != self.labels
        touched = () if edit.keeps_good else np.union1d(labels[changed], self.labels[changed])
        tags = {
            unit: tag
            for unit, tag in self.tags.items()
            if unit in unit_ids and not (tag == "good" and unit in touched)
        }
        return Curated(seal(labels), unit_ids, tags, next_id)

    def _check(self, edit: Edit) -> None:
        for unit in edit.units:
            is_noise = edit.action == "assign" and unit == UNASSIGNED
            if not is_noise and unit not in self.unit_ids:
                present = shortened(self.unit_ids) or "none"
                raise ValueError(f"There is no unit {unit}. The units are: {present}.")
        if edit.action == "merge" and len(set(edit.units)) < 2:
            raise ValueError("Merging needs at least two different units.")
        if edit.action not in ("merge", "tag") and not len(edit.spikes):
            raise ValueError("No spikes were chosen. Choose at least one.")
        if np.any((edit.spikes < 0) | (edit.spikes >= len(self.labels))):
            raise ValueError(f"Spike indices must lie from 0 to {len(self.labels) - 1}.")


def _units_of(labels: Array) -> Array:
    is_used = np.zeros(labels.max(initial=UNASSIGNED) + 2, bool)
    is_used[labels] = True  # the last is for UNASSIGNED
    return seal(np.flatnonzero(is_used[:-1]))
