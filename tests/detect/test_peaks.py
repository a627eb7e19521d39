import numpy as np
import pytest

from mea_lab.detect.alignment import REACH, interpolate
from mea_lab.detect.peaks import local_extremes


def plain_extremes(traces, limits):
    before, value, after = traces[:-2], traces[1:-1], traces[2:]
    is_peak = (value > limits) & (value > before) & (value >= after)
    is_trough = (value < -limits) & (value < before) & (value <= after)
    samples, channels = np.nonzero(is_peak | is_trough)
    return (samples + 1).tolist(), channels.tolist()


@pytest.mark.parametrize("n_channels", [1, 2, 3, 7, 15, 16, 17, 60])
@pytest.mark.parametrize("n_samples", [0, 1, 2, 3, 11, 2000])
def test_every_turning_point_is_found_against_its_own_channels_noise(n_samples, n_channels):
    rng = np.random.default_rng(n_channels)
    noise = rng.uniform(1, 9, n_channels).astype("f4")
    traces = np.rint(noise * rng.normal(size=(n_samples, n_channels))).astype("f4")
    found = local_extremes(traces, noise, 1.5, np.zeros(n_channels, int))
    assert (found.samples.tolist(), found.channels.tolist()) == plain_extremes(traces, 1.5 * noise)
    assert np.array_equal(found.heights, (traces / noise)[found.samples, found.channels])


def test_no_turning_point_is_lost_among_very_many():
    traces = np.random.default_rng(0).normal(size=(100_000, 5)).astype("f4")
    found = local_extremes(traces, np.ones(5), 0.125, np.zeros(5, int))
    assert len(found.samples) > 250_000
    assert (found.samples.tolist(), found.channels.tolist()) == plain_extremes(traces, 0.125)


@pytest.mark.parametrize("length", [1, 13, 16, 17, 140])
@pytest.mark.parametrize("order", ["C", "F"])
def test_cuts_are_zero_beyond_the_ends_and_on_no_channel(length, order):
    traces = np.random.default_rng(0).normal(size=(200, 3)).astype("f4", order=order)
    starts, channels = np.array([-500, -REACH, -1, 30, 195, 200, 500]), np.array([2, -1, 0])
    padded = np.pad(traces, ((700, 700), (0, 1)))
    expected = padded[700 + starts[:, None] + np.arange(length)][:, :, channels]
    np.testing.assert_allclose(interpolate(traces, starts, channels, length), expected, atol=1e-6)
