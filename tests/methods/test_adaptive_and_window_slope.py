import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mea_lab as ml
from mea_lab.metrics import label_accuracy

both = pytest.mark.parametrize("method", ["adaptive", "window_slope"])


@pytest.fixture(scope="module")
def quiroga(public_file):
    public_file("quiroga")
    return ml.datasets.quiroga_cutouts


@pytest.fixture(scope="module")
def clean():
    return ml.simulate.cutouts(n_spikes=300, noise=0.005)


def accuracy(spikes, true, method, **options):
    return label_accuracy(true, ml.sort(spikes, method, **options).labels)


@pytest.mark.parametrize(
    ("name", "floor"), [("Difficult2_noise01", 0.96), ("Difficult2_noise015", 0.94)]
)
def test_adaptive_sorts_the_detected_spikes_of_the_papers_sets_without_the_count(
    quiroga, name, floor
):
    spikes, truth = quiroga(name)
    sorting = ml.sort(spikes, "adaptive")
    assert len(sorting.unit_ids) == 3
    assert label_accuracy(truth.labels, sorting.labels) >= floor
    assert np.mean(sorting.labels[truth.labels < 0] < 0) > 0.9


def test_the_two_extensions_shrink_the_remnant(quiroga):
    spikes, truth = quiroga("Difficult2_noise01")
    matched = ml.sort(spikes, "adaptive", match_overlaps=True)
    tree = matched.models[0]
    recovered = np.sum(tree.remnant_ & (matched.labels >= 0))
    assert recovered > 0.7 * tree.remnant_.sum()
    assert len(tree.overlaps_.lag) == tree.remnant_.sum()
    plain = label_accuracy(truth.labels, tree.labels_)
    gained = (label_accuracy(truth.labels, matched.labels) - plain) * len(spikes)
    assert gained > 0.6 * recovered  # guessing gives a third
    heavy = ml.sort(spikes, "adaptive", degrees_of_freedom=4)
    assert np.sum(heavy.labels < 0) < 0.7 * tree.remnant_.sum()
    assert label_accuracy(truth.labels, heavy.labels) > 0.96


def test_variational_bayes_finds_the_units():
    spikes, truth = ml.simulate.cutouts(n_spikes=600, noise=0.05)
    sorting = ml.sort(spikes, "adaptive", variational_bayes=True)
    assert sorting.models[0].root_.two_way.variational_bayes
    assert len(sorting.unit_ids) == 3
    assert label_accuracy(truth.labels, sorting.labels) > 0.93


def test_window_slope_on_the_sixteen_sets(quiroga):
    sets = [quiroga(name) for name in ml.datasets.QUIROGA_SETS]
    scores = [accuracy(spikes, truth.labels, "window_slope", n_units=3) for spikes, truth in sets]
    assert np.mean(scores) >= 0.94


def test_window_slopes_do_not_depend_on_where_cutouts_begin(quiroga):
    spikes, truth = quiroga("Easy2_noise01")
    for first in (1, 2, 3):
        shorter = ml.Spikes(spikes.waveforms[:, first:], spikes.sampling_rate)
        assert accuracy(shorter, truth.labels, "window_slope", n_units=3) > 0.95


def test_window_slope_starts_from_the_given_spikes(clean):
    spikes, truth = clean
    first = np.unique(truth.labels, return_index=True)[1].tolist()
    assert accuracy(spikes, truth.labels, "window_slope", start_spikes=first) > 0.95
    assert len(ml.sort(spikes, "window_slope", start_spikes=first[:2]).unit_ids) == 2


@both
@pytest.mark.parametrize("sampling_rate", [6_000, 10_000, 40_000])
def test_a_trace_at_any_sampling_rate(method, sampling_rate):
    recording, truth = ml.simulate.electrode(
        2, duration=10, noise=0.04, amplitudes=[150, 70], sampling_rate=sampling_rate
    )
    assert ml.compare(ml.sort(recording, method, n_units=2), truth).mean_accuracy > 0.85


