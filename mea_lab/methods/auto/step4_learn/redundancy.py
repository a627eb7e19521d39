"""Dropping templates that others explain: a second copy of a unit, or the sum of two."""

import numpy as np

from ....core.arrays import Array
from ....core.recording import Recording
from ....match.pursuit.bank import Bank, make_bank
from ....match.pursuit.subtraction import PlacedSpikes, needed_margin, pursue
from .. import tuning
from ..step2_collect.peaks import are_repeats
from ..template import Template


def without_redundant(
    by_place: list[list[Template]], known: list[Template], recording: Recording
) -> list[Template]:
    """Match each new template with the more frequent ones that are kept; keep it if they fail.

    `by_place` holds the templates that were clustered together in each neighbourhood. If any
    are `known` already, the new ones were learnt from the spikes that fit those worst.
    """
    listed = [(template, place) for place, own in enumerate(by_place) for template in own]
    listed.sort(key=lambda pair: -pair[0].rate_hz)
    templates = known + [template for template, _ in listed]
    if len(templates) < 2 or not listed:
        return templates[len(known) :]
    places = np.array([-1] * len(known) + [place for _, place in listed])
    # A chance sum is rare overall, and also while it occurs, which a late neuron is not.
    rates = np.array([(each.rate_hz, each.rate_hz / each.period) for each in templates])
    rate = recording.sampling_rate
    bank = make_bank(templates, rate, recording.n_channels)
    kept = places < 0
    for unit, template in enumerate(templates[len(known) :], len(known)):
        rivals = kept & bank.similar[unit]
        if not rivals.any():
            kept[unit] = True
            continue
        is_frequent = np.all(rates[unit] < tuning.SUM_RARITY * rates, axis=1)
        found, left = _explain(template, bank.only(kept), (rivals & is_frequent).any())
        allowed = tuning.SAME_ENERGY + template.blur + sum(templates[u].blur for u in found.units)
        # No neuron fires twice at once: what looks like that is a larger neuron.
        is_by_chance = is_frequent[found.units].all() and not are_repeats(found, rate).any()
        if not len(found.units) or (len(found.units) > 1 and not is_by_chance):
            allowed = -np.inf
        elif len(found.units) > 1:
            allowed += tuning.SUM_SHARE * template.energy
        elif known:
            allowed += tuning.MISFIT_ENERGY + tuning.MISFIT_COPY_SHARE * template.energy
        # Shapes that one clustering has told apart differ, unless a shift hid their likeness.
        elif (
            places[found.units[0]] != places[unit]
            or template.n_averaged < tuning.WELL_KNOWN
            or abs(found.samples[0]) > tuning.OTHER_LOBE_MS * rate / 1000
        ):
            is_wide = len(template.channels) > tuning.CLUSTERED_ELECTRODES
            allowed += (tuning.WIDE_COPY_SHARE if is_wide else tuning.COPY_SHARE) * template.energy
        kept[unit] = left > allowed
    return [template for template, keep in zip(templates, kept, strict=True) if keep][len(known) :]


def _explain(template: Template, others: Bank, may_be_sum: Array) -> tuple[PlacedSpikes, float]:
    """Return the matches, in samples from the template's peak, and the energy that they leave."""
    if not may_be_sum:
        others = others._replace(
            costs=others.costs + np.float32(tuning.NO_SUM_COST * template.energy)
        )
    margin = needed_margin(others)
    shape = len(template.waveform) + 2 * margin, len(others.first_anchor) // 2
    trace = np.zeros(shape, np.float32)
    trace[margin:-margin, template.channels] = template.waveform
    found = pursue(trace, others, tuning.TEMPLATE_THRESHOLD)
    left = np.square(template.noise.apply(trace[None, margin:-margin][:, :, template.channels]))
    price = others.stiffness[found.units] @ (found.amplitudes - 1) ** 2
    return found._replace(samples=found.samples - margin - template.peak_index), left.sum() + price
