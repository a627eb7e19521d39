"""What an edit did, in words."""

import numpy as np

from ...core.arrays import Array
from ...core.curation import UNASSIGNED
from ...core.display import counted, shortened
from ...core.sorting import Sorting


def in_words(before: Sorting, after: Sorting) -> str:
    """Return how two results of one sort differ: in their spikes, or else in their tags."""
    if before.labels is not after.labels and (moved := before.labels != after.labels).any():
        source, target = _named(before.labels[moved]), _named(after.labels[moved])
        return f"{counted(int(moved.sum()), 'spike')} went from {source} to {target}."
    tags = after.tags
    changed = sorted({unit for unit, _ in before.tags.items() ^ tags.items()})
    states = {unit: f"is tagged {tags[unit]}" for unit in tags}
    return " ".join(f"Unit {unit} {states.get(unit, 'has no tag')}." for unit in changed[:3])


def lapsed_tags(before: Sorting, after: Sorting) -> str:
    """Return which tags an edit has ended by moving spikes, or ""."""
    kept = before.tags if before.labels is after.labels else after.tags
    lapsed = [f"{unit} ({tag})" for unit, tag in before.tags.items() if unit not in kept]
    return f"That ended the tag of unit {shortened(lapsed)}. Tag again." if lapsed else ""


def _named(labels: Array) -> str:
    units = [unit for unit in np.unique(labels).tolist() if unit != UNASSIGNED]
    names = [f"unit{'s' * (len(units) > 1)} {shortened(units)}"] * bool(units)
    return " and ".join(names + ["no unit"] * (UNASSIGNED in labels))
