"""Dropping templates that others explain: a second copy of a unit, or overlaps of two."""

from dataclasses import replace

import numpy as np

from ....core.arrays import Array
from ....core.recording import Recording
from ....match.pursuit.bank import Bank, make_bank
from ....match.pursuit.subtraction import PlacedSpikes, needed_margin, pursue
from .. import tuning
from ..template import Template
from .overlaps import is_of_overlaps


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