def test_window_slope_fits_its_band_to_a_low_rate_unless_it_is_given():
    recording, _ = ml.simulate.electrode(2, duration=2, sampling_rate=6_500)
    assert ml.sort(recording, "window_slope").settings["band_hz"] == [300, 2925]
    given, nearly = (ml.sort(recording, "window_slope", band_hz=(300, h)) for h in (3000, 3000.001))
    assert given.spikes.waveforms == pytest.approx(nearly.spikes.waveforms, abs=0.05)


@both
def test_a_tetrode(method):
    recording, truth = ml.simulate.array(ml.Layout.tetrode(), 3, duration=15, noise=0.03)
    assert ml.compare(ml.sort(recording, method, n_units=3), truth).mean_accuracy > 0.85


@both
def test_every_electrode_of_an_array(method):
    pairs = [ml.simulate.electrode(2, duration=8, noise=0.04, seed=seed) for seed in range(3)]
    traces = np.hstack([recording.traces() for recording, _ in pairs])
    array = ml.Recording(traces, 24_000, positions=[[0, 0], [200, 0], [400, 0]])
    sorting = ml.sort(array, method, n_units=2, n_jobs=1)
    assert len(sorting.unit_ids) == 6
    assert all(ml.compare(sorting, truth).mean_accuracy > 0.85 for _, truth in pairs)


@both
def test_the_result_depends_on_neither_chance_nor_gain(method, clean):
    spikes, _ = clean
    labels = ml.sort(spikes, method).labels
    assert_array_equal(ml.sort(spikes, method).labels, labels)
    in_volts = ml.Spikes(spikes.waveforms * 2.0**-20, spikes.sampling_rate)
    assert_array_equal(ml.sort(in_volts, method).labels, labels)


@both
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_units", [None, 3])
def test_degenerate_cutouts_get_a_sensible_result(method, n_units, clean):
    shapes = clean[0].waveforms[np.unique(clean[1].labels, return_index=True)[1]]

    def units(waveforms):
        return len(ml.sort(ml.Spikes(waveforms, 24_000), method, n_units=n_units).unit_ids)

    assert units(shapes) == 0
    assert units(np.repeat(shapes[:1], 50, axis=0)) == 1
    assert units(np.repeat(shapes[:2], 50, axis=0)) == 2
    assert 1 <= units(clean[0].waveforms[:11]) <= 3
    assert units(np.dstack([clean[0].waveforms, 0 * clean[0].waveforms])) >= 2
    assert units(clean[0].waveforms[:, 22:26]) >= 1


def test_a_single_sample_is_sorted_by_adaptive_and_refused_by_window_slope():
    heights = np.random.default_rng(0).normal(size=(200, 1)) + np.repeat([[50], [90]], 100, axis=0)
    assert len(ml.sort(ml.Spikes(heights, 24_000), "adaptive").unit_ids) == 2
    with pytest.raises(ValueError, match="longer cut-outs"):
        ml.sort(ml.Spikes(heights, 24_000), "window_slope")


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("adaptive", {"feature_window_ms": 1.0}),
        ("adaptive", {"min_probability": 5}),
        ("adaptive", {"min_separation": 0}),
        ("adaptive", {"max_features": 0}),
        ("adaptive", {"degrees_of_freedom": -1}),
        ("adaptive", {"variational_bayes": True, "degrees_of_freedom": 4}),
        ("window_slope", {"order": -1}),
        ("window_slope", {"slope_window_ms": 0}),
        ("window_slope", {"start_spikes": [0, 300]}),
        ("window_slope", {"start_spikes": [0, 0]}),
        ("window_slope", {"start_spikes": [0, 1], "n_units": 3}),
    ],
)
def test_a_bad_option_is_named(method, options, clean):
    with pytest.raises(ValueError, match=next(iter(options))):
        ml.sort(clean[0], method, **options)
