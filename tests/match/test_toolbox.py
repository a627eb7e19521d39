import numpy as np
import pytest

import mea_lab as ml
from mea_lab.match import detect_peaks, event_matrices, match_events
from tests.match.rigs import PAIRS, accuracy, rig, sort


def test_the_detector_has_the_chapters_defaults():
    settings = detect_peaks(rig().recording.between(0, 0.2)).detector.prepared.settings
    assert (settings.filter, settings.filter_order, settings.band_hz) == (
        "elliptic",
        2,
        (300, 3000),
    )
    assert (settings.threshold, settings.upper_threshold, settings.dead_time_ms) == (5, 50, 1.5)


def test_one_spike_is_many_detections_and_one_event():
    model = rig().model
    recording, _ = model.record(0.3, spike_times=[[0.1], *[[]] * 7], noise=0.05)
    detections, home = detect_peaks(recording), model.gains[0].argmax()
    assert len(detections) > 15
    snapshot = detections.snapshots(detections.channels == home)[0]
    assert np.unravel_index(snapshot.argmin(), snapshot.shape) == (10, home)

    events = event_matrices(detections, silent="zero")
    assert events.times == pytest.approx([0.1], abs=5e-5)
    amplitudes, lags = events.matrices[0].T
    assert np.array_equal(amplitudes > 0, events.detected[0])
    assert lags[amplitudes > 0] == pytest.approx(model.lags_ms[0, amplitudes > 0], abs=0.1)
    assert np.count_nonzero(event_matrices(detections).matrices[0, :, 0]) > 55


def test_shorter_windows_make_more_events():
    detections = detect_peaks(rig().recording)
    counts = [len(event_matrices(detections, window)) for window in (0.1, 0.2, 0.5, 1.5)]
    assert counts == sorted(set(counts), reverse=True)


def test_the_steps_give_what_one_call_gives():
    _, templates, recording, _ = rig(noise=0.25)
    matches = match_events(event_matrices(detect_peaks(recording, templates)), templates)
    whole = sort(recording, templates)
    for neuron in range(8):
        assert matches.times[matches.labels == neuron] == pytest.approx(
            whole.train(neuron), abs=1e-5
        )
    assert matches.residuals is None


def test_each_steps_residual_is_kept_on_request():
    model, templates, *_ = rig(PAIRS)
    recording, _ = model.record(0.3, spike_times=[[0.1], [0.1], [], []])
    events = event_matrices(detect_peaks(recording, templates))
    matches = match_events(events, templates, keep_residuals=True)
    assert sorted(matches.labels) == [0, 1]
    residuals, errors = (
        kept[matches.event_index[0]] for kept in (matches.residuals, matches.errors)
    )
    assert residuals.shape == (3, 60, 2)
    assert residuals[0] == pytest.approx(events.matrices[matches.event_index[0]], abs=1e-3)
    assert errors[0] > errors[1] > 5 * errors[2]
    assert np.abs(residuals[2, :, 0]).max() < residuals[0, :, 0].max() / 3


def test_full_waveforms_find_a_spike_on_anothers_rebound():
    model, templates, *_ = rig(PAIRS)
    beat = np.arange(0.05, 1, 0.05)
    recording, truth = model.record(1.0, spike_times=[beat, beat + 0.0004, [], []])
    assert accuracy(ml.match.sort_by_waveforms(recording, templates), truth) > 0.9


def test_ica_unmixes_what_arrives_at_once():
    places = [(0, 0), (600, 100), (200, 600)]
    model = ml.simulate.SystemModel(places, ml.Layout.grid(4, 4), lag_s_per_um=0)
    recording, truth = model.record(3.0, noise=0.05)
    assert ml.compare(ml.match.sort_by_ica(recording, 3), truth).mean_accuracy > 0.95
    with pytest.raises(ValueError, match="at most one source for each electrode"):
        ml.match.sort_by_ica(recording, 17)
