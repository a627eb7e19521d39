"""Dropping templates that others explain: a second copy of a unit, or overlaps of two.

A mean alone cannot show that it is of overlaps, as a neuron may look like the sum of two others.
But the lag between two neurons varies, so two templates fit each overlap better than the mean does.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.recording import Recording
from ...detect.alignment import window_samples
from ...match.pursuit.bank import Bank, make_bank
from ...match.pursuit.subtraction import PlacedSpikes, needed_margin, pursue
from . import tuning
from .template import Template


def without_redundant(
    by_place: list[list[Template]],
    known: list[Template],
    recording: Recording,
    threshold: float,
) -> list[Template]:
    """Return the new templates that are needed, without their examples.

    `by_place` holds the templates that were clustered together in each neighbourhood. If any
    are `known` already, the new ones were learnt from the spikes that fit those worst.
    """
    listed = [(template, place) for place, own in enumerate(by_place) for template in own]
    listed.sort(key=lambda pair: (pair[0].is_escorted, -pair[0].rate_hz))
    templates = known + [template for template, _ in listed]
    places = np.array([-1] * len(known) + [place for _, place in listed])
    kept, rate = np.ones(len(templates), bool), recording.sampling_rate
    if listed and len(templates) > 1:
        bank = make_bank(templates, rate, recording.n_channels)
        kept = _originals(templates, places, bank, rate)
        largest_first = np.argsort([-template.energy for template in templates], kind="stable")
        for unit in largest_first[kept[largest_first]]:
            kept[unit] = not is_of_overlaps(templates[unit], unit, bank, kept, threshold, rate)
    new = np.flatnonzero(kept & (places >= 0))
    return [replace(templates[unit], examples=None) for unit in new]


def _originals(templates: list[Template], places: Array, bank: Bank, rate: float) -> Array:
    """Return which templates are no copy of an earlier one; those of place -1 are known."""
    kept = places < 0
    for unit in np.flatnonzero(~kept):
        template = templates[unit]
        if not (kept & bank.similar[unit]).any():
            kept[unit] = True
            continue
        found, left = _explain(template, bank.only(kept))
        if len(found.units) != 1:
            kept[unit] = True
            continue
        (original,), (shift,) = found.units, found.samples
        allowed = tuning.SAME_ENERGY + template.blur + templates[original].blur
        if places[0] < 0:
            allowed += tuning.MISFIT_ENERGY + tuning.MISFIT_COPY_SHARE * template.energy
        # Shapes that one clustering has told apart differ, unless a shift hid their likeness.
        elif (
            places[original] != places[unit]
            or template.n_averaged < tuning.WELL_KNOWN
            or abs(shift) > tuning.OTHER_LOBE_MS * rate / 1000
        ):
            is_wide = len(template.channels) > tuning.CLUSTERED_ELECTRODES
            allowed += (tuning.WIDE_COPY_SHARE if is_wide else tuning.COPY_SHARE) * template.energy
        if template.is_escorted:
            allowed += tuning.ESCORT_SHARE * template.energy
        kept[unit] = left > allowed
    return kept


def _explain(template: Template, others: Bank) -> tuple[PlacedSpikes, float]:
    """Return the matches, in samples from the template's peak, and the energy that they leave."""
    others = others._replace(costs=others.costs + np.float32(tuning.NO_SUM_COST * template.energy))
    margin = needed_margin(others)
    shape = len(template.waveform) + 2 * margin, len(others.first_anchor) // 2
    trace = np.zeros(shape, np.float32)
    trace[margin:-margin, template.channels] = template.waveform
    found = pursue(trace, others, tuning.TEMPLATE_THRESHOLD)
    left = np.square(template.noise.apply(trace[None, margin:-margin][:, :, template.channels]))
    price = others.stiffness[found.units] @ (found.amplitudes - 1) ** 2
    return found._replace(samples=found.samples - margin - template.peak_index), left.sum() + price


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
