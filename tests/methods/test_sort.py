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


@pytest.mark.parametrize("method", [name for name in ml.methods.METHODS if name != "eigenmatrix"])
def test_settings_hold_what_was_used_and_repeat_the_result(method):
    recording, _ = ml.simulate.electrode(duration=5)
    sorting = ml.sort(recording, method)
    assert sorting.settings["polarity"] == ("both" if method == "auto" else "negative")
    assert sorting.settings["band_hz"] == [300, 3000 if method == "window_slope" else 6000]
    again = ml.sort(recording, method, **sorting.settings)
    assert np.array_equal(again.times, sorting.times)
    assert np.array_equal(again.labels, sorting.labels)
    assert again.settings == sorting.settings


def test_electrodes_that_differ_in_polarity_each_have_theirs_recorded():
    one, _ = ml.simulate.electrode(duration=5)
    recording = ml.Recording(one.traces() * [1, -1], one.sampling_rate)
    sorting = ml.sort(recording, "pca", grouping="separate", n_units=2)
    assert sorting.settings["polarity"] == ["negative", "positive"]
    assert np.array_equal(ml.sort(recording, "pca", **sorting.settings).labels, sorting.labels)
    with pytest.raises(ValueError, match="lists 2 channels, and the recording has 1"):
        ml.sort(one, "pca", **sorting.settings)
