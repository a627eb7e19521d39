"""Units that are another's *echo*: the same spikes again, on another lobe or along the axon."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.layout import same_well
from ....detect.preparation import Prepared
from .. import tuning
from ..step1_group.sharing import lags_around, most_within
from ..template import Template


class Echo(NamedTuple):
    """`unit` repeats `source`, perhaps on the same electrodes, and perhaps as a low side lobe."""

    unit: int
    source: int
    lag_ms: float
    is_near: bool
    is_lobe: bool


def find_echoes(trains: list[Array], templates: list[Template], prepared: Prepared) -> list[Echo]:
    """Return the units that mostly fire at a fixed lag from an earlier one in the lists.

    `trains` are in ms. Two neurons that answer one stimulus keep no such exact time.
    """
    n, linked, rate = len(trains), prepared.linked, prepared.filtered.sampling_rate
    if n < 2:
        return []
    times = np.concatenate(trains)
    order = np.argsort(times, kind="stable")
    units = np.repeat(np.arange(n, dtype=np.int32), [len(train) for train in trains])[order]
    times = times[order]
    homes = np.array([template.channels[0] for template in templates])
    heights = np.array([template.height for template in templates])
    shows_on = np.zeros((len(linked), n), bool)
    for unit, template in enumerate(templates):
        shows_on[template.channels, unit] = True
    in_one_well = same_well(prepared.filtered.wells, len(linked))[np.ix_(homes, homes)]
    echoes = []
    for unit, n_probes, others, lags in lags_around(times, units, tuning.ECHO_LAG_MS):
        may_be_source = (others < unit) & in_one_well[unit, others]
        others, lags = others[may_be_source], lags[may_be_source]
        is_near = shows_on[linked[homes[unit]]].any(axis=0)
        counts, lag = most_within(others, lags, tuning.LOCKED_MS, n)
        # A slow lobe's peak is too flat to keep exact time, but it is much lower than its spike.
        may_be_lobe = is_near & (heights[unit] < tuning.LOBE_SHARE * heights)
        if may_be_lobe.any():
            # One template may get the lobes on both sides of the spike.
            jitter_ms, sides = _jitter_ms(templates[unit], rate), (lags < 0, lags >= 0)
            loosely = sum(most_within(others[side], lags[side], jitter_ms, n)[0] for side in sides)
            counts = np.where(may_be_lobe, loosely, counts)
        # A spike as large as the first, after the refractory period, is the next spike.
        is_near &= may_be_lobe | (np.abs(lag) < tuning.REFRACTORY_MS)
        for source in np.flatnonzero(counts > tuning.ECHO_SHARE * n_probes).tolist():
            echoes.append(Echo(unit, source, lag[source], is_near[source], may_be_lobe[source]))
    return echoes


def _jitter_ms(template: Template, rate: float) -> float:
    """Return over how long a time noise moves a template's peak: the flatter, the longer."""
    strongest = template.waveform[:, 0]
    is_above_half = 2 * strongest / strongest[np.abs(strongest).argmax()] > 1
    width_ms = is_above_half.sum() * 1000 / rate
    return float(np.clip(tuning.JITTER_SHARE * width_ms, tuning.LOCKED_MS, tuning.LOBE_JITTER_MS))
