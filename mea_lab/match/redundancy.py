"""Dropping templates that others explain: a second copy of a unit, or the sum of two."""

import numpy as np

from ..core.arrays import Array
from .bank import Template, make_bank
from .pursuit import needed_margin, pursue

_SAME = 5.0  # squared whitened distance at which two shapes cannot be told apart
_SAME_SHARE, _SUM_SHARE = 0.003, 0.08  # of a template's energy, that may stay unexplained
_SUM_RARITY = 0.15  # a chance overlap is far rarer than either of its parts


def without_redundant(
    templates: list[Template],
    n_channels: int,
    peak_index: int,
    sampling_rate: float,
    duration: float,
) -> list[Template]:
    """Match each template with the more frequent ones that are kept; keep it if they fail."""
    templates = sorted(templates, key=lambda template: -template.rate_hz)
    if len(templates) < 2:
        return templates
    bank = make_bank(templates, n_channels, peak_index, sampling_rate)
    margin, length = needed_margin(bank), bank.shapes.shape[3]
    kept = np.zeros(len(templates), bool)
    for unit, template in enumerate(templates):
        if not (kept & bank.similar[unit]).any():
            kept[unit] = True
            continue
        trace = np.zeros((length + 2 * margin, n_channels), np.float32)
        trace[margin:-margin, template.channels] = template.waveform
        others = bank._replace(
            anchors=np.where(kept, bank.anchors, -1), similar=(bank.shared > 0) & kept
        )
        found = pursue(trace, others, threshold=2.0)
        left = _energy(template, trace[margin:-margin, template.channels])
        left += np.sum(bank.stiffness[found.units] * (found.amplitudes - 1) ** 2)
        rates = [templates[other].rate_hz for other in found.units]
        # A mean of n spikes still holds 1/n of their noise.
        blur = (
            0.6
            * template.waveform.size
            * sum(1 / (r * duration) for r in [template.rate_hz, *rates])
        )
        is_sum = len(rates) > 1 and template.rate_hz < _SUM_RARITY * min(rates)
        share = _SUM_SHARE if is_sum else _SAME_SHARE
        kept[unit] = not rates or left > _SAME + blur + share * bank.energies[unit, 0]
    return [template for template, keep in zip(templates, kept, strict=True) if keep]


def _energy(template: Template, waveform: Array) -> float:
    return float(np.square(template.noise.apply(waveform[None])).sum())
