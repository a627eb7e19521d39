"""Whether a template is the mean of overlaps, of two spikes that have templates of their own.

The mean alone cannot say so, as a neuron may look like the sum of two others. But the lag between
two neurons varies, so two templates fit each overlap better than the mean of all does.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....detect.alignment import window_samples
from ....match.pursuit.bank import Bank
from ....match.pursuit.subtraction import needed_margin, pursue
from .. import tuning
from ..template import Template


class _Fits(NamedTuple):
    """For each example, the energy that matching leaves, and each template's matches on it."""

    left: Array  # (n_examples,)
    counts: Array  # (n_examples, n_templates)


def is_of_overlaps(
    template: Template, unit: int, bank: Bank, kept: Array, threshold: float, rate: float
) -> bool:
    """Return whether the other `kept` templates fit most of its examples better.

    `unit` is the template's index in the bank and in the mask `kept`.
    """
    others = kept & (np.arange(len(kept)) != unit)
    if template.examples is None or not (others & bank.similar[unit]).any():
        return False
    rivals = bank.only(others)
    if not _is_worth_trying(template, rivals, threshold, rate):
        return False
    without = _match(template, template.examples, rivals, threshold, rate)
    # A few spikes can be alike by chance, as the rims of larger ones are, so one match will do.
    fewest = 2 if template.n_averaged >= tuning.WELL_KNOWN else 1
    if np.mean(without.counts.sum(axis=1) >= fewest) <= tuning.MOST:
        return False
    with_it = _match(template, template.examples, bank.only(kept), threshold, rate)
    # The template was averaged from these very spikes, which favours it by its blur.
    is_better = with_it.left + template.blur - without.left > tuning.OVERLAP_GAIN
    return bool(np.mean(is_better | (with_it.counts[:, unit] == 0)) > tuning.MOST)


def _is_worth_trying(template: Template, rivals: Bank, threshold: float, rate: float) -> bool:
    """Rule out most templates by their mean alone, as examples on many electrodes match slowly."""
    if template.height < threshold:
        return False
    is_quick = len(template.channels) <= tuning.CLUSTERED_ELECTRODES
    if is_quick and template.n_averaged < tuning.PAIR_MIN_SPIKES:  # it can be of unlike spikes
        return True
    dear = rivals._replace(costs=rivals.costs + np.float32(tuning.PART_SHARE * template.energy))
    left = _match(template, template.waveform[None], dear, threshold, rate).left[0]
    return bool(left < tuning.UNLIKE_SHARE * template.energy)


def _match(template: Template, examples: Array, bank: Bank, threshold: float, rate: float) -> _Fits:
    count, length, width = examples.shape
    margin = needed_margin(bank)
    period = length + margin
    trace = np.zeros((margin + count * period, len(bank.first_anchor) // 2), np.float32)
    cutouts = trace[margin:].reshape(count, period, -1)[:, :length]
    cutouts[:, :, template.channels] = template.waveform
    cutouts[:, :, template.channels[:width]] = examples
    found = pursue(trace, bank, threshold)

    before, n_scored = window_samples(tuning.OVERLAP_MS, rate)
    start = template.peak_index - before
    white = template.noise.apply(cutouts[:, :, template.channels])[:, start : start + n_scored]
    example = ((found.samples - margin / 2) // period).astype(int).clip(0, count - 1)
    prices = np.bincount(example, bank.stiffness[found.units] * (found.amplitudes - 1) ** 2, count)
    counts = np.zeros((count, len(bank.widths)), int)
    np.add.at(counts, (example, found.units), 1)
    return _Fits(np.square(white).sum(axis=(1, 2)) + prices, counts)
