import numpy as np
import pytest
from scipy import signal

import mea_lab as ml
from mea_lab.preprocess import bandpass, design_bandpass, median_reference, noise_level

RATE = 20_000
FAMILIES = ["butterworth", "chebyshev2", "elliptic"]


@pytest.fixture(scope="module")
def noise():
    return np.random.default_rng(0).normal(0, 10, (RATE, 3))


@pytest.mark.parametrize("family", FAMILIES)
def test_any_part_equals_scipy_on_the_whole(noise, family):
    expected = signal.sosfiltfilt(design_bandpass(RATE, family=family), noise, axis=0)
    filtered = bandpass(ml.Recording(noise + 30_000, RATE), family=family)
    np.testing.assert_allclose(filtered.traces(5000, 5100), expected[5000:5100], atol=0.01)
    np.testing.assert_allclose(
        filtered.traces(900, 9000, [2, 0]), expected[900:9000, [2, 0]], atol=0.01
    )


@pytest.mark.parametrize(
    ("n_channels", "count"),
    [(1, 90_000), (1, 90_001), (4, 90_007), (15, 50_002), (16, 50_003), (17, 50_000), (60, 1)],
)
def test_a_long_part_has_no_seams(n_channels, count):
    samples = np.random.default_rng(0).normal(0, 10, (5 * RATE, n_channels)).cumsum(axis=0)
    expected = signal.sosfiltfilt(design_bandpass(RATE), samples, axis=0)[3000 : 3000 + count]
    filtered = bandpass(ml.Recording(samples, RATE)).traces(3000, 3000 + count)
    np.testing.assert_allclose(filtered, expected, atol=0.02)


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("band_hz", [(100, 3000), (3000, 6000)])
def test_any_order_and_band_equals_scipy(noise, band_hz, order):
    expected = signal.sosfiltfilt(design_bandpass(RATE, band_hz, order=order), noise, axis=0)
    filtered = bandpass(noise, band_hz, order=order, sampling_rate=RATE)
    np.testing.assert_allclose(filtered[4000:-4000], expected[4000:-4000], atol=0.01)


@pytest.mark.parametrize("n_channels", [2, 5, 20])
def test_nan_stays_on_its_own_channel(n_channels):
    samples = np.random.default_rng(0).normal(0, 10, (2 * RATE, n_channels))
    clean = bandpass(samples, sampling_rate=RATE)
    samples[:, -1] = np.nan
    assert np.array_equal(bandpass(samples, sampling_rate=RATE)[:, :-1], clean[:, :-1])


@pytest.mark.parametrize("family", FAMILIES)
def test_the_band_passes_hum_stops_and_nothing_moves(family):
    time = np.arange(RATE) / RATE
    tone, hum = np.sin(2 * np.pi * 1200 * time), np.sin(2 * np.pi * 50 * time)
    filtered = bandpass(tone + 10 * hum, (300, 4000), family=family, sampling_rate=RATE)
    np.testing.assert_allclose(filtered[500:-500], tone[500:-500], atol=0.03)


def test_the_ends_of_a_noisy_humming_recording_make_no_spike():
    hum = 30 * np.sin(2 * np.pi * 50 * np.arange(1000) / RATE)[:, None]
    noisy = hum + np.random.default_rng(0).normal(size=(1000, 400))
    filtered = bandpass(noisy, sampling_rate=RATE)
    ends = np.concatenate([filtered[:20], filtered[-20:]])
    assert ends.std(axis=1).max() < 1.4 * filtered[100:-100].std()


def test_chebyshev_edges_are_those_asked_for():
    sections = design_bandpass(RATE, (300, 4000), "chebyshev2")
    _, response = signal.sosfreqz(sections, [300, 4000], fs=RATE)
    assert np.abs(response) == pytest.approx(0.5**0.5, abs=1e-3)


def test_default_band_fits_the_rate_and_a_given_one_is_checked():
    _, response = signal.sosfreqz(design_bandpass(10_000), [4500], fs=10_000)
    assert abs(response[0]) == pytest.approx(0.5**0.5)
    with pytest.raises(ValueError, match=r"6000 Hz.*Nyquist limit of 5000 Hz"):
        design_bandpass(10_000, (300, 6000))
    with pytest.raises(ValueError, match="Hz, not kHz"):
        design_bandpass(25)


def test_median_reference_equals_numpy(noise):
    recording = ml.Recording(np.column_stack([noise, noise[::-1, 0]]), RATE)
    samples = recording.traces()
    expected = samples - np.median(samples, axis=1, keepdims=True)
    np.testing.assert_allclose(median_reference(recording).traces(), expected, atol=1e-5)
    with pytest.raises(ValueError, match="at least 3"):
        median_reference(recording, [0, 1])


def test_noise_level_is_the_median_rule_and_ignores_spikes(noise):
    assert noise_level([1, -2, 3]) == pytest.approx(2 / 0.6745)
    spiky = noise.copy()
    spiky[::100] = 500
    assert noise_level(ml.Recording(spiky, RATE)) == pytest.approx(10, rel=0.05)
