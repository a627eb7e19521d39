"""How alike two templates are, whatever their size and their shift."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...core.arrays import Array
from ...core.chunks import to_samples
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
    slack : float
        The share of the energy that the motion of the tissue between them may have changed.
    """

    scale: float
    left: float
    energy: float
    width: int = 1
    slack: float = 0.0

    def misfit(self, share: float) -> float:
        """Return what is left over what may be, if `share` of the energy may: under 1 is alike."""
        return self.left / (tuning.SAME_ENERGY + (share + self.slack) * self.energy)

    def is_twin(self) -> bool:
        """Return whether the two could pass for each other, in shape and in size."""
        is_as_large = abs(self.scale - 1) < tuning.MAX_SPREAD
        return is_as_large and self.left < tuning.APART**2 + tuning.COPY_SHARE * self.energy

    def misfit_after_move(self, factor: float) -> float:
        """Return the `misfit` after a move, which may change the size by up to a factor."""
        factor = tuning.JUMP_SCALE if self.slack else factor
        if not 1 / factor < self.scale < factor:
            return np.inf
        share = tuning.MOVE_SHAPE_SHARE if self.width > 1 else tuning.SHAPE_SHARE
        return self.left / (tuning.APART**2 + (share + self.slack) * self.energy)


def _best_copy(
    fits: Array, sizes: Array, energy: float, blurs: tuple[float, float], width: int
) -> Likeness:
    """Choose among copies by their dot products with a shape and their energies.

    `blurs` is the energy of the noise in the shape and in a copy.
    """
    best = np.argmax(fits / np.sqrt(sizes + 1e-9))
    scale = float(fits[best] / (sizes[best] + 1e-9))
    left = energy - max(scale, 0) * fits[best] - blurs[0] - scale**2 * blurs[1]
    return Likeness(scale, max(0.0, float(left)), energy, width)


def likeness(template: Template, other: Template, sampling_rate: float) -> Likeness:
    """Explain a template by another, on the electrodes of the first."""
    placed = other.waveform @ (other.channels[:, None] == template.channels).astype("f4")
    white = template.noise.apply(np.stack([template.waveform, placed]))
    reach, per_sample = (
        to_samples(tuning.LIKENESS_SHIFT_MS, sampling_rate),
        round(1 / tuning.LIKENESS_STEP),
    )
    length = fft.next_fast_len(white.shape[1] + reach, real=True)
    first, second = fft.rfft(white, length, axis=1)
    fits = per_sample * fft.irfft(np.vecdot(second, first), per_sample * length)
    fits = fits[np.arange(-reach * per_sample, reach * per_sample)]
    energy, size = np.square(white).sum(axis=(1, 2)).tolist()
    return _best_copy(
        fits, np.full(len(fits), size), energy, (template.blur, other.blur), white.shape[2]
    )


def cluster_likeness(cutouts: Shiftable, cluster: Cluster, other: Cluster, reach: int) -> Likeness:
    """Explain the mean of some cut-outs by that of others, shifted by up to `reach` samples."""
    copies = cutouts.delayed(other.mean, np.arange(-reach, reach, tuning.LIKENESS_STEP))
    blurs = cluster.scatter / len(cluster), other.scatter / len(other)
    return _best_copy(
        copies @ cluster.mean, np.vecdot(copies, copies), cluster.energy, blurs, cutouts.width
    )
