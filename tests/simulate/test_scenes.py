import numpy as np
import pytest

import mea_lab as ml
from mea_lab.simulate import array, cutouts, electrode, spike_shapes, spike_train


def troughs(recording, truth):
    return recording.traces()[np.round(truth.times * recording.sampling_rate).astype(int), 0]


def share_within(truth, seconds):
    gaps = np.diff(truth.times, prepend=-1, append=np.inf)
    return np.mean(np.minimum(gaps[1:], gaps[:-1]) <= seconds)


def test_the_seed_decides_everything():
    first, again, other = (electrode(duration=1, background="spikes", seed=s) for s in (1, 1, 2))
    assert np.array_equal(first[0].traces(), again[0].traces())
    assert np.array_equal(first[1].times, again[1].times)
    assert not np.array_equal(first[0].traces(), other[0].traces())


def test_true_times_are_at_troughs_of_the_amplitude_asked_for():
    recording, truth = electrode(2, duration=3, noise=0, amplitudes=[50, 120], overlaps=False)
    assert troughs(recording, truth) == pytest.approx(np.where(truth.labels, -120, -50), rel=0.03)


@pytest.mark.parametrize(
    ("background", "low", "high"), [("white", -0.05, 0.05), ("spikes", 0.7, 1)]
)
def test_noise_has_its_level_and_its_colour(background, low, high):
    recording, truth = electrode(0, duration=5, noise=0.2, background=background)
    x = recording.traces()[:, 0]
    assert len(truth) == 0
    assert x.std() == pytest.approx(20, rel=0.05)
    assert low < np.corrcoef(x[1:], x[:-1])[0, 1] < high


def test_only_close_electrodes_share_the_distant_spikes():
    layout = ml.Layout([[0, 0], [20, 0], [400, 0]])
    correlation = np.corrcoef(array(layout, 0, duration=3, background="spikes")[0].traces().T)
    assert correlation[0, 1] > 0.3
    assert abs(correlation[0, 2]) < 0.1


@pytest.mark.parametrize(("firing", "low", "high"), [("poisson", 0, 0.12), ("bursts", 0.6, 0.8)])
def test_trains_keep_their_rate_and_refractory_period(firing, low, high):
    intervals = np.diff(spike_train(1000, 10, firing=firing))
    assert 1 / intervals.mean() == pytest.approx(10, rel=0.07)
    assert intervals.min() >= 0.003
    assert low < np.mean(intervals < 0.012) < high


def test_overlaps_can_be_removed_or_forced():
    truth = electrode(overlaps=False, rate_hz=30, duration=10)[1]
    assert np.diff(truth.times)[np.diff(truth.labels) != 0].min() >= 0.004
    truth = electrode(overlaps=0.3, duration=20)[1]
    assert share_within(truth, 0.001) == pytest.approx(0.3, abs=0.04)
    assert min(np.diff(truth.train(unit)).min() for unit in truth.unit_ids) >= 0.003


def test_spikes_shrink_with_drift_and_within_bursts():
    recording, truth = electrode(1, duration=5, noise=0, drift=-0.4)
    assert troughs(recording, truth) == pytest.approx(-100 + 8 * truth.times, rel=0.03)
    recording, truth = electrode(1, duration=5, noise=0, firing="bursts")
    follows = np.diff(truth.times, prepend=-1) < 0.006
    assert troughs(recording, truth)[follows].min() > -86


def test_the_library_is_varied_and_similar_shapes_are_closer():
    def closest(shapes):
        distances = np.linalg.norm(shapes[:, None] - shapes, axis=2)
        return distances[np.triu_indices(len(shapes), 1)].min()

    distinct, similar = (spike_shapes(12, k, sampling_rate=24_000) for k in ("distinct", "similar"))
    assert distinct.min(axis=1) == pytest.approx(-1)
    assert 0 < closest(similar) < closest(distinct) / 2
    assert closest(distinct[:10]) > 1


def test_the_default_array_has_crowded_and_empty_electrodes():
    recording, truth = array(duration=0.2)
    homes = truth.settings["electrodes"]
    assert recording.layout == ml.Layout.mea60()
    assert len(set(homes)) < len(homes) < 60


def test_neurons_lie_on_the_electrodes_asked_for():
    recording, truth = array(ml.Layout.grid(1, 3), [2, 0, 1], duration=2, noise=0, amplitudes=90)
    assert truth.settings["electrodes"] == ["0", "0", "2"]
    lowest = recording.traces().min(axis=0)
    assert lowest[2] == pytest.approx(-90, rel=0.02)
    assert lowest[1] > -2


def test_a_tetrode_hears_each_neuron_on_all_wires():
    peaks = -array(ml.Layout.tetrode(), 1, duration=1, noise=0)[0].traces().min(axis=0)
    assert 0.2 < peaks.min() / peaks.max() < 0.95


def test_cutouts_are_counted_aligned_and_labelled():
    spikes, truth = cutouts(n_spikes=200, noise=0.01)
    assert spikes.waveforms.shape == (200, 72, 1)
    assert np.all(np.abs(spikes.waveforms.argmin(axis=1) - spikes.peak_index) <= 2)
    assert max(spikes.waveforms[truth.labels == u].std(axis=0).max() for u in range(3)) < 1.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_units": -1}, "whole number"),
        ({"noise": -1}, "noise must be"),
        ({"drift": -2}, "drift must be"),
        ({"shapes": "alike"}, "'similar'"),
        ({"background": "pink"}, "'white'"),
        ({"firing": "burst"}, "Did you mean 'bursts'"),
        ({"rate_hz": 500}, "below 333"),
        ({"rate_hz": [1, 2]}, "each of the 3 neurons"),
        ({"overlaps": 20}, "share from 0 to 1"),
        ({"duration": 0}, "duration must be"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        electrode(**{"duration": 0.1} | options)
