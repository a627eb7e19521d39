import numpy as np
import pytest

import mea_lab as ml
from mea_lab.simulate import SystemModel
from tests.match.rigs import accuracy, rig, sort

SMALL = ml.Layout.grid(4, 4)
THREE = SystemModel([(20, 30), (580, 190), (210, 590)], SMALL)


def test_templates_recover_the_model():
    model, templates, *_ = rig()
    kept = templates.amplitudes > 0
    assert templates.matrices.shape == (8, 60, 2)
    assert templates.pooling_um == 0
    assert np.array_equal(templates.amplitudes.argmax(axis=1), model.gains.argmax(axis=1))
    assert np.corrcoef(templates.amplitudes[kept], model.gains[kept])[0, 1] > 0.95
    assert np.median(np.abs(templates.lags_ms - model.lags_ms)[kept]) < 0.03  # a sample is 0.1 ms
    assert not templates.lags_ms[~kept].any()


def test_a_larger_share_keeps_fewer_electrodes():
    templates = rig().templates
    sizes = [np.count_nonzero(templates.with_share(s).amplitudes) for s in (0, 0.05, 0.1, 0.9)]
    assert sizes == sorted(set(sizes), reverse=True)
    assert np.array_equal(templates.amplitudes > 0, templates.answered > 0.05)


def test_latency_jitter_failures_and_other_neurons_do_not_mislead():
    stimulated = THREE.stimulate(latency_ms=14, jitter_ms=1.5, reliability=0.6, spontaneous_hz=10)
    templates, clean = ml.calibrate(*stimulated), ml.calibrate(*THREE.stimulate())
    assert templates.amplitudes.max(axis=1) == pytest.approx(clean.amplitudes.max(axis=1), rel=0.1)
    assert templates.answered.max() < 0.85


def test_one_recording_on_its_own_clock_may_hold_all_stimuli():
    stimuli = [np.arange(0.05, 1, 0.1) + neuron for neuron in range(3)]
    whole = THREE.record(3.0, spike_times=stimuli)[0]._replace(start_time=100)
    templates = ml.calibrate([whole] * 3, [times + 100 for times in stimuli])
    assert np.array_equal(templates.amplitudes.argmax(axis=1), THREE.gains.argmax(axis=1))


def test_artefacts_at_the_stimuli_can_be_bridged():
    recordings, stimuli = THREE.stimulate(latency_ms=8)
    pulses = np.zeros((recordings[0].n_samples, 1), np.float32)
    pulses[np.round(stimuli[0] * 10_000).astype(int)] = -600
    spoilt = [ml.Recording(each.traces() + pulses, 10_000, SMALL) for each in recordings]
    templates = ml.calibrate(spoilt, stimuli, blank="stimuli")
    assert np.array_equal(templates.amplitudes.argmax(axis=1), THREE.gains.argmax(axis=1))


def test_a_neuron_that_never_answered_is_named_and_the_others_keep_their_labels():
    with pytest.warns(ml.DataWarning, match="Neuron 1 never answered"):
        templates = ml.calibrate(*THREE.stimulate(reliability=[1, 0, 1], spontaneous_hz=10))
    recording, truth = THREE.record(2.0, rate_hz=[10, 0, 10])
    sorting = sort(recording, templates)
    assert accuracy(sorting, truth) > 0.95
    assert "Neuron 1 never answered" in sorting.notes[-1]
    assert ml.match.sort_by_waveforms(recording, templates).unit_ids.tolist() == [0, 2]


def test_no_answer_at_all_is_an_error():
    with pytest.raises(ValueError, match="No neuron answered"):
        ml.calibrate(*THREE.stimulate(1.0, reliability=0))


def test_two_templates_that_cannot_be_told_apart_are_named():
    shapes = ml.simulate.spike_shapes()[[0, 1, 0]]
    twins = SystemModel([(200, 200), (600, 600), (205, 200)], SMALL, shapes=shapes)
    with pytest.warns(ml.DataWarning, match="neurons 0 and 2 cannot be told apart"):
        ml.calibrate(*twins.stimulate())


def test_a_faint_neuron_is_named():
    alone = SystemModel([(0, 0)], ml.Layout([[0, 0]]), amplitudes=42)
    with pytest.warns(ml.DataWarning, match="Neuron 0 reached only"):
        ml.calibrate(*alone.stimulate(), threshold=5)


def test_bad_arguments_are_named():
    recordings, stimuli = THREE.stimulate(0.3)
    with pytest.raises(TypeError, match="list of Recordings"):
        ml.calibrate(recordings[0], stimuli[0])
    with pytest.raises(ValueError, match="3 recordings and 2 items"):
        ml.calibrate(recordings, stimuli[:2])
    with pytest.raises(ValueError, match="neuron 2 run from 50 to 250"):
        ml.calibrate(recordings, [*stimuli[:2], stimuli[2] * 1000])
    with pytest.raises(ValueError, match=r"neuron 2 is unlike.*15 electrodes against 16"):
        ml.calibrate([*recordings[:2], recordings[2].drop_channels(0)], stimuli)
    with pytest.raises(ValueError, match=r"0\.05 for 5 %"):
        ml.calibrate(recordings, stimuli, share=5)
    with pytest.raises(ValueError, match="Did you mean 'dead_time_ms'"):
        ml.calibrate(recordings, stimuli, dead_time=1)
