import numpy as np
import pytest
import spikeinterface.core as si

import mea_lab as ml
from mea_lab.core import chunks
from tests.methods.auto.rig import assert_needs


def assert_sorted(recording, truth, floor, **options):
    sorting = ml.sort(recording, **options)
    assert ml.compare(sorting, truth).mean_accuracy >= floor
    assert len(sorting.unit_ids) == len(truth.unit_ids)
    return sorting


@pytest.mark.parametrize(
    "scene",
    [
        {},
        {"n_units": 1},
        {"n_units": 6},
        {"noise": 0.005},
        {"overlaps": 0.3},
        {"firing": "bursts"},
        {"drift": 0.3},
        {"sampling_rate": 10_000},
        {"rate_hz": [20, 20, 0.8]},
    ],
    ids=str,
)
def test_one_electrode(scene):
    assert_sorted(*ml.simulate.electrode(**scene), floor=0.95)


def test_tetrode_and_array():
    assert_sorted(*ml.simulate.array(ml.Layout.tetrode(), duration=20), floor=0.97)
    assert_sorted(*ml.simulate.array(duration=10), floor=0.97)


def test_distant_neurons_that_cross_the_threshold_are_no_units():
    scene = ml.simulate.array(ml.Layout.grid(3, 4), 5, duration=20, background="spikes")
    assert_sorted(*scene, floor=0.95)


def test_a_median_reference_removes_common_noise_and_ignores_excluded_channels():
    recording, truth = ml.simulate.array(ml.Layout.grid(4, 4), duration=5)
    traces = recording.traces() + np.random.default_rng(0).normal(0, 60, (recording.n_samples, 1))
    noisy = ml.Recording(np.c_[traces, np.full(len(traces), np.nan)], recording.sampling_rate)
    assert_sorted(noisy, truth, floor=0.95, reference="median", exclude=[16])


def test_a_neuron_seen_on_distant_electrodes_is_one_unit():
    recording, truth = ml.simulate.array(
        ml.Layout.grid(3, 3), 4, duration=15, decay_um=250, noise=0.05
    )
    sorting = assert_sorted(recording, truth, floor=0.95)
    assert max(map(len, sorting.spikes.groups)) > 1


def test_a_dense_probe_from_another_simulator():
    other, truth = si.generate_ground_truth_recording([20.0], num_channels=8, num_units=5, seed=3)
    sorting = ml.sort(ml.Recording.from_spikeinterface(other))
    assert ml.compare(sorting, truth).table["accuracy"].median() > 0.95
    assert len(sorting.unit_ids) <= 6


@pytest.mark.parametrize("n_units", [2, 4])
def test_a_given_count_is_kept(n_units):
    assert len(ml.sort(ml.simulate.electrode()[0], n_units=n_units).unit_ids) == n_units
    assert len(ml.sort(ml.simulate.cutouts()[0], n_units=n_units).unit_ids) == n_units


def test_results_depend_on_neither_workers_nor_chunks(monkeypatch):
    recording, _ = ml.simulate.array(ml.Layout.grid(4, 5), duration=5, rate_hz=30)
    alone, shared = ml.sort(recording, n_jobs=1), ml.sort(recording, n_jobs=3)
    np.testing.assert_equal([shared.times, shared.labels], [alone.times, alone.labels])
    monkeypatch.setattr(chunks, "_CHUNK_VALUES", 1)
    monkeypatch.setattr(chunks, "_MIN_CHUNK_S", 0.031)
    chunked = ml.sort(recording)
    np.testing.assert_array_equal(chunked.labels, alone.labels)
    np.testing.assert_allclose(chunked.times, alone.times, atol=2e-5)


def test_cutouts_get_one_label_each_in_their_order_whatever_their_offset():
    spikes, truth = ml.simulate.cutouts(4)
    for offset in (0, 32768):
        labels = ml.sort(ml.Spikes(spikes.waveforms + offset, spikes.sampling_rate)).labels
        assert ml.metrics.label_accuracy(truth.labels, labels) > 0.99


def test_cutouts_too_short_to_align_are_explained():
    with pytest.raises(ValueError, match="5 samples are too short"):
        ml.sort(ml.Spikes(np.zeros((100, 5)), 20_000))


def test_cutouts_of_a_tetrode():
    recording, truth = ml.simulate.array(ml.Layout.tetrode(), duration=20, overlaps=False)
    assert_sorted(ml.detect_spikes(recording), truth, floor=0.95)


def test_the_leicester_trace(public_file):
    public_file("quiroga/C_Easy1_noise01_short.mat")
    assert_sorted(*ml.datasets.quiroga_trace(), floor=0.95)


def test_the_leicester_cutouts(public_file):
    public_file("quiroga")
    sets = [ml.datasets.quiroga_cutouts(name) for name in ml.datasets.QUIROGA_SETS]
    scores = [ml.metrics.label_accuracy(truth.labels, ml.sort(cut).labels) for cut, truth in sets]
    assert np.mean(scores) >= 0.975


@pytest.mark.parametrize("name", ["pedreira/units4", "pedreira/units12", "martinez/simulation0"])
def test_many_and_rare_units(public_file, name):
    spikes = ml.Spikes(np.load(public_file(f"{name}_spikes.npy")), 24_000)
    true = np.load(public_file(f"{name}_labels.npy")).astype(int)
    assert ml.metrics.label_accuracy(true, ml.sort(spikes).labels) >= 0.96


def test_the_recorded_locust_tetrode(public_file):
    path = public_file("locust/locust_trial_01.raw")
    sorting = ml.sort(ml.read(path, sampling_rate=15000, n_channels=4, dtype="int16"))
    trains = [sorting.train(unit) for unit in sorting.unit_ids]
    clean = [t for t in trains if len(t) >= 30 and np.mean(np.diff(t) < 0.002) < 0.01]
    assert len(clean) >= 7
    assert len(trains) <= 12
    by_size = ml.unit_table(sorting).sort_values("snr")
    assert by_size["verdict"].iloc[0] == "multi-unit"


def test_many_distant_neurons_are_one_unit_beside_two_near_ones(public_file):
    spikes = ml.Spikes(np.load(public_file("martinez/simulation0_spikes.npy")), 24_000)
    assert len(ml.sort(spikes).unit_ids) == 3


def test_cutouts_of_a_recorder_that_triggers_on_either_lobe(public_file):
    plate = ml.read(public_file("activity/axion/Data.spk"))
    names = [plate.channel_names[group[0]] for group in plate.groups]

    def labels(name):
        return ml.sort(plate.in_group(names.index(name))).labels

    assert labels("E1_13").max() <= 1
    assert_needs(lambda: labels("B1_31").max() <= 2, CUTOUT_SIGNIFICANCE=3)
    assert labels("D5_44").max() == 1
    assert 0 < np.mean(labels("F5_33") < 0) < 0.1
