from functools import partial

import numpy as np
import pytest

import mea_lab as ml
from tests.methods.auto.rig import OFF, WIDE, Scene, assert_needs, is_right, sort, spike, tuned

PAIR = ml.Layout.grid(1, 2)


def is_linked(recording):
    return max(map(len, sort(recording).spikes.groups)) > 1


def test_a_neuron_on_two_electrodes_is_one_unit():
    scene = Scene(5, 2).neuron(60, [100, 70])
    assert_needs(partial(scene.is_sorted, scene.recording(PAIR)), LINK_MIN_PEAKS=OFF)


@pytest.mark.parametrize(
    ("jitter_ms", "distance", "rule"),
    [(0.25, 200, {"LINK_SHARPNESS": 0}), (0.03, 1400, {"LINK_REACH_UM": OFF})],
)
def test_two_neurons_that_answer_one_stimulus_stay_two(jitter_ms, distance, rule):
    scene, stimuli = Scene(10, 2), np.arange(0.1, 9.9, 0.13)
    scene.neuron(scene.rng.normal(stimuli, jitter_ms / 1000), [100, 0])
    scene.neuron(scene.rng.normal(stimuli, jitter_ms / 1000), [0, 70], WIDE)
    assert_needs(partial(scene.is_sorted, scene.recording([[0, 0], [distance, 0]])), **rule)


def test_a_few_shared_spikes_do_not_join_two_busy_electrodes():
    scene = Scene(10, 2).neuron(300, [100, 0]).neuron(300, [0, 90]).neuron(20, [60, 60], WIDE)
    assert_needs(lambda: not is_linked(scene.recording(PAIR)), LINK_MIN_SHARE=0, LINK_SHARPNESS=0)


def test_nothing_crosses_wells():
    scene = Scene(5, 2).neuron(60, [100, 70])
    for layout in (PAIR, ml.Layout.grid(1, 2, 25)):
        sorting = sort(scene.recording(layout, wells=["A1", "A2"]))
        assert [unit.channels.tolist() for g in sorting.models.values() for unit in g.values()] == [
            [0],
            [1],
        ]
        assert not sorting.notes


@pytest.mark.parametrize("rule", [{"EVERYWHERE_SHARE": 1}, {"EVEN_SHARE": 1}], ids=str)
def test_pulses_on_the_whole_array_are_no_unit(rule):
    scene = Scene(5, 6).neuron(50, np.eye(6)[0] * 100, WIDE)
    scene.add(scene.train(60), [60, 70, 50, 65, 55, 80], spike(0.1, 0.6, delay_ms=0.3))
    recording = scene.recording(ml.Layout.grid(2, 3))
    assert_needs(partial(scene.is_sorted, recording), **rule)
    assert "distant electrodes" in sort(recording).notes[0]


def test_tiles_find_each_neuron_once():
    recording, truth = ml.simulate.array(ml.Layout.grid(2, 14, 25), 8, duration=8, rate_hz=8)
    trains = {unit: truth.train(unit) for unit in truth.unit_ids}
    with tuned(TILE_ELECTRODES=5, CUT_ELECTRODES=14):
        assert is_right(sort(recording), trains)


@pytest.mark.parametrize("lag_ms", [0, 0.4, 0.7, 0.9, 1.1])
def test_neurons_that_answer_one_stimulus_link_no_electrodes_at_any_lag(lag_ms):
    scene, stimuli = Scene(12, 2), np.arange(0.1, 11.9, 0.05)
    scene.neuron(scene.rng.normal(stimuli, 0.0002), [100, 0])
    scene.neuron(scene.rng.normal(stimuli + lag_ms / 1000, 0.0002), [0, 100])
    assert not is_linked(scene.recording(PAIR))
