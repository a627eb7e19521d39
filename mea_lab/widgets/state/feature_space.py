"""What the views do with features, as plain functions, so that "Show code" can call them too."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.preprocessing import FunctionTransformer

from ...cluster.splits import SplitTree
from ...core.arrays import Array
from ...core.checks import check_choice
from ...core.curation import MIN_SPIKES, UNASSIGNED, Edit
from ...core.sorting import Sorting
from ...core.spikes import Spikes
from ...features.parafac import ParafacLoadings
from ...features.rows import names_by_electrode
from ...features.wavelet_packets import WaveletPackets
from ...methods.adaptive import candidate_features
from ...methods.groupwise import numbered_by_size
from ...methods.window_slope import slope_features

PEAK, TIME = "peak voltage", "spike time"
_N_COMPONENTS = 8


def _samples(spikes: Spikes) -> FunctionTransformer:
    times = [f"sample at {ms:.3f} ms" for ms in spikes.time_axis_ms]
    names = names_by_electrode(times, spikes.waveforms.shape[2])
    return FunctionTransformer(feature_names_out=lambda *_: names)


EXTRACTORS: dict[str, Callable[[Spikes], Any]] = {
    "pca": lambda s: PCA(min(_N_COMPONENTS, len(s), s.waveforms[0].size), random_state=0),
    "adaptive": candidate_features,
    "window_slope": slope_features,
    "wavelet_packets": lambda s: WaveletPackets(
        s.sampling_rate, peak_index=s.peak_index, n_channels=s.waveforms.shape[2]
    ),
    "parafac": lambda s: ParafacLoadings(s.sampling_rate, n_channels=s.waveforms.shape[2]),
    "samples": _samples,
}


def feature_table(spikes: Spikes, extractor: Any = "pca", *, group: int = 0) -> pd.DataFrame:
    """Return the features of one group's spikes, as the views show them.

    Parameters
    ----------
    spikes : Spikes
    extractor : str or scikit-learn transformer
        "pca", "adaptive", "window_slope", "wavelet_packets", "parafac" or "samples". A copy of a
        transformer is fitted to `Spikes.as_matrix`.
    group : int
        An index into ``spikes.groups``.

    Returns
    -------
    DataFrame
        One row a spike, indexed by its place in `spikes`. The last columns are "peak voltage"
        and, where it is known, "spike time" in seconds. Fewer than 10 spikes, or identical ones,
        have only those.
    """
    check_extractor(extractor)
    own, rows = spikes.in_group(group), np.flatnonzero(spikes.group_index == group)
    table = pd.DataFrame(index=pd.Index(rows, name="spike"))
    if len(own) >= MIN_SPIKES and np.ptp(own.waveforms, axis=0).any():
        named = isinstance(extractor, str)
        model = EXTRACTORS[extractor](own) if named else clone(extractor, safe=False)
        values = np.asarray(model.fit_transform(own.as_matrix()), np.float32).reshape(len(own), -1)
        table = pd.DataFrame(values, table.index, _names(model, values.shape[1]))
    extras = {PEAK: own._peak_channels()[1]} | ({TIME: own.times} if spikes.has_times else {})
    table = table.assign(**extras)
    table.attrs = {"extractor": extractor, "group": group} if isinstance(extractor, str) else {}
    return table


def inside(points: pd.DataFrame, polygon: ArrayLike) -> Array:
    """Return the spikes whose points lie inside a polygon.

    Parameters
    ----------
    points : DataFrame
        Two columns of `feature_table`.
    polygon : array_like, shape (n_corners, 2)

    Returns
    -------
    ndarray of int
        Values of the table's index.
    """
    corners, (x, y) = np.asarray(polygon, float), points.to_numpy(float).T
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise ValueError("A polygon is a list of at least three (x, y) corners.")
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    near = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    x, y, is_inside = x[near], y[near], np.zeros(len(near), bool)
    # A ray from a point inside crosses an odd number of edges.
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            is_inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * ((x1 - x0) / (y1 - y0)))
    return points.index.to_numpy()[near[is_inside]]


def cluster_again(sorting: Sorting, points: pd.DataFrame, *, n_units: int | None = None) -> Sorting:
    """Return a Sorting in which some spikes have new units, found from the given features alone.

    The clusterer is `mea_lab.cluster.SplitTree`. Each new unit is an edit in the log.

    Parameters
    ----------
    sorting : Sorting
    points : DataFrame
        Some columns of `feature_table`.
    n_units : int, optional
        Without it, splitting stops where no valley is left.
    """
    if len(points) < MIN_SPIKES or points.empty:
        raise ValueError(f"Clustering needs a feature and at least {MIN_SPIKES} spikes.")
    rows = points.index.to_numpy()
    labels = SplitTree(n_units, features=FunctionTransformer()).fit_predict(points.to_numpy(float))
    if sorting.spikes is not None:
        labels = numbered_by_size(labels, np.abs(sorting.spikes._peak_channels()[1][rows]))
    origin = points.attrs | {"clustered_by": list(points.columns), "n_units": n_units}
    origin["n_edits"] = len(np.unique(labels))
    for label in np.unique(labels):
        action, units = ("assign", (UNASSIGNED,)) if label == UNASSIGNED else ("new_unit", ())
        sorting = sorting.apply(Edit(action, rows[labels == label], units, origin=origin))
    return sorting


def simplified(polygon: Array, pixel: ArrayLike) -> list[list[float]]:
    """Return a drawn outline with few corners and short numbers; `pixel` is its (x, y) size."""
    size = np.abs(np.asarray(pixel, float))
    corners = polygon / size
    while len(corners) > 3:  # Visvalingam: drop the corner that adds the least area
        back, ahead = (np.roll(corners, shift, axis=0) - corners for shift in (1, -1))
        areas = np.abs(back[:, 0] * ahead[:, 1] - back[:, 1] * ahead[:, 0]) / 2
        if areas.min() > 8:  # square pixels
            break
        corners = np.delete(corners, areas.argmin(), axis=0)
    x_digits, y_digits = np.ceil(-np.log10(size)).astype(int).tolist()
    return [[round(x, x_digits), round(y, y_digits)] for x, y in (corners * size).tolist()]


def axis_label(feature: str, extractor: Any, voltage_unit: str) -> str:
    """Return a feature's name with its unit."""
    units = {TIME: "s", "angle": "°", "duration": "samples", "slope": f"{voltage_unit}/sample"}
    units |= dict.fromkeys(["energy", "NEO"], f"{voltage_unit}²")
    units |= dict.fromkeys(["amplitude", "PC", "Haar", "sample at"], voltage_unit)
    known = units if isinstance(extractor, str) else {TIME: "s"}
    matching = (unit for word, unit in ({PEAK: voltage_unit} | known).items() if word in feature)
    return f"{feature} ({next(matching, 'a.u.')})"


def check_extractor(extractor: Any) -> None:
    """Raise an error unless this is the name of an extractor, or a transformer."""
    if isinstance(extractor, str):
        check_choice("extractor", extractor, EXTRACTORS)
    elif not hasattr(extractor, "fit_transform"):
        raise TypeError(
            f"extractor must be a name, such as 'pca', or a transformer with fit_transform, not "
            f"{extractor!r}."
        )


def _names(model: Any, n_features: int) -> list[str]:
    if isinstance(model, PCA):
        return [f"PC {number + 1}" for number in range(n_features)]
    try:
        names = [str(name) for name in model.get_feature_names_out()]
    except AttributeError:
        names = []
    if len(set(names) - {PEAK, TIME}) == n_features:
        return names
    return [f"feature {number + 1}" for number in range(n_features)]
