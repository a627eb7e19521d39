from functools import partial

import numpy as np
import pytest
from scipy.signal import lfilter

import mea_lab as ml
from mea_lab.match.pursuit.bank import make_bank
from mea_lab.match.pursuit.subtraction import PlacedSpikes
from mea_lab.methods.auto.residual import Surroundings, are_repeats
from tests.methods.auto.rig import (
    OFF,
    RATE,
    SHARP,
    WIDE,
    Scene,
    assert_needs,
    is_right,
    sort,
    spike,
)
from tests.methods.auto_rules.parts import prepared, template


def beside_a_large_neuron(height, shape, small_shape):
    return Scene(20).neuron(150, height, shape).neuron(120, 70, small_shape)


@pytest.mark.parametrize("shape", [SHARP, WIDE], ids=["sharp", "wide"])
def test_a_small_template_does_not_mend_the_fit_of_a_large_one_of_its_shape(shape):
    assert beside_a_large_neuron(1000, shape, shape).is_sorted(floor=0.95)


def test_the_ringing_of_a_large_spike_goes_to_no_small_neuron():
    scenes = [beside_a_large_neuron(height, WIDE, SHARP) for height in (2000, 3000, 5000)]
    assert_needs(lambda: all(scene.is_sorted() for scene in scenes), RINGING=OFF)


@pytest.mark.parametrize(("height", "shape"), [(2000, WIDE), (6000, SHARP)], ids=["wide", "sharp"])
def test_a_small_neuron_is_sorted_beside_a_huge_one(height, shape):
    assert beside_a_large_neuron(height, shape, SHARP).is_sorted()


@pytest.mark.parametrize("rule", [{"LEFTOVER_SHARE": 0}, {"SAME_SPIKE_MS": 0}], ids=str)
def test_what_the_fit_of_a_large_spike_leaves_is_no_spike(rule):
    bank = make_bank([template(400), template(10), template(30)], RATE, 1)
    around = Surroundings(prepared(Scene(1).recording()), np.zeros((RATE, 1)), 0, np.array([0]))
    found = PlacedSpikes(np.array([995.0, 1000, 1005, 1060]), np.array([2, 0, 1, 1]), np.ones(4))
    assert_needs(
        lambda: around.are_clear(found, bank).tolist() == [True, True, False, True], **rule
    )


def test_of_a_templates_matches_on_one_spike_the_largest_counts():
    samples, units = np.array([96.0, 100, 101, 104, 300]), np.array([0, 0, 1, 0, 0])
    found = PlacedSpikes(samples, units, np.array([0.05, 1, 0.5, 0.1, 0.6]))
    assert are_repeats(found, RATE).tolist() == [True, False, False, True, False]
    assert not len(are_repeats(found.select(units > 1), RATE))


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
def test_smooth_noise_that_swells_and_fades_adds_no_spikes_to_a_unit():
    scene, length = Scene(30).neuron(240, 100).neuron(240, 60, WIDE), round(0.4 * RATE)
    for start in range(RATE, 29 * RATE, RATE):
        rumble = lfilter([1], [1, -0.8], scene.rng.normal(0, 10, length))
        scene.traces[start : start + length, 0] += np.hanning(length) * rumble
    assert_needs(partial(scene.is_sorted, floor=0.9), FORGIVEN_RISE=OFF)


@pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")
def test_a_unit_keeps_its_spikes_in_white_noise_that_has_tripled():
    scene = Scene(20).neuron(200, 65, WIDE)
    scene.traces[6 * RATE : 12 * RATE] += scene.rng.normal(0, 15, (6 * RATE, 1))
    assert_needs(scene.is_sorted, FORGIVEN_RISE=0)


def test_a_late_neuron_that_looks_like_the_sum_of_two_others_is_found():
    scene = Scene(60).neuron(500, 100).neuron(500, 60, WIDE)
    scene.neuron(scene.train(30, start=57), 1, lambda t: 100 * SHARP(t) + 60 * WIDE(t))
    assert scene.is_sorted()


def test_clicks_of_one_sign_are_remarked_on_and_narrow_spikes_are_not():
    scene = Scene(5, 2).neuron(60, [300, 0], spike(0.08))
    scene.traces[np.round(scene.train(30) * RATE).astype(int), 1] -= 400
    found = ml.preprocess.survey(scene.recording(), progress=False)
    assert (found.faults, found.unusable) == ({"1": "clicking"}, [])
    with pytest.warns(ml.DataWarning, match="Channel '1' is prone to clicks"):
        ml.detect_spikes(scene.recording(), progress=False)


def test_templates_are_not_fitted_to_noise_far_above_the_usual_level():
    scene = Scene(10).neuron(100, 80)
    scene.traces[6 * RATE :] = scene.rng.normal(0, 0.8, (4 * RATE, 1))
    with pytest.warns(ml.DataWarning, match="rises to 7.. times"):
        ready = prepared(scene.recording())
    bank = make_bank([template(80 / ready.noise[0], spread=0.3), template(20)], RATE, 1)

    def n_matches():
        traces = ready.in_noise_levels((0, 10 * RATE))
        return len(Surroundings(ready, traces, 0, np.array([0])).subtract(bank).units)

    assert n_matches() < 500


@pytest.mark.parametrize("loud", [0, 3])
def test_loud_noise_on_one_electrode_of_a_tetrode_spares_the_neurons_of_the_others(loud):
    scene = Scene(20, 4).neuron(200, [35, 90, 45, 35])
    scene.traces[3 * RATE : 17 * RATE, loud] += scene.rng.normal(0, 45, 14 * RATE)
    with pytest.warns(ml.DataWarning):
        sorting = sort(scene.recording(ml.Layout.tetrode()))
    assert is_right(sorting, scene.truth)
    assert not any("hardly stand out" in note for note in sorting.notes)
