import numpy as np
import pytest

import mea_lab as ml

PAIR = ml.Layout([[0, 0], [40, 0]])


def test_the_scenes_of_release_0_1_are_unchanged():
    recording, truth = ml.simulate.electrode(duration=2, overlaps=0.2, firing="bursts", seed=3)
    assert (len(truth), truth.times.sum()) == (90, pytest.approx(97.9148823))
    assert np.abs(recording.traces()).mean() == pytest.approx(9.739044)
    recording, truth = ml.simulate.array(ml.Layout.tetrode(), duration=2, drift=0.2, seed=3)
    assert (len(truth), truth.times.sum()) == (75, pytest.approx(76.0744877))
    assert np.abs(recording.traces()).mean() == pytest.approx(9.742585)


def test_moving_tissue_takes_a_neuron_from_one_electrode_to_the_next():
    recording, truth = ml.simulate.array(PAIR, [1, 0], noise=0, drift_um=120, amplitudes=100)
    depths = -recording.traces()[np.round(truth.times * recording.sampling_rate).astype(int)]
    place = np.array(truth.settings["positions"][0])
    moved = place + np.outer(120 * (truth.times / recording.duration - 0.5), [1, 0, 0])
    distances = np.linalg.norm(moved[:, None] - [[0, 0, 0], [40, 0, 0]], axis=2)
    expected = 100 * np.exp((np.linalg.norm(place) - distances) / 30)
    np.testing.assert_allclose(depths, expected, rtol=0.1, atol=1)
    assert (depths[0].argmax(), depths[-1].argmax()) == (0, 1)


@pytest.mark.parametrize("overlaps", [True, 0.3])
def test_a_neuron_fires_only_while_it_is_active(overlaps):
    _, truth = ml.simulate.electrode(
        2, duration=10, active_s=[(0, np.inf), (6, 8)], stimulus_hz=2, overlaps=overlaps
    )
    assert np.ptp(truth.train(0)) > 9
    assert 6 <= truth.train(1).min() < truth.train(1).max() < 8


def test_stimuli_are_answered_and_their_artefacts_found():
    recording, truth = ml.simulate.array(
        ml.Layout.grid(1, 2), [1, 1], rate_hz=0, stimulus_hz=10, latency_ms=[12, 20]
    )
    stimuli = recording.events["stimuli"]
    np.testing.assert_array_equal(truth.events["stimuli"], stimuli)
    for unit, latency_ms in enumerate([12, 20]):
        lags = truth.train(unit) - stimuli[np.searchsorted(stimuli, truth.train(unit)) - 1]
        assert 1000 * lags.mean() == pytest.approx(latency_ms, abs=0.15)
        assert len(lags) == pytest.approx(80, abs=12)
    with pytest.warns(ml.DataWarning, match="Blanked 100 pulses"):
        spikes = ml.detect_spikes(recording, threshold=6)
    np.testing.assert_allclose(spikes.events["pulses"], stimuli, atol=1e-4)
    np.testing.assert_allclose(spikes.times, truth.times, atol=2e-4)


@pytest.mark.parametrize(
    "options",
    [{"active_s": (5, 1)}, {"active_s": [(0, 1)] * 2}, {"stimulus_hz": -1}, {"drift_um": np.nan}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ml.simulate.array(ml.Layout.tetrode(), duration=1, **options)
