"""Judging units without ground truth."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.curation import MIN_SPIKES, UNASSIGNED
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..core.timeline import rates_hz, whole_session
from .artefacts import array_wide, is_clockwork, is_even_across, mains_frequency, marked_as
from .echoes import find_echoes
from .isolation import UnitSample, d_prime, median, nearest_rivals, spread
from .mixtures import (
    background_of,
    confusable,
    of_usual_sign,
    share_of_other_sign,
    share_of_second_shape,
)
from .trains import REFRACTORY_MS, close_spikes
from .verdicts import Findings, judge
from .waveforms import unit_rows, widths_ms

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
    units, rows, tags = sorting.unit_ids, list(unit_rows(sorting)), sorting.tags
    counts = np.array([len(own) for own in rows], int)
    if sorting.spikes is None:
        homes, shapes = _without_cutouts(sorting, rows)
        amplitudes = np.full(len(units), np.nan)
    else:
        homes, amplitudes, shapes = _from_cutouts(sorting, sorting.spikes, rows)
    findings = [
        Findings(count, **shape | timing)
        for count, shape, timing in zip(
            counts.tolist(), shapes, _from_times(sorting, rows, homes, refractory_ms), strict=True
        )
    ]
    verdicts = np.array([judge(unit, refractory_ms) for unit in findings], str).reshape(-1, 2)
    trains, n_channels = (sorting.times[own] for own in rows), len(sorting.channel_names)
    rates = rates_hz(trains, homes, whole_session(sorting), sorting.bad_stretches)
    too_soon = np.array([unit.too_soon for unit in findings], float)
    columns = {
        "electrode": np.array([*sorting.channel_names, ""])[homes],
        "count": counts,
        "rate_hz": np.where(sorting.has_times, rates, np.nan),
        "amplitude": amplitudes,
        "snr": np.array([unit.snr for unit in findings], float),
        "refractory_violations": too_soon / np.where(counts > 1, counts - 1, np.nan),
        "isolation": np.array([unit.isolation for unit in findings], float),
        "trough_to_peak_ms": np.array([unit.trough_to_peak_ms for unit in findings], float),
        "half_width_ms": np.array([unit.half_width_ms for unit in findings], float),
        "tag": np.array([tags.get(unit, "") for unit in units], str),
        "well": np.array([*(sorting.wells or [""] * n_channels), ""])[homes],
        "verdict": verdicts[:, 0],
        "reason": verdicts[:, 1],
    }
    return pd.DataFrame(columns, index=pd.Index(units, name="unit"))


def _without_cutouts(sorting: Sorting, rows: list[Array]) -> tuple[Array, list[dict[str, Any]]]:
    """Return each unit's channel, or -1 where unknown, and its `Findings` from that."""
    if (electrodes := sorting.electrodes) is None:
        return np.full(len(rows), -1), [{} for _ in rows]
    homes = np.array([np.bincount(electrodes[own]).argmax() for own in rows], int)
    is_unsorted = np.array_equal(np.bincount(electrodes)[homes], [len(own) for own in rows])
    return homes, [{"is_whole_electrode": is_unsorted} for _ in rows]


def _from_cutouts(
    sorting: Sorting, spikes: Spikes, rows: list[Array]
) -> tuple[Array, Array, list[dict[str, Any]]]:
    """Return each unit's channel, its amplitude, and its `Findings` from the waveforms."""
    units = sorting.unit_ids.tolist()
    samples = {unit: UnitSample.draw(spikes, own) for unit, own in zip(units, rows, strict=True)}
    unassigned = _unassigned_samples(
        sorting, spikes, {sample.channels for sample in samples.values()}
    )
    sources = _sources_of_echoes(sorting, spikes.peak_index, samples, rows)
    findings = [
        _of_shape(sorting, spikes, sample)
        | _of_rivals(sample, samples, unassigned.get(sample.channels))
        | {"echo_of": sources.get(unit)}
        for unit, sample in samples.items()
    ]
    homes, amplitudes = np.reshape([sample.peak for sample in samples.values()], (-1, 2)).T
    return homes.astype(int), amplitudes, findings


def _sources_of_echoes(
    sorting: Sorting, peak_index: int, samples: dict[int, UnitSample], rows: list[Array]
) -> dict[int, int]:
    """Return for each unit that repeats a larger one on the same electrodes which that is."""
    by_group: dict[tuple[int, ...], dict[int, Array]] = {}
    for (unit, sample), own in zip(samples.items(), rows, strict=True):
        by_group.setdefault(sample.channels, {})[unit] = own
    heights = {unit: np.abs(sample.mean[peak_index]).max() for unit, sample in samples.items()}
    sources: dict[int, int] = {}
    for group in by_group.values() if sorting.has_times else ():
        trains = {unit: np.sort(sorting.times[own]) for unit, own in group.items()}
        sources |= find_echoes(trains, heights, sorting.events)
    return sources


def _unassigned_samples(
    sorting: Sorting, spikes: Spikes, groups: set[tuple[int, ...]]
) -> dict[tuple[int, ...], UnitSample]:
    rows = np.flatnonzero(sorting.labels == UNASSIGNED)
    index = spikes.group_index[rows]
    return {
        spikes.groups[group]: UnitSample.draw(spikes, rows[index == group])
        for group in np.flatnonzero(np.bincount(index) >= MIN_SPIKES)
        if spikes.groups[group] in groups
    }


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


def _from_times(
    sorting: Sorting, rows: list[Array], homes: Array, refractory_ms: float
) -> list[dict[str, Any]]:
    """Return each unit's `Findings` from the times of its spikes."""
    if not sorting.has_times:
        return [{} for _ in rows]
    trains = [np.sort(sorting.times[own]) for own in rows]
    findings = []
    for train, is_wide in zip(trains, array_wide(sorting, trains, homes), strict=True):
        too_soon, expected = close_spikes(train, refractory_ms)
        timing = {
            "too_soon": too_soon,
            "expected_soon": expected,
            "mains_hz": mains_frequency(train),
            "is_clockwork": is_clockwork(train),
            "event": marked_as(train, sorting.events),
        }
        findings.append(timing | ({"is_array_wide": True} if is_wide else {}))
    return findings
