"""Whether a template is the mean of overlaps, of two spikes that have templates of their own.

The mean alone cannot say so, as a neuron may look like the sum of two others. But the lag between
two neurons varies, so two templates fit each overlap better than the mean of all does.
"""

import numpy as np

from ....core.arrays import Array
from ....detect.alignment import window_samples
from ....match.pursuit.bank import Bank
from ....match.pursuit.subtraction import needed_margin, pursue
from .. import tuning
from ..template import Template


def is_of_overlaps(
    template: Template, with_it: Bank, without: Bank, threshold: float, rate: float
) -> bool:
    """Return whether the other templates fit most of its examples as well, two at a time."""
    if template.examples is None:
        return False
    left, counts = _match(template, template.examples, without, threshold, rate)
    if np.mean(counts > 1) <= tuning.MOST:
        return False
    losses = left - _match(template, template.examples, with_it, threshold, rate)[0]
    return bool(np.median(losses) < tuning.OVERLAP_LOSS + template.blur)


def _match(
    template: Template, examples: Array, bank: Bank, threshold: float, rate: float
) -> tuple[Array, Array]:
    """Return the energy that matching leaves of each example, and the number of its matches."""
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
    return np.square(white).sum(axis=(1, 2)) + prices, np.bincount(example, minlength=count)
