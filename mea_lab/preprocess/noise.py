"""The noise level, estimated so that neither spikes nor bad stretches move it."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.chunks import Span
from ..core.recording import Recording
from .passing_over import silenced
from .stretches import good_pieces, in_long_runs

MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745
PIECES = (20, 0.1)  # how many are measured, and the seconds of each

_ZERO_RUN = 16  # samples; coarsely digitised noise is often 0, but not for this long
_FEWEST_PIECES = 5
_LEAST_SHARE = 0.25  # of a piece, that must be signal for it to be measured


def noise_level(data: Recording | ArrayLike) -> Array:
    """Return median(|x|) / 0.6745, the standard deviation of the noise under a filtered signal.

    Parameters
    ----------
    data : Recording, or array_like of shape (n_samples,) or (n_samples, n_channels)
        Band-pass filtered. Runs of zeros are no signal, and do not count. Of a Recording, 20 pieces
        of 0.1 s outside its bad stretches are measured and their median is taken, so that a burst
        does not decide the level.

    Returns
    -------
    ndarray, shape (n_channels,), or a number for one trace
        In the unit of the data.
    """
    if isinstance(data, Recording):
        return usual_level(silenced(data), noise_level)
    return median_size(np.asarray(data)) / MEDIAN_OF_ABSOLUTE_NORMAL


def median_size(samples: Array) -> Array:
    """Return the median of |x| along the first axis, without runs of zeros; 0 if that is all."""
    sizes = np.abs(samples.T, order="C", dtype=np.result_type(samples, "f4"))
    *others, length = sizes.shape
    if not length:
        return np.full(others, np.nan)[()]
    n_zeros = np.zeros(others, int)
    if not sizes[..., ::_ZERO_RUN].all():
        n_zeros = in_long_runs(sizes == 0, _ZERO_RUN, axis=-1).sum(axis=-1)
    sizes.sort(axis=-1)  # several times as quick as np.median, and puts the zeros first
    middle = np.minimum((n_zeros[..., None] + length - np.array([1, 0])) // 2, length - 1)
    medians = np.take_along_axis(sizes, middle, axis=-1).mean(axis=-1)
    return np.where(np.isnan(sizes[..., -1]), sizes[..., -1], medians)[()]


def usual_level(
    recording: Recording,
    measure: Callable[[Array], Array],
    relative: Callable[[Span], Array] | None = None,
) -> Array:
    """Return the median of `measure` over pieces of a recording that is 0 in its bad stretches.

    `measure` turns (n_samples, n_channels) into one level a channel. `relative` gives the factor by
    which each channel's noise in a piece differs from its usual level, which is then allowed for.
    A channel without any signal gets 0.
    """

    def levels_in(spans: Sequence[Span], channels: Array | None) -> Array:
        levels = []
        for span in spans:
            piece = recording.traces(*span, channels)
            level = np.where(
                np.mean(piece[::7] != 0, axis=0) >= _LEAST_SHARE, measure(piece), np.nan
            )
            factors = (
                np.ones(recording.n_channels, np.float32) if relative is None else relative(span)
            )
            levels.append(level / (factors if channels is None else factors[channels]))
        return np.array(levels)

    levels = levels_in(good_pieces(recording, *PIECES), None)
    usual = quantile_of_known(levels, 0.5)
    is_scarce = np.isfinite(levels).sum(axis=0) < min(_FEWEST_PIECES, len(levels))
    for channel in np.intersect1d(np.flatnonzero(is_scarce), recording.bad_stretches["channel"]):
        own = levels_in(good_pieces(recording, *PIECES, [channel]), np.array([channel]))
        usual[channel] = quantile_of_known(own, 0.5)[0]
    return np.nan_to_num(usual)


def quantile_of_known(values: Array, share: float) -> Array:
    """Return a quantile along the first axis that leaves out NaN, and is NaN only if all are.

    np.nanquantile loops over the other axes in Python, and warns where all are NaN.
    """
    ordered = np.array(np.moveaxis(values, 0, -1), order="C")
    ordered.sort(axis=-1)
    place = share * np.maximum(np.sum(~np.isnan(ordered), axis=-1, keepdims=True) - 1, 0)
    around = np.concatenate([np.floor(place), np.ceil(place)], axis=-1).astype(int)
    return np.take_along_axis(ordered, around, axis=-1).mean(axis=-1)
