"""How a shape changes slowly with time, as when the tissue moves."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from .. import tuning


class Drift(NamedTuple):
    """A few fixed `changes` of a shape, each mixed in with a weight that follows a smooth curve.

    Attributes
    ----------
    times : ndarray, shape (n_times,)
        Ascending. Before the first and after the last, the shape stays as it is.
    weights : ndarray, shape (n_times, n_changes)
    changes : ndarray, shape (n_changes, ...)
    """

    times: Array
    weights: Array
    changes: Array

    def weights_at(self, times: Array | float) -> Array:
        """Return the weights at one time, (n_changes,), or at several, (n, n_changes)."""
        return np.array([np.interp(times, self.times, each) for each in self.weights.T], "f4").T

    def at(self, times: Array | float) -> Array:
        """Return by how much the shape differs from its mean at one time, or at each of several."""
        return np.tensordot(self.weights_at(times), self.changes, 1)


def fit_drift(deviations: Array, times: Array) -> Drift | None:
    """Fit polynomials of time to (n, n_features) deviations of whitened spikes from their mean.

    Returns None unless one of them explains more than chance would.
    """
    degree = min(len(times) // tuning.SPIKES_PER_DEGREE, tuning.MAX_DEGREE)
    degree = min(degree, len(np.unique(times)) - 1)
    if not degree or not np.ptp(times) > 0:
        return None
    scaled = 2 * (times - times.min()) / np.ptp(times) - 1
    curves = np.linalg.qr(np.polynomial.legendre.legvander(scaled, degree))[0][:, 1:].astype("f4")
    changes = curves.T @ deviations
    energies = np.vecdot(changes, changes)
    large = energies > tuning.DRIFT_MIN_ENERGY * len(times)
    if not large.any():
        return None
    rest = deviations - curves @ changes
    # A curve that follows nothing still catches one spike's worth of the scatter.
    scatters = np.vecdot(rest, rest) * len(rest) / (len(rest) - degree - 1)
    variances = np.square(rest @ changes.T).mean(axis=0) / (energies + 1e-9)
    z = tuning.DRIFT_SIGNIFICANCE
    real = large & (energies > scatters.mean() + z * scatters.std() + z**2 * variances)
    if not real.any():
        return None
    knots = np.argsort(times)[np.linspace(0, len(times) - 1, tuning.DRIFT_KNOTS).astype(int)]
    return Drift(times[knots], curves[knots][:, real], changes[real])
