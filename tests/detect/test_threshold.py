import numpy as np
import pytest

from mea_lab.detect import cut_out, find_spikes, neo, refine_peaks

RATE = 20_000


def bumps(*peaks, width=3):
    samples = np.arange(2000)
    return sum(height * np.exp(-0.5 * ((samples - at) / width) ** 2) for at, height in peaks)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"polarity": "negative"}, [300, 900]),
        ({"polarity": "positive"}, [600]),
        ({"polarity": "both"}, [300, 600, 900]),
        ({"polarity": "auto"}, [300, 900]),
        ({"polarity": "both", "upper_threshold": 15}, [300, 600]),
        ({"polarity": "both", "threshold": 9}, [600, 900]),
    ],
)
def test_polarity_and_both_thresholds(options, expected):
    trace = bumps((300, -8), (600, 10), (900, -20), (1200, -4))
    assert find_spikes(trace, RATE, noise=1, **options).tolist() == expected


def test_the_larger_peak_wins_within_the_dead_time():
    trace = bumps((300, -8), (316, -10))
    assert find_spikes(trace, RATE, noise=1).tolist() == [316]
    assert find_spikes(trace, RATE, noise=1, dead_time_ms=0.5).tolist() == [300, 316]


@pytest.mark.parametrize("polarity", ["auto", "both"])
def test_two_equal_lobes_are_one_spike(polarity):
    trace = bumps((300, -10), (330, 10), (900, -10), (930, 10))
    assert len(find_spikes(trace, RATE, noise=1, polarity=polarity)) == 2


def test_a_bundle_counts_a_spike_once():
    traces = np.column_stack([bumps((300, -8)), bumps((302, -12))])
    assert find_spikes(traces, RATE, noise=1).tolist() == [302]


def test_neo_of_a_sine_is_constant_and_it_finds_spikes_under_slow_waves():
    assert neo(3 * np.sin(0.4 * np.arange(50)))[1:-1] == pytest.approx(9 * np.sin(0.4) ** 2)
    noise = np.random.default_rng(0).normal(size=2000)
    trace = noise + bumps((500, -15), (1500, -15)) + 8 * np.sin(np.arange(2000) / 100)
    found = find_spikes(trace, RATE, detector="neo", polarity="negative")
    assert found == pytest.approx([500, 1500], abs=2)
    assert len(find_spikes(trace, RATE)) == 0


def test_cutouts_of_one_shape_agree_wherever_it_falls_between_samples():
    places = np.array([300.0, 600.25, 900.5, 1200.8])
    trace = bumps(*((at, -1) for at in places), width=1.5)
    nearest = np.round(places).astype(int)
    refined = refine_peaks(trace, nearest)
    assert refined == pytest.approx(places, abs=0.05)
    assert np.ptp(cut_out(trace, refined, RATE), axis=0).max() < 0.03
    assert np.ptp(cut_out(trace, nearest, RATE), axis=0).max() > 0.2


def test_a_negative_threshold_is_explained():
    with pytest.raises(ValueError, match="polarity sets the sign"):
        find_spikes(np.zeros(100), RATE, -4)
