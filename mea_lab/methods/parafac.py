"""Just et al.: Morlet transforms, their PARAFAC loadings, then Ward's clustering."""

from collections.abc import Sequence
from functools import partial

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from ..cluster.ward import WardClusters
from ..core.arrays import Array
from ..core.checks import check_positive
from ..core.recording import Recording
from ..core.sorting import Sorting
from ..core.spikes import Spikes
from ..detect.settings import Detection
from ..features.morlet import morlet_frequencies
from ..features.parafac import ParafacLoadings
from .groupwise import sort_groups


def sort(
    data: Recording | Spikes,
    detection: Detection,
    *,
    n_units: int | None = None,
    n_components: int = 5,
    frequencies_hz: Sequence[float] | None = None,
    max_units: int = 10,
    min_separation: float = 0.0,
) -> Sorting:
    """Sort by PARAFAC and Ward's method; call it as ``ml.sort(data, "parafac")``.

    Parameters
    ----------
    n_units : int, optional
        For each group of electrodes. If not given, the smaller of the counts that the
        Caliński–Harabasz and Krzanowski–Lai indices prefer, which is at least 2.
    n_components : int
        Of the decomposition.
    frequencies_hz : list of float, optional
        Of the wavelets; by default 16, evenly from 300 to 6000 Hz, fitted to the sampling rate.
    max_units : int
        The most that the indices consider.
    min_separation : float
        Not in the paper. Join clusters that are closer than this many spreads; with 4, an
        electrode that hears one neuron gives one unit.
    """
    check_positive("max_units", max_units)
    if frequencies_hz is None:
        frequencies_hz = morlet_frequencies(data.sampling_rate).tolist()
    features = ParafacLoadings(data.sampling_rate, n_components, frequencies_hz=frequencies_hz)
    clusters = WardClusters(n_units, max_clusters=max_units, min_separation=min_separation)
    model = Pipeline([("features", features), ("clusters", clusters)])
    sorting = sort_groups(data, detection, partial(_fit, model))
    return sorting._replace(settings=sorting.settings | {"frequencies_hz": frequencies_hz})


def _fit(template: Pipeline, spikes: Spikes) -> tuple[Array, Pipeline]:
    model = clone(template).set_params(features__n_channels=spikes.waveforms.shape[2])
    return model.fit_predict(spikes.as_matrix()), model
