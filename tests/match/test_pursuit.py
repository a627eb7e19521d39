import numpy as np
import pytest

from mea_lab.match import match_waveforms

RATE = 25_000


def shape(unit, samples):
    """Unit 2 is nearly the sum of the other two, which misleads a greedy choice."""
    height, width = [(20, 3), (14, 5), (33, 3.5)][unit]
    return -height * (1 - (samples / width) ** 2) * np.exp(-0.5 * (samples / width) ** 2)


def matched(spikes):
    samples = np.arange(3000)
    trace = np.random.default_rng(0).normal(size=3000)
    trace += sum(size * shape(unit, samples - at) for at, unit, size in spikes)
    waveforms = np.array([shape(unit, np.arange(-30, 30)) for unit in range(3)])[:, :, None]
    return match_waveforms(trace[:, None], waveforms, RATE, peak_index=30, noise=1, spread=0.05)


def test_times_between_samples_and_amplitudes_are_recovered_up_to_the_ends():
    spikes = [(12.0, 0, 1.0), (900.3, 1, 1.1), (1500.5, 2, 0.9), (2990.75, 0, 1.0)]
    found = matched(spikes)
    times, units, sizes = zip(*spikes, strict=True)
    assert found.units.tolist() == list(units)
    assert found.samples == pytest.approx(times, abs=0.25)
    assert found.amplitudes == pytest.approx(sizes, abs=0.06)


@pytest.mark.parametrize("lag", [1.5, 3, 6.5, 12, 25])
def test_overlapping_spikes_are_both_found(lag):
    found = matched([(1000, 0, 1), (1000 + lag, 1, 1)])
    assert found.units.tolist() == [0, 1]
    assert found.samples == pytest.approx([1000, 1000 + lag], abs=0.6)


def test_noise_matches_nothing():
    assert len(matched([]).units) == 0


def share_right(sizes, gains, pair, lags, count):
    """Match pairs of spikes at random lags; `sizes` holds each unit's height and width."""

    def waveform(unit, samples):
        height, width = sizes[unit]
        course = (1 - (samples / width) ** 2) * np.exp(-0.5 * (samples / width) ** 2)
        return -height * np.outer(course, gains)

    rng, window, true = np.random.default_rng(0), np.arange(-60, 60), []
    trace = rng.normal(size=(400 * count + 400, len(gains)))
    for start in 300 + 400 * np.arange(count):
        first = start + rng.random()
        true += zip((first, first + rng.uniform(*lags)), pair, strict=True)
    for at, unit in true:
        trace[int(at) + window] += waveform(unit, int(at) + window - at)
    waveforms = [waveform(unit, window) for unit in range(len(sizes))]
    found = match_waveforms(trace, waveforms, RATE, peak_index=60, noise=1, spread=0.02)
    return np.mean([unit in found.units[abs(found.samples - at) < 3] for at, unit in true])


def test_two_similar_units_in_quick_succession_are_not_one_that_fires_twice():
    assert share_right([(10, 4), (8.5, 4)], [1, 0.7, 0.6, 0.5], (0, 1), (15, 25), 200) > 0.99


def test_a_small_spike_is_named_again_once_its_large_neighbour_is_in_place():
    assert share_right([(100, 3), (12, 3), (12, 4)], [1], (1, 0), (8, 15), 100) > 0.97
