import numpy as np
import pytest
import pywt
from sklearn.utils.estimator_checks import parametrize_with_checks

import mea_lab as ml
from mea_lab.features import (
    ParafacLoadings,
    morlet_frequencies,
    morlet_transform,
    parafac_decomposition,
)


@parametrize_with_checks([ParafacLoadings(24_000, 2)])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_transform_agrees_with_pywavelets():
    x = np.arange(400) - 200
    signal, scale = -x * np.exp(-((x / 25) ** 2)), 20
    theirs = pywt.cwt(signal, [scale], "morl")[0][0]
    ours = morlet_transform(signal, 1000, [5 * 1000 / (2 * np.pi * scale)])[0]
    halfway = (ours[1:] + ours[:-1]) / 2  # PyWavelets' result lies half a sample late
    assert halfway == pytest.approx(theirs[1:], abs=0.02 * np.abs(theirs).max())


def test_a_tone_shows_at_its_frequency():
    tone = np.cos(2 * np.pi * 2200 * np.arange(200) / 24_000)
    strongest = np.square(morlet_transform(tone, 24_000)).sum(axis=1).argmax()
    assert morlet_frequencies(24_000)[strongest] == 2200


@pytest.mark.parametrize("rate", [500, 10_000, 50_000])
def test_default_frequencies_fit_any_rate(rate):
    frequencies = morlet_frequencies(rate)
    assert np.all(np.diff(frequencies) > 0)
    assert frequencies[-1] < rate / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_known_low_rank_tensor_is_recovered(seed):
    rng = np.random.default_rng(seed)
    a, b, c = (rng.normal(size=(n, 3)) for n in (40, 12, 25))
    tensor = np.einsum("ir,jr,kr->ijk", a, b, c)
    found = parafac_decomposition(1e-5 * (tensor + rng.normal(0, 0.01, tensor.shape)), 3)
    for true, factor in zip((a, b, c), found, strict=True):
        assert np.abs(np.corrcoef(true.T, factor.T)[:3, 3:]).max(axis=1).min() > 0.999
    assert 1e5 * np.einsum("ir,jr,kr->ijk", *found) == pytest.approx(tensor, abs=0.03)


def test_the_quick_fit_equals_parafac_of_the_whole_tensor():
    rows = ml.simulate.cutouts(n_spikes=150)[0].as_matrix()
    tensor = morlet_transform(rows, 24_000)
    loadings, in_frequency, in_time = parafac_decomposition(tensor, 3)
    features = ParafacLoadings(24_000, 3).fit(rows)
    assert features.frequency_factors_ == pytest.approx(in_frequency, abs=0.01)
    assert features.time_factors_ == pytest.approx(in_time, abs=0.01)
    assert features.transform(rows) == pytest.approx(loadings, abs=0.01 * np.abs(loadings).max())
    assert features.explained_ == pytest.approx(
        np.square(np.einsum("ir,jr,kr->ijk", loadings, in_frequency, in_time)).sum()
        / np.square(tensor).sum(),
        abs=1e-3,
    )


def test_new_spikes_of_two_electrodes_get_their_least_squares_loadings():
    rows = ml.simulate.cutouts(n_spikes=120)[0].as_matrix().reshape(60, -1)
    features = ParafacLoadings(24_000, n_channels=2).fit(rows[:-1])
    tensor = np.hstack([morlet_transform(half, 24_000) for half in np.split(rows[-1], 2)])
    patterns = np.einsum("fr,tr->ftr", features.frequency_factors_, features.time_factors_)
    expected = np.linalg.lstsq(patterns.reshape(-1, 5), tensor.ravel())[0]
    assert features.transform(rows[-1:])[0] == pytest.approx(expected)
    assert features.get_feature_names_out()[4] == "loading 5"


@pytest.mark.parametrize(
    ("options", "value", "words"),
    [
        ({"frequencies_hz": [500, 7000]}, 1, "up to 5000 Hz"),
        ({"n_components": 0}, 1, "n_components must"),
        ({}, 0, "all zero"),
    ],
)
def test_bad_input_is_explained(options, value, words):
    with pytest.raises(ValueError, match=words):
        ParafacLoadings(10_000, **options).fit(value * np.eye(20))
