"""Judging units without ground truth."""

import numpy as np
import pandas as pd

from ..core.sorting import Sorting
from ..core.spikes import Spikes
from .isolation import UnitSample, isolation
from .trains import REFRACTORY_MS, refractory_violations
from .waveforms import unit_rows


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

        - electrode: name of the channel where the mean waveform is largest.
        - count, rate_hz: its spikes, and those per second of the recording.
        - amplitude: the mean waveform's largest deflection, with its sign, in the data's unit.
        - snr: its size in noise levels; where those are unknown, in the scatter of the cut-outs.
        - refractory_violations: share of intervals below `refractory_ms`, 0 to 1.
        - isolation: distance to the nearest other unit or to silence, in standard deviations (d′).
          One cloud cut in half gives about 2.3; above 4, two units hardly touch.
        - tag: as set by `Sorting.tag`.
    """
    if not isinstance(sorting, Sorting):
        raise TypeError(
            f"unit_table takes a Sorting, not {type(sorting).__name__}. Sort first with ml.sort, "
            "or convert with ml.Sorting.from_spikeinterface."
        )
    units, rows, tags = sorting.unit_ids, list(unit_rows(sorting)), sorting.tags
    counts = np.array([len(own) for own in rows], int)
    electrodes, figures = [""] * len(units), np.full((len(units), 3), np.nan)
    if sorting.spikes is not None:
        samples = [UnitSample.draw(sorting.spikes, own) for own in rows]
        for k, sample in enumerate(samples):
            channel, amplitude = sample.peak
            electrodes[k] = sorting.spikes.channel_names[channel]
            figures[k] = amplitude, _snr(sample, sorting.spikes), isolation(sample, samples)
    rates, violations = np.full((2, len(units)), np.nan)
    if sorting.has_times:
        rates = counts / (sorting.duration or np.nan)
        violations = np.array(
            [refractory_violations(sorting.times[own], refractory_ms=refractory_ms) for own in rows]
        )
    columns = {
        "electrode": np.array(electrodes, str),
        "count": counts,
        "rate_hz": rates,
        "amplitude": figures[:, 0],
        "snr": figures[:, 1],
        "refractory_violations": violations,
        "isolation": figures[:, 2],
        "tag": np.array([tags.get(unit, "") for unit in units], str),
    }
    return pd.DataFrame(columns, index=pd.Index(units, name="unit"))


def _snr(sample: UnitSample, spikes: Spikes) -> float:
    channel, amplitude = sample.peak
    noise = 0.0 if spikes.noise_levels is None else float(spikes.noise_levels[channel])
    return abs(amplitude) / (noise or sample.scatter(channel) or np.nan)
