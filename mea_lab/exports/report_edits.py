"""The log of edits in words, for the HTML report."""

from collections.abc import Iterator

import numpy as np

from ..core.curation import UNASSIGNED, Curated, Edit
from ..core.display import counted, shortened
from ..core.sorting import Sorting


def edits_in_words(sorting: Sorting) -> Iterator[str]:
    """Yield a sentence for each edit, with the units as they were numbered then."""
    before = Curated.start(sorting.initial_labels)
    for edit in sorting.edits:
        after = before.after(edit)
        yield _sentence(edit, before, _named(list(range(before.next_id, after.next_id))))
        before = after


def _sentence(edit: Edit, before: Curated, made: str) -> str:
    units = _named(list(edit.units))
    if edit.action == "tag":
        return f"Tagged {units} as {edit.tag}." if edit.tag else f"Cleared the tag of {units}."
    if edit.action == "merge":
        return f"Merged {units} into {made}."
    sources = _named(np.unique(before.labels[edit.spikes]).tolist())
    spikes = counted(len(edit.spikes), "spike")
    if edit.action == "assign":
        return f"Moved {spikes} from {sources} to {units}."
    return f"Made {made} of {spikes} from {sources}."


def _named(units: list[int]) -> str:
    real = [unit for unit in units if unit != UNASSIGNED]
    names = [f"unit{'s' * (len(real) > 1)} {shortened(real)}"] if real else []
    return " and ".join(names + ["the unassigned"] * (UNASSIGNED in units))
