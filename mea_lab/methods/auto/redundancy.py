"""Dropping templates that others explain: a second copy of a unit, or the sum of two."""

import numpy as np

from ...match.pursuit.bank import Bank, UnitWaveform, make_bank
from ...match.pursuit.subtraction import PlacedSpikes, needed_margin, pursue

_SAME = 4.0  # squared whitened distance at which two shapes cannot be told apart
_COPY_SHARE, _SUM_SHARE = 0.02, 0.08  # of a template's energy, that may stay unexplained
_SUM_RARITY = 0.15  # a chance overlap is far rarer than either of its parts
_OTHER_LOBE_MS = 0.15
_WELL_KNOWN = 50  # spikes; fewer can show a valley by chance


def without_redundant(
    by_group: list[list[UnitWaveform]], sampling_rate: float, n_channels: int
) -> list[UnitWaveform]:
    """Match each template with the more frequent ones that are kept; keep it if they fail.

    `by_group` holds the templates that were clustered together in each neighbourhood.
    """
    listed = [(template, group) for group, own in enumerate(by_group) for template in own]
    listed.sort(key=lambda pair: -pair[0].rate_hz)
    templates, groups = [template for template, _ in listed], [group for _, group in listed]
    if len(templates) < 2:
        return templates
    bank = make_bank(templates, sampling_rate, n_channels)
    kept = np.zeros(len(templates), bool)
    for unit, template in enumerate(templates):
        if not (kept & bank.similar[unit]).any():
            kept[unit] = True
            continue
        others = bank._replace(
            anchors=np.where(kept, bank.anchors, -1), similar=bank.similar & kept
        )
        rare_beside = np.array([template.rate_hz < _SUM_RARITY * t.rate_hz for t in templates])
        if not (rare_beside & kept & bank.similar[unit]).any():
            others = others._replace(costs=others.costs + bank.energies[unit, 0] / 4)  # no pairs
        found, left = _explain(template, others)
        if len(found.units) == 1:
            # Shapes that one clustering has told apart differ, unless a shift hid their likeness.
            is_judged = (
                groups[found.units[0]] == groups[unit] and template.n_averaged >= _WELL_KNOWN
            )
            is_judged &= abs(found.samples[0]) < _OTHER_LOBE_MS * sampling_rate / 1000
            share = 0 if is_judged else _COPY_SHARE
        else:
            share = _SUM_SHARE if len(found.units) and rare_beside[found.units].all() else -np.inf
        # A mean of n spikes keeps 1/n of their noise, in the half of the band that the filter left.
        parts = [template, *(templates[other] for other in found.units)]
        blur = template.waveform.size / 2 * sum(1 / part.n_averaged for part in parts)
        kept[unit] = left > _SAME + blur + share * bank.energies[unit, 0]
    return [template for template, keep in zip(templates, kept, strict=True) if keep]


def _explain(template: UnitWaveform, others: Bank) -> tuple[PlacedSpikes, float]:
    """Return the matches, in samples from the template's peak, and the energy that they leave."""
    margin = needed_margin(others)
    trace = np.zeros((len(template.waveform) + 2 * margin, len(others.anchors)), np.float32)
    trace[margin:-margin, template.channels] = template.waveform
    found = pursue(trace, others, threshold=2.0)
    left = np.square(template.noise.apply(trace[None, margin:-margin][:, :, template.channels]))
    price = others.stiffness[found.units] @ (found.amplitudes - 1) ** 2
    return found._replace(samples=found.samples - margin - template.peak_index), left.sum() + price
