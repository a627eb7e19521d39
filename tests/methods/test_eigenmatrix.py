import numpy as np
import pytest

import mea_lab as ml
from mea_lab.core import chunks
from tests.match.rigs import PAIRS, accuracy, rig, sort

PEAKS_ALONE = {"silent": "zero", "pulse_ms": 0.25, "pooling_um": 0, "threshold": 5}


@pytest.mark.parametrize(("noise", "options"), [(0.1, {}), (0.1, PEAKS_ALONE), (0.25, {})])
def test_the_smiley_is_sorted_and_its_image_rebuilt(noise, options):
    _, templates, recording, truth = rig(noise=noise)
    sorting = sort(recording, templates, **options)
    assert accuracy(sorting, truth) >= 0.95
    assert np.corrcoef(templates.image(sorting), templates.image(truth))[0, 1] >= 0.95


@pytest.mark.parametrize("window_ms", [0.5, 0.2])
@pytest.mark.parametrize("delays_ms", [(0, 0, 20, 20.2), (0, 0.2, 0, 0)])
def test_overlapping_pairs_are_resolved(delays_ms, window_ms):
    model, templates, *_ = rig(PAIRS)
    trains = [np.arange(0.02, 0.95, 0.04) + delay / 1000 for delay in delays_ms]
    recording, truth = model.record(1.0, spike_times=trains)
    assert accuracy(sort(recording, templates, event_window_ms=window_ms), truth) >= 0.95


def test_neurons_that_fire_together_are_not_taken_for_those_between_them():
    model, templates, *_ = rig()
    beat = np.arange(0.02, 0.95, 0.04)
    recording, truth = model.record(1.0, spike_times=[beat, beat + 0.02] * 4)
    assert accuracy(sort(recording, templates), truth) >= 0.9


@pytest.mark.parametrize(("scale", "rate"), [(1e-6, 25_000), (-300.0, 6_000)])
def test_other_shapes_scales_polarities_and_rates(scale, rate):
    ms = np.arange(-2, 3, 0.01)
    shapes = [-np.exp(-((ms / w) ** 2)) * (1 + ms / w) for w in (0.25, 0.3, 0.4)]
    places, layout = [(30, 40), (420, 100), (150, 400)], ml.Layout.grid(4, 4, 150)
    model = ml.simulate.SystemModel(places, layout, shapes=shapes, decay_um=300)
    stimulated, stimuli = model.stimulate(2.0, latency_ms=7, sampling_rate=rate)
    recording, truth = model.record(2.0, sampling_rate=rate, seed=1)
    *stimulated, recording = (
        ml.Recording(each.traces() * scale, rate) for each in (*stimulated, recording)
    )
    assert accuracy(sort(recording, ml.calibrate(stimulated, stimuli)), truth) >= 0.95


def test_a_noisier_recording_is_pooled_and_a_cleaner_one_keeps_its_spikes():
    model, templates, *_ = rig()
    for noise, note in ((0.25, "pooled over"), (0.012, "upper threshold was raised")):
        recording, truth = model.record(2.0, noise=noise)
        sorting = sort(recording, templates)
        assert accuracy(sorting, truth) >= 0.9
        assert note in " ".join(sorting.notes)


def test_chunks_and_workers_change_nothing(monkeypatch):
    _, templates, recording, _ = rig()
    whole = sort(recording, templates, n_jobs=1)
    monkeypatch.setattr(chunks, "_CHUNK_VALUES", 1)
    monkeypatch.setattr(chunks, "_MIN_CHUNK_S", 0.037)
    pieces = sort(recording, templates, n_jobs=2)
    assert np.array_equal(pieces.labels, whole.labels)
    assert pieces.times == pytest.approx(whole.times, abs=3e-5)


def test_the_result_is_a_whole_sorting(tmp_path):
    model, templates, recording, truth = rig()
    sorting = sort(recording.between(1, 3), templates)
    assert (
        np.abs(sorting.times[:, None] - truth.times).min(axis=1)[sorting.labels >= 0].max() < 4e-4
    )
    table = ml.unit_table(sorting)
    assert table["electrode"].tolist() == [model.layout.names[c] for c in model.gains.argmax(1)]
    assert (table["amplitude"] < -70).all()
    sorting.save(tmp_path / "sorting.h5")
    assert ml.load(tmp_path / "sorting.h5").settings["templates"] == templates.to_dict()


def test_shuffled_missing_and_broken_electrodes():
    _, templates, recording, truth = rig()
    some = recording.select_channels(np.random.default_rng(0).permutation(60)[:57])
    traces = some.traces()
    traces[:, 0], traces[:, 1] = np.nan, 0
    with pytest.warns(ml.DataWarning, match="flat"):
        sorting = sort(ml.Recording(traces, 10_000, some.layout), templates, exclude=[0])
    assert accuracy(sorting, truth) >= 0.95


