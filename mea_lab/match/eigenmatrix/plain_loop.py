"""Goh's template matcher as the chapter has it: subtract the best template until the blank wins."""

import numpy as np

from ...core.arrays import Array


def subtract_until_blank(event: Array, templates: Array) -> list[int]:
    """Return the templates that explain an event, in the order in which they were subtracted.

    Both hold amplitudes: `event` has shape (n_channels,), and `templates` (n_neurons, n_channels).
    """
    candidates = np.vstack([np.zeros_like(event), templates])  # the blank template is row 0
    residual, chosen = event, []
    while best := int(np.mean((residual - candidates) ** 2, axis=1).argmin()):  # Eq. 5.2
        chosen.append(best - 1)
        residual = residual - candidates[best]
    return chosen
