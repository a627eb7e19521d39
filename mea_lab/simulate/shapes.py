"""The library of spike shapes, and reading a shape between its samples."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..core.arrays import Array
from ..core.checks import check_choice, check_positive

SHAPE_RATE = 100_000.0  # Hz
_AXIS_MS = np.arange(-150, 301) / SHAPE_RATE * 1000
_SHARED_BY_SIMILAR = 0.65

# A trough of depth 1 between two humps, each a Gaussian; times and widths are in ms.
# Ordered so that the first few differ most.
_LIBRARY = np.array([
    # fall, rise, (height, time, width) before, (height, time, width) after
    [0.12, 0.13, 0.05, -0.35, 0.15, 0.55, 0.42, 0.20],  # narrow, with a quick rebound
    [0.17, 0.32, 0.04, -0.50, 0.20, 0.28, 1.15, 0.45],  # broad, with a slow one
    [0.12, 0.17, 0.55, -0.36, 0.16, 0.14, 0.70, 0.35],  # positive first, as near an axon
    [0.27, 0.19, 0.00, -0.60, 0.20, 0.62, 0.68, 0.27],  # slow fall
    [0.10, 0.11, 0.06, -0.30, 0.12, 0.12, 0.85, 0.45],  # nearly one phase
    [0.19, 0.26, 0.45, -0.58, 0.23, 0.42, 0.80, 0.28],  # broad, three phases
    [0.11, 0.12, 0.42, -0.28, 0.12, 0.48, 0.32, 0.14],  # narrow, three phases
    [0.12, 0.22, 0.12, -0.35, 0.15, 0.52, 0.85, 0.30],  # late, tall rebound
    [0.24, 0.16, 0.28, -0.75, 0.25, 0.22, 0.50, 0.25],  # slow hump first
    [0.16, 0.17, 0.15, -0.45, 0.18, 0.33, 0.60, 0.38],  # in between
])  # fmt: skip
LIBRARY_SIZE = len(_LIBRARY)


def spike_shapes(
    n_shapes: int = LIBRARY_SIZE, kind: str = "distinct", *, sampling_rate: float = SHAPE_RATE
) -> Array:
    """Return shapes of the library, from 1.5 ms before their trough of -1 to 3 ms after it.

    Parameters
    ----------
    n_shapes : int
        The library holds ten; further ones repeat them, each round 12 % slower.
    kind : {"distinct", "similar"}
        Similar shapes are 65 % one common shape.
    sampling_rate : float
        In Hz.

    Returns
    -------
    ndarray, shape (n_shapes, n_samples)
    """
    check_choice("kind of shapes", kind, ("distinct", "similar"))
    step_ms = 1000 / check_positive("sampling_rate", sampling_rate, "Hz")
    axis_ms = np.arange(np.ceil(_AXIS_MS[0] / step_ms), _AXIS_MS[-1] / step_ms + 1e-6) * step_ms
    shapes = np.empty((n_shapes, len(axis_ms)))
    for i in range(n_shapes):
        round_, row = divmod(i, LIBRARY_SIZE)
        shape = _three_phases(_AXIS_MS / 1.12**round_, *_LIBRARY[row])
        if kind == "similar":
            shape += _SHARED_BY_SIMILAR * (_three_phases(_AXIS_MS, *_LIBRARY[-1]) - shape)
        shapes[i] = Shape(shape, SHAPE_RATE).at(axis_ms / 1000)
    return shapes


class Shape:
    """A waveform as a function of the time from its peak, scaled to a peak of size 1."""

    _STEP_S = 1e-6

    def __init__(self, samples: ArrayLike, sampling_rate: float) -> None:
        values = np.asarray(samples, float)
        if values.ndim != 1 or len(values) < 4 or not 0 < np.abs(values).max() < np.inf:
            raise ValueError(
                "shapes must have one waveform in each row: at least 4 finite samples, not all 0."
            )
        times = np.arange(len(values)) / sampling_rate
        fine = CubicSpline(times, values)(np.arange(0, times[-1], self._STEP_S))
        self._table = np.pad(fine / np.abs(fine).max(), 1).astype(np.float32)
        self._peak = int(np.abs(self._table).argmax())
        self.before_s = self._peak * self._STEP_S
        self.length_s = len(self._table) * self._STEP_S

    def at(self, seconds: Array) -> Array:
        """Return the values at times from the peak, to the nearest µs; 0 beyond the ends."""
        steps = np.rint(seconds / self._STEP_S).astype(np.int64)
        return self._table.take(steps + self._peak, mode="clip")


def _three_phases(ms: Array, fall: float, rise: float, *humps: float) -> Array:
    shape = -np.exp(-0.5 * (ms / np.where(ms < 0, fall, rise)) ** 2)
    for height, time, width in (humps[:3], humps[3:]):
        shape += height * np.exp(-0.5 * ((ms - time) / width) ** 2)
    return shape
