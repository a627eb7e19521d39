"""Sorting with an estimator of the user's own."""

from functools import partial
from typing import Any

from sklearn.base import clone

from ..core.arrays import Array
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.settings import Detection
from .groupwise import sort_groups


def sort(data: Recording | Spikes, detection: Detection, *, model: Any = None) -> Sorting:
    """Fit a copy of `model` to the cut-outs of each group of electrodes."""
    if not hasattr(model, "fit_predict"):
        raise TypeError(
            f"method must be a name, such as 'auto', or an estimator with fit_predict, not "
            f"{model!r}. End a Pipeline with a clusterer."
        )
    return sort_groups(data, detection, partial(_fit, model))


def _fit(model: Any, spikes: Spikes) -> tuple[Array, Any]:
    copy = clone(model, safe=False)
    return copy.fit_predict(spikes.as_matrix()), copy
