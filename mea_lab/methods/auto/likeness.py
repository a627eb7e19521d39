"""How alike two templates are, whatever their size and their shift."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...detect.alignment import shifted
from . import tuning
from .clustering.clouds import Cluster, Shiftable
from .template import Template


class Likeness(NamedTuple):
    """One shape as a scaled copy of another.

    Attributes
    ----------
    scale : float
    left : float
        The energy that the copy leaves unexplained, in noise variances.
    energy : float
        That of the shape that was explained.
    width : int
        The electrodes on which they were compared.
    """

    scale: float
    left: float
    energy: float
    width: int = 1

    def misfit(self, share: float) -> float:
        """Return what is left over what may be, if `share` of the energy may: under 1 is alike."""
        return self.left / (tuning.SAME_ENERGY + share * self.energy)

    def is_twin(self) -> bool:
        """Return whether the two could pass for each other, in shape and in size."""
        is_as_large = abs(self.scale - 1) < tuning.MAX_SPREAD
        return is_as_large and self.left < tuning.APART**2 + tuning.COPY_SHARE * self.energy

    def misfit_after_move(self, factor: float) -> float:
        """Return the `misfit` after a move, which may change the size by up to a factor."""
        if not 1 / factor < self.scale < factor:
            return np.inf
        share = tuning.MOVE_SHAPE_SHARE if self.width > 1 else tuning.SESSION_SHAPE_SHARE
        return self.left / (tuning.APART**2 + share * self.energy)


def _best_copy(row: Array, candidates: Array, blurs: tuple[float, float], width: int) -> Likeness:
    """Explain a whitened row by the best of (n, n_features); `blurs` is the noise in each."""
    fits, sizes = candidates @ row, np.vecdot(candidates, candidates) + 1e-9
    best = np.argmax(fits / np.sqrt(sizes))
    scale, energy = float(fits[best] / sizes[best]), float(row @ row)
    left = energy - max(scale, 0) * fits[best] - blurs[0] - scale**2 * blurs[1]
    return Likeness(scale, max(0.0, float(left)), energy, width)


def likeness(template: Template, other: Template, sampling_rate: float) -> Likeness:
    """Explain a template by another, on the electrodes of the first."""
    placed = other.waveform @ (other.channels[:, None] == template.channels).astype("f4")
    reach = tuning.LIKENESS_SHIFT_MS * sampling_rate / 1000
    shifts = np.arange(-reach, reach, tuning.LIKENESS_STEP)
    copies = shifted(np.repeat(placed[None], len(shifts), axis=0), shifts)
    white = template.noise.apply(np.concatenate([template.waveform[None], copies]))
    rows = white.transpose(0, 2, 1).reshape(len(white), -1)
    return _best_copy(rows[0], rows[1:], (template.blur, other.blur), white.shape[2])


def cluster_likeness(cutouts: Shiftable, cluster: Cluster, other: Cluster, reach: int) -> Likeness:
    """Explain the mean of some cut-outs by that of others, shifted by up to `reach` samples."""
    copies = cutouts.delayed(other.mean, np.arange(-reach, reach, tuning.LIKENESS_STEP))
    blurs = cluster.scatter / len(cluster), other.scatter / len(other)
    return _best_copy(cluster.mean, copies, blurs, cutouts.width)
