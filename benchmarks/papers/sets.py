"""The labelled public cut-outs on which several papers' methods are scored."""

from typing import NamedTuple

import mea_lab as ml
from mea_lab.core.arrays import Array

from ..cutouts import OTHER_SETS, labelled_sets


class Labelled(NamedTuple):
    """Cut-outs, and the true unit of each; -1 is a detection that is no spike."""

    spikes: ml.Spikes
    true: Array

    @property
    def n_units(self) -> int:
        """The number of true units."""
        return len(set(self.true.tolist()) - {-1})

    def true_spikes(self) -> "Labelled":
        """Return the set without the detections that are no spike."""
        return Labelled(self.spikes.select(self.true >= 0), self.true[self.true >= 0])


def quiroga_sets() -> dict[str, Labelled]:
    """Return the 16 Quiroga sets."""
    loaded = {name: ml.datasets.quiroga_cutouts(name) for name in ml.datasets.QUIROGA_SETS}
    return {name: Labelled(spikes, truth.labels) for name, (spikes, truth) in loaded.items()}


def other_sets() -> dict[str, Labelled]:
    """Return those of the Pedreira and Martinez sets that are at hand."""
    found = labelled_sets()
    return {name: Labelled(*found[name][0]) for name in OTHER_SETS if name in found}
