"""Scores of one stage alone: of a detector, and of a clustering."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from ..core.arrays import Array, whole_numbers
from ..core.checks import check_positive
from .pairing import close_pairs, first_come
from .trains import known_times

TOLERANCE_MS = 0.4


@dataclass(frozen=True, eq=False)
class DetectionScore:
    """How detected times agree with true ones.

    Attributes
    ----------
    missed : ndarray of bool, shape (n_true,)
        The true spikes that have no detection.
    spurious : ndarray of bool, shape (n_detected,)
        The detections that are no true spike.
    """

    missed: Array
    spurious: Array

    @property
    def hits(self) -> int:
        """The number of true spikes that were detected."""
        return len(self.missed) - self.misses

    @property
    def misses(self) -> int:
        """The number of true spikes that were not detected."""
        return int(self.missed.sum())

    @property
    def false_positives(self) -> int:
        """The number of detections that are no true spike."""
        return int(self.spurious.sum())

    def __repr__(self) -> str:
        return (
            f"<DetectionScore: {self.hits:,} of {len(self.missed):,} true spikes detected, "
            f"{self.misses:,} missed; {self.false_positives:,} false>"
        )


def score_detection(
    detected: ArrayLike, true: ArrayLike, *, tolerance_ms: float = TOLERANCE_MS
) -> DetectionScore:
    """Find the misses and false positives of a detector; a detection stands for one spike only.

    Parameters
    ----------
    detected, true : array_like, shape (n_detected,) and (n_true,)
        Times in seconds, in any order.
    tolerance_ms : float
        How far a detection may lie from its spike.
    """
    detected, true = known_times("detected", detected), known_times("true", true)
    i, j = close_pairs(true, detected, check_positive("tolerance_ms", tolerance_ms, "ms"))
    kept = first_come(i, j)
    missed, spurious = np.ones(len(true), bool), np.ones(len(detected), bool)
    missed[i[kept]] = spurious[j[kept]] = False
    return DetectionScore(missed, spurious)


def label_accuracy(true: ArrayLike, found: ArrayLike) -> float:
    """Return the share of true spikes that lie in the cluster matched to their unit.

    Each unit gets a cluster of its own, so that the share is largest.

    Parameters
    ----------
    true : array_like of int, shape (n_spikes,)
        -1 marks a cut-out that is no true spike, which is ignored.
    found : array_like of int, shape (n_spikes,)
        -1, unassigned, counts as wrong.
    """
    true, found = whole_numbers("true", true), whole_numbers("found", found)
    if true.ndim != 1 or true.shape != found.shape:
        raise ValueError(
            f"Got labels of shapes {true.shape} and {found.shape}; give one of each for every "
            "cut-out. To match spikes by their times, use ml.compare."
        )
    if not np.any(true >= 0):
        raise ValueError("There is no true spike to score: no true label is 0 or more.")
    both = (true >= 0) & (found >= 0)
    units, rows = np.unique(true[both], return_inverse=True)
    clusters, columns = np.unique(found[both], return_inverse=True)
    counts = count_pairs(rows, columns, (len(units), len(clusters)))
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / np.sum(true >= 0))


def count_pairs(rows: Array, columns: Array, shape: tuple[int, int]) -> Array:
    """Return a matrix of how often each (row, column) occurs."""
    return np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)
