"""Principal axes of whitened cut-outs that outliers cannot turn."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import ssyevr

from ....core.arrays import Array
from .. import tuning
from .whitened_cutouts import energy, typical

_EXACT_UP_TO = 64  # features; for more, a few steps of power iteration are far quicker
_HALVES_APART = 8 / np.pi  # squared distance between the means of a normal cloud's two halves


class Cloud(NamedTuple):
    """Rows along their main axes, widest first, and which of them those axes describe well."""

    points: Array
    inliers: Array
    n_features: int

    def is_narrow(self) -> bool:
        """Return whether the bulk of the cloud is no wider than noise alone would make it."""
        near = self.points[self.inliers & (energy(self.points) < tuning.FAR_ENERGY), 0]
        if len(near) < tuning.MOST * len(self.points):
            return False
        widest = widest_variance(tuning.BAND_SHARE * self.n_features, len(near))
        return bool(near @ near / len(near) < tuning.NARROW_EXCESS * widest)

    def n_far(self) -> int:
        """Return how many inliers lie further out than noise would take them."""
        return int(np.count_nonzero(self.inliers & (energy(self.points) >= tuning.FAR_ENERGY)))


def widest_variance(n_dimensions: float, count: int) -> float:
    """Return the variance on the widest axis of so many points of noise (Marchenko and Pastur)."""
    return (1 + (n_dimensions / count) ** 0.5) ** 2


def halves_apart(scatter: float, count: int) -> float:
    """Return the squared distance that two halves of a cloud of pure noise can have by chance.

    Few points in many dimensions have an axis far wider than the noise, and may clump along it.
    """
    return _HALVES_APART * widest_variance(scatter, count) * (1 + tuning.CLUMPING_SPIKES / count)


def principal_cloud(rows: Array, centre: Array) -> Cloud:
    """Project rows on the main axes through `centre`; each row pulls on them with equal force."""
    centred = rows - centre
    directions = centred / np.sqrt(energy(centred) + np.float32(1e-12))[:, None]
    if rows.shape[1] <= _EXACT_UP_TO:
        axes = _main_axes(directions)
    else:
        basis = directions[:: max(1, len(rows) // (2 * tuning.N_AXES))][: 2 * tuning.N_AXES].T
        for _ in range(3):
            basis = np.linalg.qr(directions.T @ (directions @ basis))[0]
        axes = basis @ _main_axes(directions @ basis)
    points = centred @ axes
    return Cloud(points, typical(centred - points @ axes.T), rows.shape[1])


def _main_axes(rows: Array) -> Array:
    """Return the widest eigenvectors; the checks in SciPy's `eigh` would take as long again."""
    n, count = rows.shape[1], min(rows.shape[1], tuning.N_AXES)
    return ssyevr(rows.T @ rows, range="I", il=n - count + 1, iu=n)[1][:, count - 1 :: -1].copy()
