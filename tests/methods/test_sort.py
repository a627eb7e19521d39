import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

import mea_lab as ml


@pytest.fixture(scope="module")
def electrode():
    return ml.simulate.electrode(duration=10, noise=0.05, overlaps=False)


@pytest.mark.parametrize("n_units", [None, 3])
def test_pca_sorts_a_trace_and_records_how(electrode, n_units):
    recording, truth = electrode
    sorting = ml.sort(recording, "pca", n_units=n_units, threshold=6)
    assert ml.compare(sorting, truth).mean_accuracy > 0.95
    assert (sorting.method, sorting.version) == ("pca", ml.__version__)
    assert sorting.settings["threshold"] == 6
    assert sorting.settings["n_units"] == n_units


def test_pca_gives_each_electrode_of_an_array_its_own_units():
    recording, truth = ml.simulate.array(ml.Layout.grid(2, 3), [2, 0, 2, 0, 0, 2], noise=0.05)
    sorting = ml.sort(recording, "pca", n_units=2)
    assert len(sorting.unit_ids) == 6
    assert ml.compare(sorting, truth).mean_accuracy > 0.85


def test_pca_makes_one_unit_of_too_few_spikes_for_several():
    assert (
        ml.sort(ml.simulate.cutouts(n_spikes=15, noise=0.02)[0], "pca").labels.tolist() == [0] * 15
    )


def test_any_estimator_is_a_method():
    spikes, truth = ml.simulate.cutouts(noise=0.05)
    pipeline = make_pipeline(PCA(2), KMeans(3, random_state=0))
    sorting = ml.sort(spikes, pipeline)
    assert ml.metrics.label_accuracy(truth.labels, sorting.labels) > 0.99
    assert sorting.models[0][0].components_.shape == (2, spikes.n_samples)
    assert not hasattr(pipeline[0], "components_")


@pytest.mark.parametrize(("n_channels", "assumed"), [(4, "one bundle"), (5, "separate electrodes")])
def test_the_result_says_what_was_assumed_without_positions(n_channels, assumed):
    recording = ml.Recording(np.random.default_rng(0).normal(size=(5000, n_channels)), 20_000)
    assert assumed in repr(ml.sort(recording))
    assert "Without positions" not in repr(ml.sort(recording, grouping="bundle"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "PCA "}, "Choose one of: 'auto', 'pca'"),
        ({"treshold": 4}, "Did you mean 'threshold'"),
        ({"n_units": 0}, "n_units must be a whole number"),
        ({"threshold": 6, "upper_threshold": 5}, "must lie above"),
        ({"band_hz": (300, 15_000)}, "Nyquist limit of 12000 Hz"),
        ({"window_ms": 2}, r"\(before, after\)"),
    ],
)
def test_bad_options_are_explained(electrode, options, message):
    with pytest.raises(ValueError, match=message):
        ml.sort(electrode[0], **options)


def test_wrong_data_is_explained():
    with pytest.raises(TypeError, match=r"ml\.Recording\(traces"):
        ml.sort(np.zeros(100))
    with pytest.raises(ValueError, match="cut out already"):
        ml.sort(ml.Spikes(np.zeros((20, 30)), 20_000), threshold=4)
