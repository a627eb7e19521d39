"""How the tissue moves past the electrodes, from the places and sizes of all spikes.

Each neuron is a spot on a *map* of places and sizes. When the tissue moves, all spots move alike.
So the spikes of each moment are shifted to where they fit the map best, and the map is drawn again
from the shifted spikes, which makes it sharper. A change of the shift has a price, so that the
estimate stands still unless many spikes say otherwise.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.spatial import KDTree

from ..core.arrays import Array, thinned
from ..core.compiled import compiled

STILL_UM = 4.0  # a smaller move hardly changes a spike, and is within the estimate's error
_MOMENT_S, _MOST_MOMENTS = 0.25, 10_000  # a jump is timed to this, unless the recording is long
_SPOT_UM, _SPOT_SIZE = 3.0, 0.105  # how a neuron's spikes scatter, in place and in log size
_SIZE_CELL = 0.15  # of the map, in log size
_REACH_UM = 60.0  # the largest shift that is tried
_REGION_UM, _MOST_REGIONS = 150.0, 6  # parts so far apart may move differently; along each axis
_FEWEST_ELECTRODES, _FEWEST_NEIGHBOURS = 8, 3  # on fewer, a spike's place is mostly its electrode's
_MOVE_PRICE, _FINE_PRICE = 8.0, 2.0  # log likelihood that a change must gain: at first, and later
_SMOOTH_MOMENTS = 4  # over which steps that are no jumps are spread
_FIRST_SPIKES = 12  # for each electrode, from which the first map is drawn
_MOST_SPIKES = 500_000  # bounds time and memory, and leaves 50 for each moment
_MOST_CELLS = 400_000  # of the map at one size; on a larger array they are wider
_LEAST_FIT = 0.85  # of a spike, on average; chance gives 0.4, and a spike on its spot 2.4
_STRAY = 0.1  # density of spikes that belong to no spot, as a share of a typical spike's


class Motion(NamedTuple):
    """The shift of the tissue from its usual place.

    Attributes
    ----------
    edges : ndarray, shape (n_moments + 1,)
        In seconds.
    knots : (ndarray, ndarray)
        The x and the y, in µm, of a grid between whose points the shift changes linearly.
    shifts : ndarray, shape (n_moments, n_knots, 2)
        In µm.
    """

    edges: Array
    knots: tuple[Array, Array]
    shifts: Array

    def weights(self, positions: Array) -> Array:
        """Return how much each of (n, 2) positions follows each knot, (n, n_knots)."""
        x, y = (
            np.array([np.interp(along, knots, own) for own in np.eye(len(knots))], "f4").T
            for along, knots in zip(positions.T, self.knots, strict=True)
        )
        return (x[:, :, None] * y[:, None]).reshape(len(positions), -1)

    def moments(self, times: Array) -> Array:
        """Return the moment that holds each time in seconds."""
        return self.edges[1:-1].searchsorted(times, "right")

    def at(self, positions: Array) -> Array:
        """Return the shifts at (n, 2) positions, (n_moments, n, 2)."""
        return self.weights(positions) @ self.shifts

    @property
    def extent_um(self) -> float:
        """How far the tissue moves from end to end, in the mean over the array."""
        return float(np.linalg.norm(np.ptp(self.shifts, axis=0), axis=1).mean())


def shows_motion(electrodes: Array) -> bool:
    """Return whether electrodes at (n, 2) µm lie densely enough to tell where a spike is."""
    if len(electrodes) < _FEWEST_ELECTRODES:
        return False
    counts = KDTree(electrodes).query_ball_point(electrodes, _REACH_UM, return_length=True)
    return bool(np.median(counts) > _FEWEST_NEIGHBOURS)


def find_motion(times: Array, positions: Array, sizes: Array, electrodes: Array) -> Motion | None:
    """Return the motion of spikes with ascending `times` in seconds, or None if there is none.

    `positions`, shape (n, 2), and `electrodes` are in µm, and `sizes` in any unit.
    """
    if len(times) < 2 * _FIRST_SPIKES * _FEWEST_ELECTRODES or not np.ptp(times) > 0:
        return None
    times, positions, sizes = (thinned(each, _MOST_SPIKES) for each in (times, positions, sizes))
    count = int(np.clip(np.ptp(times) / _MOMENT_S, 1, _MOST_MOMENTS))
    low, high = electrodes.min(axis=0), electrodes.max(axis=0)
    n_knots = np.minimum(1 + (high - low) // _REGION_UM, _MOST_REGIONS).astype(int)
    x, y = (np.linspace(*each) for each in zip(low, high, n_knots, strict=True))
    shifts = np.zeros((count, len(x) * len(y), 2), np.float32)
    motion = Motion(np.linspace(times[0], times[-1], count + 1), (x, y), shifts)
    moments, weights = motion.moments(times), motion.weights(positions)
    levels = np.log(np.maximum(sizes / np.median(sizes), 1e-2)) / _SIZE_CELL
    finest = max(1.0, (np.prod(high - low + 2 * _SPOT_UM) / _MOST_CELLS) ** 0.5)

    def improve(
        regions: Array, drawn: slice, reach_um: float, step_um: float, price: float
    ) -> None:
        """Find the shifts anew, within reach of the present ones, for all knots or for each."""
        moved = sum(own[:, None] * shifts[moments, knot] for knot, own in enumerate(weights.T))
        steps = np.round(reach_um / step_um * (high - low > _SPOT_UM)).astype(int)
        spots = _Map(np.c_[(positions - moved) / step_um, levels], drawn, steps, step_um)
        for knots, own in zip(np.array_split(shifts, len(regions), 1), regions, strict=True):
            present = np.rint(knots[:, 0] / step_um).astype(int)
            knots[:] = step_um * spots.follow(moments, own, present, price)[:, None]

    # The first map is of a brief time, in which the tissue cannot have moved much.
    n_first = min(_FIRST_SPIKES * len(electrodes), len(times) // 2)
    first = np.argmin(times[n_first:] - times[:-n_first])
    rigid, coarse = np.ones((1, len(times)), np.float32), max(finest, _SPOT_UM)
    improve(rigid, slice(first, first + n_first), _REACH_UM, coarse, _MOVE_PRICE)
    improve(rigid, slice(None), _REACH_UM / 2, coarse, _MOVE_PRICE)
    if not shifts.any():
        return None
    for reach_um in (3 * _SPOT_UM, 2 * _SPOT_UM, _SPOT_UM):
        improve(weights.T, slice(None), reach_um, finest, _FINE_PRICE)
    jumps = np.flatnonzero(np.linalg.norm(np.diff(shifts.mean(axis=1), axis=0), axis=1) > STILL_UM)
    for between in np.split(shifts, jumps + 1):
        between[:] = gaussian_filter1d(between, _SMOOTH_MOMENTS, axis=0, mode="nearest")
    shifts -= np.median(shifts, axis=0)
    return motion if motion.extent_um > STILL_UM else None


class _Map:
    """The log density of some spikes, on a grid on which `points`, shape (n, 3), are given."""

    def __init__(self, points: Array, drawn: slice, reach: Array, step_um: float) -> None:
        margin = np.append(reach, 0)
        cells = np.rint(points - points.min(axis=0)).astype(int) + margin
        shape = tuple(cells.max(axis=0) + margin + 1)
        self._cells = np.ravel_multi_index(tuple(cells.T), shape)
        counts = np.bincount(self._cells[drawn], minlength=np.prod(shape)).astype(np.float32)
        widths = _SPOT_UM / step_um, _SPOT_UM / step_um, _SPOT_SIZE / _SIZE_CELL
        density = gaussian_filter(counts.reshape(shape), widths, mode="constant").ravel()
        self._values = np.log1p(density / (_STRAY * np.median(density[self._cells[drawn]])))
        self._reach, self._strides = reach, np.array([shape[1] * shape[2], shape[2]])

    def follow(self, moments: Array, weights: Array, present: Array, price: float) -> Array:
        """Return the best shift of each moment in cells, given the `present` ones, (n, 2)."""
        tried = np.indices(2 * self._reach + 1).reshape(2, -1).T - self._reach
        fits = np.zeros((len(present), len(tried)), np.float32)
        offsets, weights = tried @ self._strides, np.ascontiguousarray(weights)
        _add_fits(self._values, self._cells, moments, weights, offsets, fits)
        # A shift that fits no better than chance tells nothing, as when other neurons now fire.
        least = _LEAST_FIT * np.bincount(moments, weights, len(fits))[:, None]
        fits[gaussian_filter1d(fits - least, _SMOOTH_MOMENTS, axis=0) < 0] = 0
        return _best_path(fits.reshape(-1, *(2 * self._reach + 1)), present - self._reach, price)


def _best_path(fits: Array, corners: Array, price: float) -> Array:
    """Return the shifts, (n, 2), whose fits less the prices of their changes are largest.

    `fits`, shape (n, nx, ny), holds each moment's for the shifts from its corner on. This is
    Viterbi's algorithm: a path either stays, or comes from the best one of the moment before.
    """
    corners = corners - (origin := corners.min(axis=0))
    totals = np.zeros(corners.max(axis=0) + fits.shape[1:], np.float32)
    since, leaders = np.zeros(totals.shape, int), []
    for moment, (fit, (x, y)) in enumerate(zip(fits, corners.tolist(), strict=True)):
        since[totals < -price] = moment
        np.maximum(totals, -price, out=totals)
        totals[x : x + len(fit), y : y + fit.shape[1]] += fit - fit.min()
        best = totals.argmax()
        leaders.append((best, since.flat[best]))
        totals -= totals.flat[best]
    path, stop = np.empty(len(fits), int), len(fits)
    while stop:
        best, start = leaders[stop - 1]
        path[start:stop], stop = best, start
    return origin + np.column_stack(np.unravel_index(path, totals.shape))


@compiled
def _add_fits(
    values: Array, cells: Array, moments: Array, weights: Array, offsets: Array, fits: Array
) -> None:
    for i in range(len(cells)):
        for k in range(len(offsets) if weights[i] else 0):
            fits[moments[i], k] += weights[i] * values[cells[i] - offsets[k]]
