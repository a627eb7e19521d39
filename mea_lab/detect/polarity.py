"""Whether spikes are looked for as troughs, as peaks or as both."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Array
from .peaks import SIGNS, Peaks
from .settings import Detection


def choose_signs(
    settings: Detection, voters: Array, evidence: Callable[[], Peaks] | None = None
) -> Array:
    """Return -1, 1, or 0 for both, for each channel.

    A polarity that was asked for holds. "auto" takes the sign whose peaks reach further beyond the
    threshold in sum, and troughs where there are none.

    Parameters
    ----------
    settings : Detection
    voters : ndarray of bool, shape (n_channels, n_channels)
        Row i marks the channels whose peaks decide for channel i.
    evidence : callable, optional
        Gives each spike's largest peak, whichever its sign. Without it "auto" takes both signs,
        which suits a method whose templates tell them apart.
    """
    if not isinstance(settings.polarity, str):
        if len(settings.polarity) != len(voters):
            raise ValueError(
                f"polarity lists {len(settings.polarity)} channels, and the recording has "
                f'{len(voters)}. Give one for each, or one for all, such as "auto".'
            )
        return np.array([SIGNS[name] for name in settings.polarity])
    if settings.polarity != "auto":
        return np.full(len(voters), SIGNS[settings.polarity])
    if evidence is None:
        return np.zeros(len(voters), int)
    _, channels, heights = evidence()
    beyond = np.sign(heights) * np.maximum(np.abs(heights) - settings.threshold, 0)
    return np.where(voters @ np.bincount(channels, beyond, len(voters)) > 0, 1, -1)


def polarity_of(signs: Array, is_used: Array) -> str | list[str]:
    """Return the option that asks for these signs; one word if the channels in use agree."""
    names = {sign: name for name, sign in SIGNS.items()}
    shared, *others = set(signs[is_used].tolist()) or {-1}
    return [names[sign] for sign in signs.tolist()] if others else names[shared]
