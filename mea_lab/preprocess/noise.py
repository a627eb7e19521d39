"""The noise level, estimated so that spikes hardly raise it."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.chunks import sample_spans
from ..core.recording import Recording

_MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745


def noise_level(data: Recording | ArrayLike) -> Array:
    """Return median(|x|) / 0.6745, the standard deviation of the noise under a filtered signal.

    Parameters
    ----------
    data : Recording, or array_like of shape (n_samples,) or (n_samples, n_channels)
        Band-pass filtered. Of a Recording, 20 pieces of 0.1 s are measured and their median is
        taken, so that a burst or a silent stretch does not decide the level.

    Returns
    -------
    ndarray, shape (n_channels,), or a number for one trace
        In the unit of the data.
    """
    if isinstance(data, Recording):
        pieces = [noise_level(data.traces(*span)) for span in sample_spans(data, 20, 0.1)]
        return np.median(pieces, axis=0)
    magnitudes = np.abs(np.asarray(data).T, order="C", dtype=np.result_type(np.asarray(data), "f4"))
    return np.median(magnitudes, axis=-1, overwrite_input=True) / _MEDIAN_OF_ABSOLUTE_NORMAL
