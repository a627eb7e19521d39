import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import check_estimator

from mea_lab.features import CandidateFeatures, GeometricFeatures, HaarPackets

# Half height is -4: reached 1 sample before the trough, and 2.5 samples after it.
SPIKE = np.array([[0, 1, -4, -8, -7, -5, -3, 2, 0]], float)


@pytest.mark.parametrize(
    "estimator",
    [GeometricFeatures(), HaarPackets(), HaarPackets("shannon"), CandidateFeatures()],
    ids=repr,
)
def test_estimator_checks(estimator):
    check_estimator(estimator, on_skip=None)


def named(transformer, rows):
    values = transformer.fit_transform(rows)
    return dict(zip(transformer.get_feature_names_out(), values[0], strict=True))


def test_geometric_features_worked_by_hand():
    slope_at_45 = (4 / 1 + 4 / 2.5) / 2
    assert named(GeometricFeatures(), SPIKE) == pytest.approx(
        {
            "positive amplitude": 2,
            "negative amplitude": -8,
            "left angle": np.degrees(np.arctan(4 / slope_at_45)),
            "right angle": np.degrees(np.arctan(1.6 / slope_at_45)),
            "duration": 2 + 5,
            "positive energy": 1 + 4,
            "negative energy": 16 + 64 + 49 + 25 + 9,
            "NEO": 64 - 4 * 7,
        }
    )


def test_flanks_depend_on_neither_polarity_nor_gain_nor_the_other_electrode():
    alone = named(GeometricFeatures(), SPIKE)
    beside = named(GeometricFeatures(n_channels=2), np.hstack([0 * SPIKE, -1e-6 * SPIKE]))
    for name in ("left angle", "right angle", "duration"):
        assert beside[f"{name}, electrode 2"] == pytest.approx(alone[name])
    assert np.isfinite(list(beside.values())).all()


@pytest.mark.parametrize("n_samples", [16, 21])
def test_haar_coefficients_equal_those_of_pywavelets(n_samples):
    x = np.random.default_rng(0).normal(size=n_samples)
    tree = pywt.WaveletPacket(x, "haar", "periodization", maxlevel=4)
    ours = named(HaarPackets(), [x])
    for level in range(1, 5):
        for index, node in enumerate(tree.get_level(level, "natural")):
            names = [f"Haar ({level}, {index})[{k}]" for k in range(len(node.data))]
            assert_allclose([ours[name] for name in names], node.data, atol=1e-12)


def test_every_level_keeps_the_energy():
    x = np.random.default_rng(0).normal(size=(5, 32))
    levels = HaarPackets().fit_transform(x).reshape(5, 5, 32)
    assert_allclose(np.sum(levels**2, axis=2).T, np.tile(np.sum(x**2, axis=1), (5, 1)))


def test_shannon_information_worked_by_hand():
    # The sums of [3, 3, 3, 3] hold half of the energy each, and at level 2 one value holds all.
    information = named(HaarPackets("shannon"), [[3.0, 3, 3, 3]])
    assert information.pop("Shannon (1, 0)") == pytest.approx(np.log(2))
    assert_allclose(list(information.values()), 0, atol=1e-12)


def test_the_coefficient_that_tells_two_shapes_apart_is_the_first_of_its_family():
    rows = np.random.default_rng(0).normal(size=(600, 2, 20))
    rows[:300, 1, 10:12] += [5, -5]
    candidates = CandidateFeatures(n_channels=2, span=(2, 18))
    assert candidates.fit_transform(rows.reshape(600, -1)).shape == (600, 2 * 8 + 4 + 3 + 3)
    names = list(candidates.get_feature_names_out())
    assert names[16:21] == ["PC 1", "PC 2", "PC 3", "PC 4", "Haar (1, 1)[4], electrode 2"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"families": ["wavelets"]}, "Did you mean 'wavelet'"), ({"span": (9, 12)}, "no sample")],
)
def test_impossible_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        CandidateFeatures(**options).fit(np.eye(8))
