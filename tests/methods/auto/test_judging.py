from functools import partial

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto.judge import find_echoes
from mea_lab.methods.auto.likeness import Likeness
from mea_lab.methods.auto.tracks import Train, join
from tests.methods.auto.rig import OFF, RATE, WIDE, Scene, assert_needs, sort, spike, tuned
from tests.methods.auto_rules.parts import prepared, template


def n_at(sorting, times, labelled):
    near = np.abs(sorting.times[:, None] - times).min(axis=1) < 0.0005
    return np.sum(near & ((sorting.labels >= 0) == labelled))


def test_a_spike_too_large_for_a_template_counts_once():
    scene = Scene(5).neuron(100, 80)
    odd = np.array([0.012])
    scene.add(odd, 200)
    assert_needs(lambda: n_at(sort(scene.recording()), odd, True) <= 1, SAME_SPIKE_MS=0)


def test_a_small_event_is_not_given_to_a_large_unit_that_varies():
    scene, odd = Scene(5), np.array([0.012])
    scene.neuron(100, 400, sizes=scene.rng.uniform(0.7, 1.3, 100)).add(odd, 80)
    assert_needs(lambda: n_at(sort(scene.recording()), odd, True) == 0, BURST_SMALLEST=0)


def test_what_a_template_explains_badly_is_unassigned():
    scene = Scene(5).neuron(100, 80)
    odd = np.array([0.012])
    scene.add(odd, 200, spike(0.3, 0))
    assert_needs(lambda: n_at(sort(scene.recording()), odd, True) == 0, LEFT_HEIGHT=OFF)


@pytest.mark.parametrize("as_cutouts", [False, True])
def test_the_shrunken_spikes_of_a_burst_stay_with_their_neuron(as_cutouts):
    scene, firsts = Scene(10), np.arange(0.05, 9.9, 0.1)
    times = np.sort(np.append(firsts, firsts + scene.rng.uniform(0.004, 0.01, len(firsts))))
    scene.neuron(times, 150, sizes=np.resize([1, 0.65], len(times)))
    data = scene.cutouts(times) if as_cutouts else None
    assert_needs(partial(scene.is_sorted, data), BURST_SIGNIFICANCE=OFF)


def test_a_neuron_of_another_shape_that_follows_in_bursts_stays_apart():
    scene, firsts = Scene(10), np.arange(0.05, 9.9, 0.1)
    scene.neuron(firsts, 150).neuron(firsts + scene.rng.uniform(0.004, 0.01, 99), 70, WIDE)
    assert_needs(scene.is_sorted, SHAPE_SHARE=1)


def test_a_template_that_takes_over_from_its_twin_is_the_same_neuron():
    def n_units(first, second):
        trains = [Train([0], first), Train([1], second)]
        return len(join(trains, lambda *_: Likeness(1, 9, 900), np.ones((2, 2), bool), RATE))

    samples = np.arange(200) * 2000.0
    assert n_units(samples[:100], samples[100:]) == 1
    assert n_units(samples[::2], samples[1::2]) == 2
    assert n_units(samples[::20], samples[101:119]) == 2
    late = samples[-20:] + 900  # the other goes on, as when a drug wakes a second neuron
    assert n_units(samples, late) == n_units(late, samples) == 2


def test_mains_pulses_on_one_electrode_are_no_unit():
    scene = Scene(5).neuron(60, 100, WIDE).add(np.arange(0.02, 4.98, 1 / 60), 70)
    assert scene.is_sorted()
    assert "mains" in sort(scene.recording()).notes[0]


def test_a_neuron_that_follows_an_artefact_is_kept():
    scene, stimuli = Scene(10, 6), np.arange(0.1, 9.9, 0.13)
    scene.add(stimuli, np.full(6, 60)).neuron(stimuli + 0.004, np.eye(6)[2] * 100, WIDE)
    assert scene.is_sorted(scene.recording(ml.Layout.grid(2, 3)))


