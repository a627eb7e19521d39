"""Judging units without ground truth."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.curation import MIN_SPIKES, UNASSIGNED
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..core.timeline import rates_hz, whole_session
from .artefacts import (
    array_wide,
    companions,
    is_clockwork,
    is_even_across,
    mains_frequency,
    marked_as,
)
from .echoes import find_echoes
from .evidence.turns import changes_of_turn, falls_silent
from .isolation import UnitSample, are_alike, d_prime, median, nearest_rivals, spread
from .mixtures import (
    background_of,
    confusable,
    of_usual_sign,
    share_of_other_sign,
    share_of_second_shape,
)
from .records import recorded
from .trains import REFRACTORY_MS, close_spikes
from .verdicts import Findings, judge
from .waveforms import rows_by_unit, widths_ms

_NO_SPIKE = 2.5  # noise levels; at random times, three cut-outs in four stay within 1.2


def unit_table(sorting: Sorting, *, refractory_ms: float = REFRACTORY_MS) -> pd.DataFrame:
    """Describe each unit by figures that need no ground truth.

    Parameters
    ----------
    sorting : Sorting
    refractory_ms : float
        Shorter intervals are violations.

    Returns
    -------
    DataFrame
        One row a unit, indexed by its id. What needs times or waveforms that the sorting lacks is
        NaN, or "" for text.

        - electrode: name of the channel where the mean waveform is largest; without cut-outs, of
          the one that has most of its spikes.
        - count, rate_hz: its spikes, and how often it fired while that electrode was observed.
        - amplitude: the mean waveform's largest deflection, with its sign, in the data's unit.
        - snr: its size in noise levels; where those are unknown, in the scatter of the cut-outs.
        - refractory_violations: share of intervals below `refractory_ms`, 0 to 1.
        - isolation: distance to the nearest other unit or to silence, in standard deviations (d′).
          One cloud cut in half gives about 2.3; above 4, two units hardly touch.
        - trough_to_peak_ms, half_width_ms: of the mean waveform on that electrode, from its trough
          to the peak that follows, and across the trough at half its depth.
        - tag: as set by `Sorting.tag`.
        - well: that of its electrode, on a plate.
        - verdict, reason: "good", "multi-unit" or "noise" by the data alone, whatever the tag, and
          why in one sentence.
    """
    if not isinstance(sorting, Sorting):
        raise TypeError(
            f"unit_table takes a Sorting, not {type(sorting).__name__}. Sort first with ml.sort, "
            "or convert with ml.Sorting.from_spikeinterface."
        )
    check_positive("refractory_ms", refractory_ms, "ms")
    table = Survey(sorting, refractory_ms).table()
    return recorded(table, "unit_table", sorting, refractory_ms=refractory_ms)


@dataclass(eq=False)
class _Unit:
    """A unit's spikes, and what follows from them alone. `home` is -1 where unknown."""

    rows: Array
    train: Array
    home: int = -1
    amplitude: float = np.nan
    rate_hz: float = np.nan
    companions: float = np.nan
    channels: tuple[int, ...] = ()
    has_silences: bool = False
    findings: dict[str, Any] = field(default_factory=dict)


