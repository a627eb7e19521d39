from functools import partial

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto.clustering import splitting
from tests.methods.auto.rig import OFF, RATE, SHARP, WIDE, Scene, assert_needs, sort, spike


def test_two_shapes_are_parted_although_their_sizes_vary():
    scene = Scene(40)
    for count, shape in ((800, SHARP), (90, spike(0.16, 0.5))):
        scene.neuron(count, 90, shape, scene.rng.normal(1, 0.12, count))
    assert_needs(partial(scene.is_sorted, floor=0.7), PAIR_GAIN=OFF, MIN_VIOLATIONS=OFF)


@pytest.fixture
def accuracy_in_locust(public_file):
    """Return how well a neuron of 38 spikes is found when it is added to the recorded tetrode."""
    path = public_file("locust/locust_trial_01.raw")
    locust = ml.read(path, sampling_rate=15_000, n_channels=4, dtype="int16")
    noise = ml.preprocess.noise_level(ml.preprocess.bandpass(locust)).mean()
    window = np.arange(-60, 60)

    def accuracy(heights, seed):
        traces, free = locust.traces(), np.arange(200, locust.n_samples - 200, 200)
        peaks = np.random.default_rng(seed).choice(free, 38, replace=False)
        traces[peaks[:, None] + window] += noise * np.outer(SHARP(window / 15), heights)
        found = ml.compare(sort(ml.Recording(traces, 15_000)), {0: np.sort(peaks) / 15_000})
        return found.table["accuracy"].min()

    return accuracy


def test_a_rare_neuron_in_recorded_noise_is_not_cut_in_two(accuracy_in_locust):
    assert all(accuracy_in_locust([3, 5, 9, 14], seed) > 0.9 for seed in (3, 29, 50))


def test_a_faint_neuron_is_found_among_recorded_distant_ones(accuracy_in_locust):
    def are_found():
        return np.mean([accuracy_in_locust([8, 5, 4, 2], seed) for seed in range(8)]) > 0.8

    assert_needs(are_found, BACKGROUND_GAP=OFF)


def test_a_cluster_that_is_not_refractory_is_halved():
    scene = Scene(15).neuron(400, 100).neuron(400, 100, spike(0.16, 0.352))
    assert_needs(partial(scene.is_sorted, floor=0.55), MIN_VIOLATIONS=OFF)


def test_a_looped_recording_has_the_units_of_one_loop():
    scene = Scene(2).neuron(30, 100).neuron(30, 60, WIDE)
    scene.traces = np.tile(scene.traces, (15, 1))
    loops = 2 * np.arange(15)[:, None]
    scene.truth = {unit: np.ravel(times + loops) for unit, times in scene.truth.items()}
    assert_needs(scene.is_sorted, REPEAT_SHARE=-1)


def test_a_loop_with_few_spikes_is_a_unit():
    scene = Scene(1).neuron(6, 100)
    assert len(sort(ml.Recording(np.tile(scene.traces, (12, 1)), RATE)).train(0)) == 72


def test_assorted_large_events_are_no_unit():
    scene = Scene(10).neuron(200, 70)
    for time in scene.train(40):
        scene.add([time], 130, WIDE).add(
            [time + scene.rng.uniform(-1e-3, 1e-3)], scene.rng.normal(0, 90)
        )
    assert_needs(scene.is_sorted, TIGHT_SCATTER=OFF)


def test_a_rare_unit_is_found_among_the_outliers(monkeypatch):
    scene = Scene(40, 4).neuron(1500, [100, 60, 40, 20]).neuron(12, [100, 60, 40, 75])
    spikes = scene.cutouts(np.sort(np.concatenate(list(scene.truth.values()))))
    assert scene.is_sorted(spikes, floor=0.7)
    monkeypatch.setattr(splitting, "is_as_tight", lambda *clusters: False)
    assert not scene.is_sorted(spikes, floor=0.7)


def drifting(n_channels):
    """Two neurons of one shape that grow, so that the smaller ends as large as the other began."""
    scene = Scene(60, n_channels)
    for first, last in ((55, 95), (100, 170)):
        times = scene.train(400)
        grown = first + (last - first) * times / 60
        scene.neuron(times, grown[:, None] * np.linspace(1, 0.5, n_channels))
    return scene


@pytest.mark.parametrize("n_channels", [1, 4])
def test_templates_follow_drifting_neurons(n_channels):
    scene = drifting(n_channels)
    recording = scene.recording(ml.Layout.grid(1, n_channels, 15))
    assert_needs(partial(scene.is_sorted, recording, 0.95), DRIFT_MIN_ENERGY=OFF)


def test_cutouts_follow_drifting_neurons():
    scene = drifting(1)
    spikes = scene.cutouts(np.sort(np.concatenate(list(scene.truth.values()))))
    assert_needs(partial(scene.is_sorted, spikes), DRIFT_MIN_ENERGY=OFF)


def test_a_steady_neuron_is_given_no_drift():
    scene = Scene(10)
    scene.neuron(120, 150, sizes=scene.rng.normal(1, 0.1, 120))
    assert_needs(lambda: sort(scene.recording()).models[0][0].drift is None, DRIFT_SIGNIFICANCE=0)


def test_a_neuron_that_replaces_another_is_no_drift():
    scene = Scene(20)
    scene.neuron(scene.train(150, stop=10), 100).neuron(scene.train(150, start=10), 65)
    assert scene.is_sorted()


def test_cutouts_that_were_triggered_on_either_lobe_are_one_unit():
    scene = Scene(20).neuron(300, 100, spike(0.16, 0.3, before=0.8))
    spikes = scene.cutouts(scene.truth[0] - 0.0004 * (np.arange(300) % 2))
    assert_needs(partial(scene.is_sorted, spikes), CUTOUT_SHIFT_SHARE=0.05)


def test_network_bursts_make_no_units():
    scene = Scene(16)

    def bursts():
        return np.concatenate([scene.train(22, at, at + 0.4) for at in range(1, 15, 2)])

    scene.neuron(bursts(), 120).neuron(bursts(), 58, WIDE)
    for index in range(25):
        scene.add(bursts(), scene.rng.uniform(5, 20), (SHARP, WIDE)[index % 2])
    assert scene.is_sorted(floor=0.75)
    assert_needs(lambda: "noise is raised" in " ".join(sort(scene.recording()).notes), LOUD=OFF)


def test_a_noisy_stretch_neither_makes_a_unit_nor_joins_one():
    scene = Scene(20)
    scene.neuron(scene.train(100, stop=14), 42)
    scene.traces[15 * RATE :] *= 2.5
    with pytest.warns(ml.DataWarning):
        assert scene.is_sorted()


@pytest.mark.parametrize("seed", range(8))
def test_a_neuron_of_the_rarer_sign_is_one_unit(seed):
    scene = Scene(30, seed=seed).neuron(200, 130).neuron(180, 75, WIDE)
    assert scene.neuron(170, -100, spike(0.2, 0.2)).is_sorted()
