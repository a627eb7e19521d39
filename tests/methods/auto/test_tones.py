"""A steady tone in the band of spikes, which all electrodes share."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto.noise import Spectra, without_tones
from tests.methods.auto.rig import RATE, WIDE, Scene, assert_needs
from tests.methods.auto_rules.parts import prepared


def tetrode(*tones_hz, height=3.5):
    scene = Scene(20, 4).neuron(400, [120, 60, 40, 30]).neuron(400, [30, 50, 100, 40], WIDE)
    times = np.arange(len(scene.traces))[:, None] / RATE
    for hz in tones_hz:
        scene.traces += height * np.sin(2 * np.pi * hz * times)
    return scene


@pytest.mark.parametrize("hz", [713, 2309])
def test_a_tone_that_is_fainter_than_the_noise_splits_no_neuron(hz):
    scene = tetrode(hz)
    assert_needs(lambda: scene.is_sorted(scene.recording(ml.Layout.tetrode()), 0.98), MAX_TONES=0)


@pytest.mark.parametrize("tones_hz", [(), (1000,), (540, 3120)], ids=str)
def test_the_tones_are_found_and_spikes_make_none(tones_hz):
    recording = tetrode(*tones_hz).recording(ml.Layout.tetrode())
    found = Spectra.of(prepared(recording), (0, recording.n_samples)).tones(np.arange(4))
    assert RATE * np.sort(found) == pytest.approx(tones_hz)


def test_a_tone_is_subtracted_whatever_its_phase_and_its_size_on_each_electrode():
    phases = 2 * np.pi * 0.04 * np.arange(112)[:, None] + np.arange(6).reshape(3, 1, 2)
    assert np.abs(without_tones(np.sin(phases) * [1, 5], (0.04, 0.11))).max() < 1e-4
