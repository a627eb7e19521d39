import numpy as np
import pytest

import mea_lab as ml
from mea_lab.detect import refine_peaks
from mea_lab.simulate import SystemModel

ROW = ml.Layout([[0, 0], [70, 0], [500, 0]])


def test_spikes_decay_exponentially_and_lag_by_less_than_a_sample():
    model = SystemModel([(0, 0)], ROW)
    traces = model.record(0.02, spike_times=[[0.01]], noise=0, sampling_rate=20_000)[0].traces()
    assert -traces.min(axis=0) == pytest.approx(100 * np.exp([0, -0.14, -1]), rel=0.02)
    samples = refine_peaks(traces, traces.argmin(axis=0), np.arange(3))
    assert samples == pytest.approx([200, 200.7, 205], abs=0.1)


def test_overlapping_spikes_add_and_may_touch_the_ends():
    model = SystemModel([(0, 0), (300, 0)], ROW)
    first, second, both = (
        model.record(0.02, spike_times=times, noise=0)[0].traces()
        for times in ([[0, 0.01], []], [[], [0.0102, 0.02]], [[0, 0.01], [0.0102, 0.02]])
    )
    assert both == pytest.approx(first + second, abs=1e-4)
    assert first[0, 0] == pytest.approx(-100)


def test_a_shape_of_ones_own_keeps_its_sign_in_any_scale():
    model = SystemModel([(0, 0)], ROW, shapes=[7e-6 * np.hanning(21)], shape_rate=20_000)
    traces = model.record(0.02, spike_times=[[0.01]], noise=0)[0].traces()
    assert traces[100, 0] == pytest.approx(100)


def test_stimulation_drives_one_neuron_at_a_time():
    model = SystemModel([(0, 0), (500, 0)], ROW)
    recordings, stimuli = model.stimulate(1.0, latency_ms=4, reliability=[1, 0], noise=0)
    peaks = recordings[0].traces()[np.round((stimuli[0] + 0.004) * 10_000).astype(int), 0]
    assert peaks == pytest.approx([-100] * 10)
    assert not recordings[1].traces().any()


def test_bad_neurons_and_times_are_named():
    with pytest.raises(ValueError, match="one row of finite x and y"):
        SystemModel([1, 2])
    with pytest.raises(ValueError, match="Neuron 1 has spike times outside"):
        SystemModel([(0, 0), (1, 1)]).record(1, spike_times=[[0.5], [500]])
    with pytest.raises(ValueError, match="each of 2 neurons"):
        SystemModel([(0, 0), (1, 1)]).record(1, spike_times=[0.5, 0.6])