class Survey:
    """The findings on all units of a sorting.

    Given the survey from `before` an edit, it looks again only at units that have other spikes or
    other neighbours now, so that an edit takes no longer on a large array than on a small one.
    """

    def __init__(
        self, sorting: Sorting, refractory_ms: float = REFRACTORY_MS, before: "Survey | None" = None
    ) -> None:
        self._sorting, self._refractory_ms = sorting, refractory_ms
        self._has_times = sorting.has_times
        self._units: dict[int, _Unit] = {}
        self._among: dict[tuple[Any, ...], dict[int, dict[str, Any]]] = {}
        earlier = before._units if before else {}
        rows = rows_by_unit(sorting, {number: unit.rows for number, unit in earlier.items()})
        spikes: Any = sorting.spikes
        sample = cache(lambda unit: UnitSample.draw(spikes, rows[unit]))
        new = []
        for unit, own in rows.items():
            if (known := earlier.get(unit)) is None or known.rows is not own:
                known = self._alone(own, None if spikes is None else sample(unit))
                new.append(known)
            self._units[unit] = known
        if self._has_times:
            trains, homes = [unit.train for unit in new], np.array([u.home for u in new], int)
            rates = rates_hz(trains, homes, whole_session(sorting), sorting.bad_stretches)
            for each, *figures in zip(new, rates, companions(sorting, trains, homes), strict=True):
                each.rate_hz, each.companions = figures
        if spikes is not None:
            self._compare(spikes, sample, before._among if before else {})

    def table(self) -> pd.DataFrame:
        """Return the `unit_table`."""
        sorting, units, tags = self._sorting, self._units.values(), self._sorting.tags
        trains, homes = [unit.train for unit in units], np.array([u.home for u in units], int)
        findings = self._findings(trains, homes)
        verdicts = np.array([judge(f, self._refractory_ms) for f in findings], str).reshape(-1, 2)
        counts = np.array([len(train) for train in trains], int)

        def found(name: str) -> Array:
            return np.array([getattr(each, name) for each in findings], float)

        columns = {
            "electrode": np.array([*sorting.channel_names, ""])[homes],
            "count": counts,
            "rate_hz": np.array([unit.rate_hz for unit in units], float),
            "amplitude": np.array([unit.amplitude for unit in units], float),
            "snr": found("snr"),
            "refractory_violations": found("too_soon") / np.where(counts > 1, counts - 1, np.nan),
            **{name: found(name) for name in ("isolation", "trough_to_peak_ms", "half_width_ms")},
            "tag": np.array([tags.get(unit, "") for unit in self._units], str),
            "well": np.array([*(sorting.wells or [""] * len(sorting.channel_names)), ""])[homes],
            "verdict": verdicts[:, 0],
            "reason": verdicts[:, 1],
        }
        return pd.DataFrame(columns, index=pd.Index(sorting.unit_ids, name="unit"))

    def _findings(self, trains: list[Array], homes: Array) -> list[Findings]:
        sorting = self._sorting
        is_unsorted = (
            sorting.spikes is None
            and sorting.electrodes is not None
            and np.array_equal(np.bincount(sorting.electrodes)[homes], list(map(len, trains)))
        )
        among = {unit: its for group in self._among.values() for unit, its in group.items()}
        n_companions = np.array([unit.companions for unit in self._units.values()])
        findings, are_wide = [], array_wide(sorting, n_companions, homes)
        for (number, unit), is_wide in zip(self._units.items(), are_wide, strict=True):
            found: dict[str, Any] = unit.findings | among.get(number, {})
            found["is_whole_electrode"] = is_unsorted
            found |= {"is_array_wide": True} if is_wide else {}
            findings.append(Findings(len(unit.rows), **found))
        return findings

    def _alone(self, rows: Array, sample: UnitSample | None) -> _Unit:
        sorting = self._sorting
        unit = _Unit(rows, np.sort(sorting.times[rows]))
        if sample is not None and sorting.spikes is not None:
            (unit.home, unit.amplitude), unit.channels = sample.peak, sample.channels
            unit.findings |= _of_shape(sorting, sorting.spikes, sample)
        elif sorting.electrodes is not None:
            unit.home = int(np.bincount(sorting.electrodes[rows]).argmax())
        if self._has_times:
            unit.findings |= _of_times(sorting, unit.train, self._refractory_ms)
            unit.has_silences = falls_silent(
                unit.train, sorting.start_time, sorting.start_time + sorting.duration
            )
        return unit

    def _compare(self, spikes: Spikes, sample: Callable[[int], UnitSample], known: dict) -> None:
        """Compare the units of each group of electrodes with all that lies on those."""
        sorting, units = self._sorting, self._units
        unassigned = np.flatnonzero(sorting.labels == UNASSIGNED)
        index = {group: place for place, group in enumerate(spikes.groups)}
        their_groups = np.array([*map(index.get, spikes.groups)])[spikes.group_index[unassigned]]
        for channels in dict.fromkeys(unit.channels for unit in units.values()):
            near = {number: unit for number, unit in units.items() if unit.home in channels}
            rest = unassigned[their_groups == index[channels]]
            key = channels, rest.tobytes(), *near.items()
            if key in known:
                self._among[key] = known[key]
                continue
            samples = {number: sample(number) for number in near}
            own = [number for number, unit in near.items() if unit.channels == channels]
            background = UnitSample.draw(spikes, rest) if len(rest) >= MIN_SPIKES else None
            heights = {n: np.abs(samples[n].mean[spikes.peak_index]).max() for n in own}
            trains = {number: units[number].train for number in own if self._has_times}
            sources = find_echoes(trains, heights, sorting.events)
            self._among[key] = {
                n: _of_rivals(samples[n], samples, background)
                | {"echo_of": sources.get(n)}
                | {"part_with": _other_part(n, near, samples) if self._has_times else None}
                for n in own
            }


