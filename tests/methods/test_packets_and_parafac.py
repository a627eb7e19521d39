import numpy as np
import pytest

import mea_lab as ml
from mea_lab.metrics import label_accuracy

both = pytest.mark.parametrize("method", ["wavelet_packets", "parafac"])
pytestmark = pytest.mark.filterwarnings("error")


def labelled(name):
    spikes, truth = ml.datasets.quiroga_cutouts(name)
    return spikes.select(truth.labels >= 0), truth.labels[truth.labels >= 0]


def test_packets_on_the_quiroga_sets(public_file):
    public_file("quiroga")
    accuracies = [
        label_accuracy(true, ml.sort(spikes, "wavelet_packets", n_units=3).labels)
        for spikes, true in map(labelled, ml.datasets.QUIROGA_SETS)
    ]
    assert np.mean(accuracies) >= 0.90


@pytest.mark.parametrize("part", [slice(None), slice(0, None, 2), slice(2000, None)])
def test_parafac_finds_the_units_of_the_easiest_set(public_file, part):
    public_file("quiroga")
    spikes, true = labelled("Easy1_noise005")
    assert label_accuracy(true[part], ml.sort(spikes.select(part), "parafac").labels) >= 0.97


@both
@pytest.mark.parametrize("rate", [10_000, 32_000])
def test_a_trace_is_sorted_the_same_each_time(method, rate):
    recording, truth = ml.simulate.electrode(duration=10, sampling_rate=rate, noise=0.07)
    sorting = ml.sort(recording, method)
    assert ml.compare(sorting, truth).mean_accuracy > 0.9
    assert np.array_equal(sorting.labels, ml.sort(recording, method).labels)
    assert list(sorting.models[0].named_steps) == ["features", "clusters"]


@both
def test_a_tetrode(method):
    recording, truth = ml.simulate.array(ml.Layout.tetrode())
    assert ml.compare(ml.sort(recording, method, n_units=4), truth).mean_accuracy > 0.9


@both
def test_each_electrode_of_an_array_gets_its_own_count(method):
    layout = ml.Layout([[0, 0], [200, 0], [400, 0]])
    recording, truth = ml.simulate.array(layout, [2, 0, 1], noise=0.07)
    options = {"min_separation": 4} if method == "parafac" else {}
    sorting = ml.sort(recording, method, **options)
    assert ml.compare(sorting, truth).mean_accuracy > 0.9
    assert len(sorting.unit_ids) == 3


@both
def test_the_unit_of_voltage_does_not_matter(method):
    spikes = ml.simulate.cutouts(n_spikes=200)[0]
    in_volts = ml.Spikes(spikes.waveforms * 1e-6, spikes.sampling_rate, spikes.times)
    assert np.array_equal(ml.sort(in_volts, method).labels, ml.sort(spikes, method).labels)


@both
@pytest.mark.parametrize("n_units", [None, 3])
@pytest.mark.parametrize("shape", [(10, 32), (40, 1), (40, 2), (25, 3, 4), (12, 300)])
def test_few_or_short_cut_outs_are_labelled(method, n_units, shape):
    spikes = ml.Spikes(np.random.default_rng(0).normal(size=shape), 20_000)
    assert 1 <= len(ml.sort(spikes, method, n_units=n_units).unit_ids) <= 4


@both
@pytest.mark.parametrize("n_units", [None, 3])
@pytest.mark.parametrize("n_shapes", [1, 2])
def test_identical_spikes_give_a_unit_for_each_shape(method, n_units, n_shapes):
    shapes = ml.simulate.spike_shapes(n_shapes, sampling_rate=24_000).repeat(20, axis=0)
    labels = ml.sort(ml.Spikes(shapes, 24_000), method, n_units=n_units).labels
    assert len(set(labels)) == n_shapes
    assert label_accuracy(np.arange(len(shapes)) // 20, labels) == 1


@pytest.mark.parametrize("detector", ["amplitude", "packets"])
@pytest.mark.parametrize("n_units", [0, 2])
def test_at_the_papers_low_threshold_noise_events_are_unassigned(detector, n_units):
    recording, truth = ml.simulate.electrode(n_units)
    sorting = ml.sort(recording, "wavelet_packets", threshold=3, detector=detector)
    is_noise = ml.metrics.score_detection(sorting.times, truth.times).spurious
    assert is_noise.sum() > 50
    assert np.mean((sorting.labels == -1) == is_noise) > 0.97
    assert len(sorting.unit_ids) == n_units


def test_cut_outs_have_a_noise_class_on_request():
    spikes = ml.detect_spikes(ml.simulate.electrode(2, duration=10)[0], threshold=3)
    bare = ml.Spikes(spikes.waveforms, spikes.sampling_rate)
    assert ml.sort(bare, "wavelet_packets", n_units=2).labels.min() == 0
    assert np.mean(ml.sort(bare, "wavelet_packets", n_units=2, noise_below=4).labels < 0) > 0.3


def test_only_the_first_events_train_unless_there_are_no_times():
    spikes, truth = ml.simulate.cutouts(2, n_spikes=400)
    one_then_the_other = spikes.waveforms[np.argsort(truth.labels)]
    for times, n_found in ((np.arange(400), 1), (None, 2)):
        stacked = ml.Spikes(one_then_the_other, spikes.sampling_rate, times)
        assert len(ml.sort(stacked, "wavelet_packets", n_train=100).unit_ids) == n_found


def test_packets_from_labelled_groups_can_sort_and_be_saved(tmp_path):
    spikes, truth = ml.simulate.cutouts(n_spikes=300)
    features = ml.features.WaveletPackets(spikes.sampling_rate, peak_index=spikes.peak_index)
    features.fit(spikes.as_matrix()[:100], truth.labels[:100])
    sorting = ml.sort(spikes.select(slice(100, None)), "wavelet_packets", packets=features.packets_)
    assert sorting.models[0]["features"].packets_ == features.packets_
    assert label_accuracy(truth.labels[100:], sorting.labels) > 0.97
    sorting.save(tmp_path / "sorting.h5")
    assert np.array_equal(ml.load(tmp_path / "sorting.h5").settings["packets"], features.packets_)


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        ("wavelet_packets", "n_train", 3),
        ("wavelet_packets", "noise_below", -1),
        ("wavelet_packets", "packets", 9),
        ("parafac", "n_components", 2.5),
        ("parafac", "max_units", 0),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    with pytest.raises(ValueError, match=option):
        ml.sort(ml.simulate.cutouts(n_spikes=30)[0], method, **{option: value})


def one_shape_at_two_sizes(seed):
    trace = np.random.default_rng(seed).normal(0, 5, 75_000)
    ms = np.arange(-20, 40) / 20
    shape = np.exp(-(ms**2) / 0.04) - 0.3 * np.exp(-((ms - 0.6) ** 2) / 0.2)
    for count, start in enumerate(range(400, 74_500, 500)):
        trace[start : start + len(ms)] -= (60, 120)[count % 2] * shape
    return ml.Recording(trace, 20_000)


@pytest.mark.parametrize("n_units", [None, 2])
@pytest.mark.parametrize("seed", range(4))
def test_packets_find_two_small_units_that_differ_only_in_size(seed, n_units):
    labels = ml.sort(one_shape_at_two_sizes(seed), "wavelet_packets", n_units=n_units).labels
    assert label_accuracy(np.arange(149) % 2, labels) == 1
