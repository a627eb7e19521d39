import numpy as np
import pytest

from mea_lab.metrics import correlogram, intervals_ms, refractory_violations


def test_intervals_of_unordered_times():
    np.testing.assert_allclose(intervals_ms([0.5, 0.1, 0.101]), [1, 399])
    assert refractory_violations([0.5, 0.1, 0.101]) == 0.5
    assert np.isnan(refractory_violations([0.5]))


def test_correlogram_equals_the_histogram_of_all_lags():
    first, second = np.random.default_rng(0).uniform(0, 2, (2, 300))
    counts, edges = correlogram(first, second, window_ms=20, bin_ms=2)
    assert edges.tolist() == list(range(-20, 21, 2))
    assert counts.tolist() == np.histogram(1000 * (second - first[:, None]), edges)[0].tolist()


def test_autocorrelogram_of_sampled_times_is_symmetric_and_empty_at_zero():
    times = np.cumsum(np.random.default_rng(0).integers(20, 100, 500)) / 10_000
    counts, _ = correlogram(times, window_ms=10)
    assert counts.tolist() == counts[::-1].tolist()
    assert counts[8:12].sum() == 0 < counts[12]


def test_unknown_times_are_refused():
    with pytest.raises(ValueError, match="times are unknown"):
        correlogram([np.nan, np.nan])


@pytest.mark.parametrize("seed", range(20))
def test_a_correlogram_is_the_mirror_of_its_reverse(seed):
    rng = np.random.default_rng(seed)
    samples = [rng.integers(0, 2000, rng.integers(1, 400)) for _ in range(2)]
    first, second = (seed * 100 + each / 2000 for each in samples)  # many lags fall on edges
    counts = correlogram(first, second)[0]
    np.testing.assert_array_equal(counts, correlogram(second, first)[0][::-1])
    assert counts.sum() == np.sum(np.abs(np.subtract.outer(*samples)) < 100)
    own = correlogram(first)[0]
    np.testing.assert_array_equal(own, own[::-1])
