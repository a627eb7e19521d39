"""What the views read off a result. Each is computed when first asked for, and once."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...metrics.comparison import Comparison, compare
from ...metrics.electrodes import electrode_table
from ...metrics.quality import unit_table
from .feature_space import feature_table

_TABLES_KEPT = 8


class SpikeReadings:
    """What depends on the cut-outs alone, and so outlasts edits."""

    def __init__(self, spikes: Spikes) -> None:
        self.spikes = spikes
        self._tables: list[tuple[Any, int, pd.DataFrame]] = []

    @cached_property
    def electrodes(self) -> pd.DataFrame:
        """One row an electrode."""
        return electrode_table(self.spikes)

    def group_of(self, electrode: str) -> int | None:
        """Return the group from which most of an electrode's spikes were cut, if it is in any."""
        channel = self.spikes.channel_names.index(electrode)
        groups = self.spikes.group_index[self._channels == channel]
        if len(groups):
            return int(np.bincount(groups).argmax())
        return next((g for g, group in enumerate(self.spikes.groups) if channel in group), None)

    def features(self, extractor: Any, group: int) -> pd.DataFrame:
        """Return the `feature_table` of a group."""
        for its_extractor, its_group, table in self._tables:
            if its_extractor == extractor and its_group == group:
                return table
        table = feature_table(self.spikes, extractor, group=group)
        self._tables = [(extractor, group, table), *self._tables][:_TABLES_KEPT]
        return table

    @cached_property
    def _channels(self) -> Array:
        return self.spikes._peak_channels()[0]


class UnitReadings:
    """What depends on the labels."""

    def __init__(self, sorting: Sorting, truth: Sorting | None) -> None:
        self.sorting, self.truth = sorting, truth

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a unit."""
        return unit_table(self.sorting)

    @cached_property
    def comparison(self) -> Comparison | None:
        """The score, where there is truth with a unit in it."""
        if self.truth is None or not len(self.truth.unit_ids):
            return None
        return compare(self.sorting, self.truth)

    def on(self, electrodes: list[str]) -> list[int]:
        """Return the units that are largest on, or cut from the same bundle as, the electrodes."""
        spikes = self.sorting.spikes
        if spikes is None or len(spikes.groups) == 1:
            return self.table.index.tolist()
        bundles = [{spikes.channel_names[channel] for channel in group} for group in spikes.groups]
        names = set(electrodes)
        for electrode in electrodes:
            holding = [bundle for bundle in bundles if electrode in bundle]
            names |= holding[0] if len(holding) == 1 else set()
        return self.table.index[self.table["electrode"].isin(names)].tolist()