def test_noise_and_a_distant_stranger_get_no_neuron():
    model, templates, *_ = rig(PAIRS)
    assert len(sort(model.record(2.0, rate_hz=0)[0], templates).unit_ids) == 0
    recording, truth = ml.simulate.SystemModel([(1200, 200)]).record(2.0)
    sorting = sort(recording, templates)
    assert len(sorting.unit_ids) == 0
    assert len(sorting) >= len(truth)
    assert "have no template" in sorting.notes[-1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: ml.Recording(r.traces()[:, :4], 10_000), "60 electrodes against 4"),
        (lambda r: r.with_layout(ml.Layout.mea60(100)), r"'12' at \(0, 200\) µm against"),
        (lambda r: ml.Recording(r.traces(), 10_000, None, range(100, 160)), "named 12, 13"),
        (lambda r: r._replace(voltage_unit="a.u."), "µV against a.u."),
    ],
)
def test_templates_from_another_layout_name_the_mismatch(change, words):
    with pytest.raises(ValueError, match=words):
        sort(change(rig().recording.between(0, 0.1)), rig().templates)


def test_bare_traces_of_the_same_array_are_taken_in_the_templates_order():
    _, templates, recording, truth = rig(noise=0.25)
    assert accuracy(sort(ml.Recording(recording.traces(), 10_000), templates), truth) >= 0.95


def test_another_gain_or_filter_is_warned_of():
    _, templates, recording, _ = rig()
    short = recording.between(0, 0.3)
    with pytest.warns(ml.DataWarning, match="gains or units"):
        sort(ml.Recording(short.traces() / 1000, 10_000, short.layout), templates, pooling_um=0)
    with pytest.warns(ml.DataWarning, match="made with filter='elliptic'"):
        sort(short, templates, filter="butterworth")


def test_an_upper_threshold_that_is_given_holds_though_it_is_the_chapters():
    model, templates, *_ = rig()
    recording, truth = model.record(1.0, noise=0.012)
    assert len(sort(recording, templates)) >= len(truth)
    given = sort(recording, templates, upper_threshold=50)
    assert "raised" not in " ".join(given.notes)
    assert np.sum(given.labels >= 0) < np.sum(sort(recording, templates).labels >= 0) / 2
    detections = ml.match.detect_peaks(recording, templates, upper_threshold=50)
    assert detections.detector.prepared.settings.upper_threshold == 50


@pytest.mark.parametrize(
    "given", [{"filter": "elliptic"}, {"filter_order": 2}, {"band_hz": (300, 3000)}], ids=str
)
def test_a_filter_that_is_given_holds_though_it_is_the_chapters(given):
    _, templates, recording, _ = rig()
    theirs = {"filter": "butterworth", "filter_order": 3, "band_hz": [400, 2500]}
    templates, short = templates._replace(filtering=theirs), recording.between(0, 0.5)
    taken = sort(short, templates)
    assert theirs.items() <= taken.settings.items()
    with pytest.warns(ml.DataWarning, match=f"made with {next(iter(given))}="):
        assert not np.array_equal(sort(short, templates, **given).times, taken.times)
    with pytest.warns(ml.DataWarning, match="made with"):
        settings = ml.match.detect_peaks(short, templates, **given).detector.prepared.settings
    assert given.items() <= vars(settings).items()


@pytest.mark.filterwarnings("error")
def test_the_band_is_fitted_to_a_low_rate_unless_it_is_given():
    model, templates, *_ = rig()
    recording, _ = model.record(0.5, sampling_rate=6000)
    assert sort(recording, templates).settings["band_hz"] == [300, 2700]
    with pytest.raises(ValueError, match="3000"):
        ml.match.detect_peaks(recording, band_hz=(300, 3000))


def test_missing_templates_and_cutouts_are_explained():
    with pytest.raises(TypeError, match=r"ml\.calibrate"):
        ml.sort(rig().recording, "eigenmatrix")
    with pytest.raises(TypeError, match="not cut-outs"):
        sort(ml.simulate.cutouts(n_spikes=20)[0], rig().templates)


def test_a_saved_result_is_repeated_from_its_settings_or_the_file_of_templates(tmp_path):
    _, templates, recording, _ = rig()
    recording = recording.between(0, 1)
    sort(recording, templates).save(tmp_path / "sorting.h5")
    templates.save(tmp_path / "templates.h5")
    saved = ml.load(tmp_path / "sorting.h5")
    assert len(saved.unit_ids) == len(templates)
    for options in (saved.settings, {"templates": tmp_path / "templates.h5"}):
        again = ml.sort(recording, saved.method, **options)
        np.testing.assert_array_equal(again.labels, saved.labels)
        np.testing.assert_array_equal(again.times, saved.times)