def _other_part(number: int, near: dict[int, _Unit], samples: dict[int, UnitSample]) -> int | None:
    """Return a unit of about the same shape that fires while this one is silent, if any does."""
    if not near[number].has_silences:
        return None
    others = (other for other, unit in near.items() if other != number and unit.has_silences)
    alike = (other for other in others if are_alike(samples[number], samples[other]))
    return next((o for o in alike if len(changes_of_turn(near[number].train, near[o].train))), None)


def _of_rivals(
    sample: UnitSample, samples: dict[int, UnitSample], unassigned: UnitSample | None
) -> dict[str, Any]:
    if len(sample.rows) < MIN_SPIKES:
        return {}
    units, background = nearest_rivals(sample, samples), background_of(sample, unassigned)
    distances = [d_prime(rival.mine, rival.theirs) for rival in units + background]
    rival = confusable(units + background, distances, sample.count)
    return {"isolation": min(distances[: len(units)]), "rival": rival}


def _of_shape(sorting: Sorting, spikes: Spikes, sample: UnitSample) -> dict[str, Any]:
    channel, amplitude = sample.peak
    noise = 0.0 if spikes.noise_levels is None else float(spikes.noise_levels[channel])
    noise = noise or sample.scatter(channel) or np.nan
    size = {"snr": abs(amplitude) / noise}
    if _is_empty(sample, noise):
        return size | {"is_empty": True}
    widths = widths_ms(sample.mean[:, sample.channels.index(channel)], spikes.sampling_rate)
    size |= dict(zip(("trough_to_peak_ms", "half_width_ms"), widths, strict=True))
    if len(sample.rows) < MIN_SPIKES:
        return size
    is_usual = of_usual_sign(sample.waveforms, spikes.peak_index)
    usual, times = sample.waveforms[is_usual], sorting.times[sample.rows[is_usual]]
    sessions = np.searchsorted([session.start_s for session in sorting.sessions], times, "right")
    return size | {
        "peak_spread": spread(np.abs(usual).max(axis=(1, 2))) / noise,
        "other_sign": share_of_other_sign(sample.waveforms, is_usual),
        "second_shape": share_of_second_shape(usual, times, sessions),
        "is_array_wide": is_even_across(sorting, sample.mean, sample.channels),
    }


def _is_empty(sample: UnitSample, noise: float) -> bool:
    """Return whether at no point of the window a quarter of the cut-outs stand out from the noise.

    The mean would not tell: spikes of both signs cancel in it, and a few strays raise it.
    """
    own = sample.waveforms[:, :, sample.channels.index(sample.peak[0])]
    reached = np.sort(np.abs(own - median(own)), axis=0)[3 * (len(own) - 1) // 4].max()
    return not sample.waveforms.any() or bool(reached < _NO_SPIKE * noise)


def _of_times(sorting: Sorting, train: Array, refractory_ms: float) -> dict[str, Any]:
    too_soon, expected = close_spikes(train, refractory_ms)
    return {
        "too_soon": too_soon,
        "expected_soon": expected,
        "mains_hz": mains_frequency(train),
        "is_clockwork": is_clockwork(train),
        "event": marked_as(train, sorting.events),
    }
