"""Which units are like a given one, and what speaks for or against merging them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, thinned
from ...core.curation import MIN_SPIKES
from ...core.sorting import Sorting
from ..isolation import d_prime
from ..waveforms import rows_by_unit
from .lags import Gap, coincidence, dead_time_ms, refractory_gap, takes_over, too_soon
from .shapes import Shape, likeness, on_channels

ONE_NEURON, TWICE, DRIFT, ONE_CLOUD, UNCLEAR, TWO_NEURONS = FINDINGS = (
    "one neuron", "duplicate", "drift?", "one cloud", "unclear", "distinct",
)  # fmt: skip
_LISTED = (4, 8)  # the fewest and the most
_MOST_SCREENED = 40
_MOST_COMPARED = 300  # spikes a unit
_ALIKE = 0.8  # a spike that shrinks to half its size is still this like its former self
_MANY_COINCIDE = 0.3
_FEW_VIOLATIONS = 0.01
_TOUCHING, _APART = 3.0, 4.0  # d′; one cloud cut in half gives about 2.3


@dataclass(frozen=True)
class Pair:
    """The evidence on whether two sets of spikes are one neuron's. What is unknown is NaN.

    Attributes
    ----------
    likeness : float
        Of their mean waveforms, 0 to 1.
    separation : float
        Of their clouds in standard deviations (d′).
    gap : Gap or None
    coincidence : float
        The share of the smaller set's spikes that the other has at the same moment.
    takes_over : bool
        Whether one starts to fire as the other stops.
    violations : (int, int, int) or None
        The intervals too short for a neuron in the first, the second, and both together.
    stays_refractory : bool
        Whether both together have few enough of those to pass for one neuron.
    """

    likeness: float
    separation: float
    gap: Gap | None = None
    coincidence: float = np.nan
    takes_over: bool = False
    violations: tuple[int, int, int] | None = None
    stays_refractory: bool = True

    @property
    def fire_regardless(self) -> bool:
        """Whether the two fire closer together than either does alone, or one neuron could."""
        if self.gap is None or self.violations is None:
            return False
        first, second, both = self.violations
        # Halving any train at random takes away about half of its violations.
        return both >= 3 + 3 * (first + second) and not self.gap.is_shared

    @property
    def is_worth_a_look(self) -> bool:
        """Whether the two have more in common than being near each other."""
        return self.likeness != 0 or self.finding == TWICE

    @property
    def finding(self) -> str:
        """What the evidence comes to: one of `FINDINGS`."""
        if self.coincidence >= _MANY_COINCIDE:
            return TWICE
        may_be_one = self.stays_refractory and not self.likeness < _ALIKE
        if may_be_one and self.gap and self.gap.is_shared:
            return ONE_NEURON
        if self.takes_over and self.likeness >= _ALIKE:
            return DRIFT
        if self.fire_regardless:
            return TWO_NEURONS
        if may_be_one and self.separation < _TOUCHING and not (self.gap and self.gap.is_filled):
            return ONE_CLOUD
        return TWO_NEURONS if self.separation >= _APART or self.likeness == 0 else UNCLEAR


class Group:
    """Some spikes of a sorting, such as a unit or a part of one, in the order of time."""

    def __init__(self, sorting: Sorting, rows: Array) -> None:
        self._spikes, self._electrodes = sorting.spikes, sorting._given_electrodes
        self.rows = rows[np.argsort(sorting.times[rows], kind="stable")]
        self.train = sorting.times[self.rows]

    @cached_property
    def shape(self) -> Shape | None:
        """The mean waveform, if there are cut-outs."""
        return None if self._spikes is None else Shape.of(self._spikes, self.rows)

    @cached_property
    def home(self) -> int | None:
        """The channel on which the spikes are largest, if that is known."""
        if self.shape is not None:
            return self.shape.home
        known = self._electrodes
        return None if known is None else int(np.bincount(known[self.rows]).argmax())

    def __len__(self) -> int:
        return len(self.rows)


class Evidence:
    """Compares the units of one sorting, and remembers what it has worked out.

    Of the evidence from `before` an edit, it keeps all that concerns untouched units.
    """

    def __init__(self, sorting: Sorting, before: "Evidence | None" = None) -> None:
        self.sorting, self.has_times = sorting, sorting.has_times
        self._rows: dict[int, Array] = rows_by_unit(sorting, before._rows if before else {})
        self._groups: dict[int, Group] = {}
        self._pairs: dict[tuple[int, int], Pair] = {}
        self._similar: dict[int, dict[int, Pair]] = {}
        if before is None:
            self._dead_ms = dead_time_ms(sorting) if self.has_times else np.nan
        else:
            self._dead_ms = before._dead_ms
            for unit, group in before._groups.items():
                if before._rows[unit] is self._rows.get(unit):
                    self._groups[unit] = group
            kept = self._groups.keys()
            self._pairs = {units: p for units, p in before._pairs.items() if kept >= set(units)}

    def group(self, unit: int) -> Group:
        """Return the spikes of a unit."""
        if unit not in self._groups:
            self._groups[unit] = Group(self.sorting, self._rows[unit])
        return self._groups[unit]

    def distances_um(self, unit: int, others: list[int]) -> Array:
        """Return how far the others' electrodes are from a unit's, shape (n,); NaN if unknown."""
        if (home := self.group(unit).home) is None:
            return np.full(len(others), np.nan)
        return self._distances_um(home, np.array([self.group(other).home for other in others], int))

    def similar(self, unit: int) -> dict[int, Pair]:
        """Return the units of its well that are most like a unit, the likeliest to merge first."""
        if unit not in self._similar:
            pairs = {other: self.pair(unit, other) for other in self._candidates(unit)}
            suspects = FINDINGS.index(UNCLEAR)
            rank = {other: min(FINDINGS.index(p.finding), suspects) for other, p in pairs.items()}
            self._similar[unit] = {
                other: pairs[other] for other in sorted(pairs, key=rank.__getitem__)
            }
        return self._similar[unit]

    def pair(self, unit: int, other: int) -> Pair:
        """Return the evidence on two units."""
        if (unit, other) not in self._pairs:
            self._pairs[unit, other] = self.compare(self.group(unit), self.group(other))
        return self._pairs[unit, other]

    def compare(self, one: Group, other: Group) -> Pair:
        """Return the evidence on any two sets of spikes."""
        waveforms = self._likeness(one, other), self._separation(one, other)
        if not self.has_times:
            return Pair(*waveforms)
        first, second = one.train, other.train
        joined = np.sort(np.concatenate([first, second]), kind="stable")
        a, b, both = (int(too_soon(train).sum()) for train in (first, second, joined))
        return Pair(
            *waveforms,
            refractory_gap(first, second, self._dead_ms),
            coincidence(first, second),
            min(len(one), len(other)) >= MIN_SPIKES and takes_over(first, second),
            (a, b, both),
            both <= max(2, _FEW_VIOLATIONS * len(joined)),
        )

    @cached_property
    def _rough_homes(self) -> Array | None:
        """The usual electrode of each unit's spikes, which takes no mean waveform to find."""
        if (electrodes := self.sorting.electrodes) is None:
            return None
        some = (electrodes[thinned(rows, 50)] for rows in self._rows.values())
        return np.array([np.bincount(channels).argmax() for channels in some])

    def _nearest(self, unit: int) -> list[int]:
        """Return some other units of its well: those on its electrodes, and then by distance."""
        units, homes, own = self.sorting.unit_ids, self._rough_homes, self.group(unit)
        if homes is None or own.home is None:
            return units[units != unit][:_MOST_SCREENED].tolist()
        wells = np.array(self.sorting.wells or [""] * len(self.sorting.channel_names))
        is_eligible = (wells[homes] == wells[own.home]) & (units != unit)
        is_elsewhere = ~np.isin(homes, own.home if own.shape is None else own.shape.channels)
        order = np.lexsort((self._distances_um(own.home, homes), is_elsewhere))
        return units[order[is_eligible[order]]][:_MOST_SCREENED].tolist()

    def _distances_um(self, home: int, homes: Array) -> Array:
        if (positions := self.sorting.positions) is None:
            return np.where(homes == home, 0.0, np.nan)
        return np.linalg.norm(positions[homes] - positions[home], axis=1)

    def _candidates(self, unit: int) -> list[int]:
        """Return the units most alike in waveform or in timing, and then the nearest."""
        own, scores = self.group(unit), {}
        for other in self._nearest(unit):
            group = self.group(other)
            alike = self._likeness(own, group) if own.shape else float(own.home == group.home)
            shared = coincidence(own.train, group.train) if self.has_times else 0.0
            scores[other] = alike + shared * (shared >= _MANY_COINCIDE)
        n_listed = np.clip(np.count_nonzero(list(scores.values())), *_LISTED)
        return sorted(scores, key=lambda other: -scores[other])[:n_listed]

    def _likeness(self, one: Group, other: Group) -> float:
        if self.sorting.spikes is None or one.shape is None or other.shape is None:
            return np.nan
        return likeness(one.shape, other.shape, self.sorting.spikes.sampling_rate)

    def _separation(self, one: Group, other: Group) -> float:
        spikes = self.sorting.spikes
        if spikes is None or not (one.shape and other.shape and one.shape.meets(other.shape)):
            return np.nan
        shared = np.intersect1d(one.shape.common, other.shape.common)
        sides = [on_channels(spikes, thinned(g.rows, _MOST_COMPARED), shared) for g in (one, other)]
        sides = [side[~np.isnan(side[:, 0]).any(axis=1)] for side in sides]
        return d_prime(*sides) if min(map(len, sides)) >= MIN_SPIKES else np.nan
