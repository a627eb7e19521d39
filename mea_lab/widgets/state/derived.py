"""What the views read off a result. Each is computed when first asked for, and once."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...core.timeline import rates_hz, whole_session
from ...detect.extraction import detect_spikes
from ...detect.settings import Detection
from ...methods.dispatch import default_detection
from ...metrics.comparison import Comparison, compare
from ...metrics.electrodes import electrode_table
from ...metrics.quality import Survey
from .feature_space import feature_table
from .history import same_start
from .values import NO_SPIKES, Values

_TABLES_KEPT = 8


class Readings:
    """All that the views read off one state. Reading never sorts.

    Attributes
    ----------
    detected_without : list of str
        The electrodes that were left out when spikes were detected before any sort.
    """

    def __init__(self, state: Values) -> None:
        self._state = state
        self._of_spikes: SpikeReadings | None = None
        self._of_units: UnitReadings | None = None
        self._detected: Spikes | None = None
        self.detected_without: list[str] = []

    @property
    def result(self) -> Sorting:
        """The present result."""
        if self._state.sorting is None:
            raise ValueError("Nothing has been sorted yet. Call state.sort() first.")
        return self._state.sorting

    @property
    def cutouts(self) -> Spikes:
        """Its cut-outs."""
        if (spikes := self.result.spikes) is None:
            raise ValueError(
                "This sorting holds no cut-outs to take features from. Give it some: "
                "ml.Sorting(times, labels, spikes=cut_outs)."
            )
        return spikes

    @property
    def detection(self) -> Detection:
        """The detection options that the next sort would use."""
        state = self._state
        base = default_detection(state.method) if isinstance(state.method, str) else Detection()
        changes = {
            name: value
            for name, value in state.options.items()
            if name in vars(base) and not is_left_to_the_method(name, value)
        }
        return replace(replace(base, **changes), exclude=list(state.excluded))

    @property
    def of_units(self) -> UnitReadings:
        """Readings of the result's labels."""
        if self._of_units is None or self._of_units.sorting is not self.result:
            self._of_units = UnitReadings(self.result, self._state.truth, self._of_units)
        return self._of_units

    @property
    def of_spikes(self) -> SpikeReadings | None:
        """Readings of the result's cut-outs; before any sort, of those that detection finds."""
        state = self._state
        if state.sorting is not None:
            spikes = state.sorting.spikes
        elif isinstance(state.source, Spikes) or state.source is None:
            spikes = state.source
        else:
            if self._detected is None:
                self.detected_without = list(state.excluded)
                self._detected = detect_spikes(state.source, **asdict(self.detection))
            spikes = self._detected
        if spikes is None:
            return None
        if self._of_spikes is None or self._of_spikes.spikes is not spikes:
            self._of_spikes = SpikeReadings(spikes)
        return self._of_spikes

    @property
    def electrodes(self) -> pd.DataFrame | None:
        """One row an electrode, also for a list of spikes; None where electrodes are unknown."""
        if readings := self.of_spikes:
            return readings.electrodes
        return None if self.result.electrodes is None else self.of_units.electrodes

    @property
    def group(self) -> int | None:
        """The group of electrodes that the one shown belongs to."""
        readings, electrode = self.of_spikes, self._state.electrode
        return readings.group_of(electrode) if readings and electrode else None

    @property
    def features(self) -> pd.DataFrame:
        """The features of the spikes of the electrode shown; empty if it has none."""
        readings, group = self.of_spikes, self.group
        if readings is None or group is None:
            return pd.DataFrame(index=NO_SPIKES)
        return readings.features(self._state.extractor, group)

    @property
    def axes(self) -> list[str]:
        """The features along x and y, or [] where there are none."""
        state, names = self._state, list(self.features.columns)
        if not names:
            return []
        x = state.x if state.x in names else names[0]
        y = state.y if state.y in names else next((name for name in names if name != x), x)
        return [str(x), str(y)]

    @property
    def busiest_electrode(self) -> str:
        """The electrode with the most units, or else the most spikes."""
        homes = [] if self._state.sorting is None else self.of_units.table["electrode"]
        if any(homes):
            return str(pd.Series(homes).mode()[0])
        table = self.electrodes
        return self._state.channel_names[0] if table is None else str(table["spikes"].idxmax())


def is_left_to_the_method(name: str, value: Any) -> bool:
    """Return whether an option is a threshold of "auto", which only some methods know."""
    return name in ("threshold", "upper_threshold") and isinstance(value, str)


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
        groups = self.spikes.group_index[self.spikes._electrodes == channel]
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


class UnitReadings:
    """What depends on the labels."""

    def __init__(
        self, sorting: Sorting, truth: Sorting | None, before: UnitReadings | None
    ) -> None:
        self.sorting, self.truth = sorting, truth
        self._survey: Survey | None = None  # of this result, or of the last that had one
        if before and same_start(before.sorting, sorting):
            self._survey = before._survey
            if before.sorting.labels is sorting.labels:  # only tags differ
                vars(self).update(vars(before) | vars(self))
            if "table" in vars(self):
                tags = sorting.tags
                self.table = self.table.assign(tag=[tags.get(u, "") for u in self.table.index])

    @cached_property
    def electrodes(self) -> pd.DataFrame:
        """What `electrode_table` would say, for a result that has electrodes but no cut-outs."""
        sorting, names = self.sorting, self.sorting.channel_names
        counts = np.bincount(np.asarray(sorting.electrodes), minlength=len(names))
        times = sorting.times[np.argsort(np.asarray(sorting.electrodes), kind="stable")]
        trains = np.split(times, np.cumsum(counts)[:-1])
        rates = rates_hz(trains, range(len(names)), whole_session(sorting), sorting.bad_stretches)
        columns = {"spikes": counts, "rate_hz": rates}
        table = pd.DataFrame(columns, index=pd.Index(names, name="electrode"))
        return table.assign(noise=np.nan, amplitude=np.nan)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a unit."""
        self._survey = Survey(self.sorting, before=self._survey)
        return self._survey.table()

    @cached_property
    def comparison(self) -> Comparison | None:
        """The score, where there is truth with a unit in it."""
        if self.truth is None or not len(self.truth.unit_ids):
            return None
        return compare(self.sorting, self.truth)

    def on(self, electrodes: list[str]) -> list[int]:
        """Return the units that are largest on, or cut from the same bundle as, the electrodes."""
        spikes = self.sorting.spikes
        groups = () if spikes is None else spikes.groups
        if self.sorting.electrodes is None or len(groups) == 1:
            return self.table.index.tolist()
        bundles = [{self.sorting.channel_names[channel] for channel in group} for group in groups]
        names = set(electrodes)
        for electrode in electrodes:
            holding = [bundle for bundle in bundles if electrode in bundle]
            names |= holding[0] if len(holding) == 1 else set()
        return self.table.index[self.table["electrode"].isin(names)].tolist()