def test_the_side_lobes_of_a_slow_spike_are_no_units():
    slow, slower = (
        Scene(10).neuron(np.arange(0.1, 9.9, 0.093), 900, spike(width, 0.4, delay_ms=delay))
        for width, delay in ((0.65, 2), (1, 3))
    )
    assert slow.is_sorted()
    with tuned(RINGING=OFF):
        assert slow.is_sorted()
    assert slower.is_sorted()  # its lobes lie outside the template


def test_a_small_neuron_that_answers_with_a_large_one_is_no_side_lobe():
    scene, stimuli = Scene(10), np.arange(0.1, 9.9, 0.13)
    scene.neuron(scene.rng.normal(stimuli, 0.0003), 250)
    scene.neuron(scene.rng.normal(stimuli + 0.005, 0.0003), 60)
    assert_needs(scene.is_sorted, JITTER_SHARE=OFF)
    assert_needs(scene.is_sorted, BURST_SMALLEST=0)


def test_an_axon_on_another_electrode_is_remarked_on():
    scene = Scene(5, 2).neuron(60, [100, 0])
    recording = scene.add(scene.truth[0] + 0.0012, [0, 60]).recording(ml.Layout.grid(1, 2))
    assert_needs(lambda: "0 and 1 (1.2 ms apart)" in " ".join(sort(recording).notes), ECHO_SHARE=1)


def test_cutouts_that_fit_no_shape_are_unassigned():
    scene, odd = Scene(10).neuron(200, 80), np.array([0.008])
    scene.traces[140:200, 0] += 70 * np.sin(np.arange(60))
    spikes = scene.cutouts(np.append(odd, scene.truth[0]))
    assert_needs(lambda: np.flatnonzero(sort(spikes).labels < 0).tolist() == [0], STRAY_SCATTER=OFF)


def test_a_second_spike_in_the_window_does_not_change_the_label():
    scene = Scene(20).neuron(300, 170).neuron(300, 60, WIDE)
    scene.add(scene.truth[1][::6] + scene.rng.uniform(0.0004, 0.0012, 50), 170)
    spikes = scene.cutouts(np.sort(np.concatenate(list(scene.truth.values()))))
    assert_needs(partial(scene.is_sorted, spikes, 0.93), FAR_COST=OFF)
    assert_needs(partial(scene.is_sorted, spikes, 0.93), SUM_RARITY=0)


def test_faint_cutouts_are_pooled_and_named_and_empty_ones_are_unassigned():
    scene = Scene(30).neuron(200, 100).neuron(200, 15).neuron(200, -15)
    spikes = scene.cutouts(np.sort(np.concatenate(list(scene.truth.values()))))

    def is_pooled():
        sorting = sort(spikes)
        return len(sorting.unit_ids) == 2 and "Multi-unit" in " ".join(sorting.notes)

    assert_needs(is_pooled, MULTI_UNIT_LENGTH=0, MULTI_UNIT_HEIGHT=0)
    empty = Scene(5).cutouts(np.arange(0.1, 4.9, 0.02))
    assert_needs(lambda: not len(sort(empty).unit_ids), NO_SPIKE_LENGTH=0)


def test_a_template_that_gets_the_lobes_on_both_sides_of_a_spike_is_an_echo():
    times = 50 + 97.0 * np.arange(90)
    trains, both = [times, np.sort(np.append(times - 3, times + 4))], [template(40), template(6)]
    [echo] = find_echoes(trains, both, prepared(Scene(1).recording()))
    assert (echo.unit, echo.source, echo.is_lobe) == (1, 0, True)


def test_small_stimulus_artefacts_on_one_electrode_are_remarked_on():
    scene = Scene(10).neuron(100, 80)
    for first in range(1000, 9 * RATE, 4321):
        scene.traces[first : first + 4] += 300
    sorting = sort(scene.recording())
    assert ml.unit_table(sorting)["verdict"].tolist() == ["noise", "good"]
    assert "probably the artefact of a stimulus: 0." in " ".join(sorting.notes)
