"""Spikes on one electrode that keep coming together: after a stimulus, or in a fast burst."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto.average import escorted_share, remove_neighbours_errors, without_escorts
from mea_lab.methods.auto.collect import EVENT
from tests.methods.auto.rig import OFF, SHARP, WIDE, Scene, assert_needs, is_right, sort, spike

STIMULI = np.arange(0.1, 29.7, 0.2)


def answers(scene, lag_ms, alone=0.0, jitter_ms=0.3):
    """Return a spike after each stimulus, and `alone` times as many between stimuli."""
    evoked = STIMULI + scene.rng.normal(lag_ms, jitter_ms, len(STIMULI)) / 1000
    between = STIMULI + scene.rng.uniform(0.02, 0.18, len(STIMULI))
    return np.sort(np.append(evoked, between[scene.rng.random(len(STIMULI)) < alone]))


def evoked_pair(lag_ms, alone, jitter_ms=0.3, seed=0):
    scene = Scene(30, seed=seed)
    scene.neuron(answers(scene, 0, alone, jitter_ms), 100)
    return scene.neuron(answers(scene, lag_ms, alone, jitter_ms), 70, WIDE)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("lag_ms", "alone"), [(0, 0.3), (1, 1), (2, 0.3), (2, 1), (3, 0)])
def test_two_neurons_on_one_electrode_that_answer_one_stimulus_are_two_units(lag_ms, alone, seed):
    assert evoked_pair(lag_ms, alone, seed=seed).is_sorted()


def test_overlaps_get_no_unit_however_frequent_they_are():
    scenes = [evoked_pair(0, 1, seed=seed) for seed in range(3)]
    assert_needs(lambda: all(scene.is_sorted() for scene in scenes), OVERLAP_GAIN=OFF)


def test_a_neuron_as_large_as_two_others_together_is_not_their_overlap():
    scene = Scene(30).neuron(500, 50).neuron(500, 80)
    scene.neuron(400, 130, SHARP, scene.rng.normal(1, 0.05, 400))
    assert_needs(scene.is_sorted, OVERLAP_GAIN=-10)


def test_a_template_does_not_take_in_its_escort():
    assert_needs(evoked_pair(2, 0, jitter_ms=0.15).is_sorted, SOME_ESCORTED=OFF)


def test_a_neuron_is_one_unit_with_its_escort_and_without():
    scene = Scene(30, seed=1)
    scene.neuron(answers(scene, 0, 1, 0.15), 70).neuron(answers(scene, 3, 1, 0.15), 120, WIDE)
    assert_needs(scene.is_sorted, ESCORT_SHARE=0)


def test_two_templates_do_not_keep_each_others_errors():
    scene = Scene(30, seed=1)
    scene.neuron(answers(scene, 0, 0.3, 0.15), 70).neuron(answers(scene, 3, 0.3, 0.15), 120, WIDE)
    assert_needs(scene.is_sorted, FEWEST_ESCORTED=OFF)


def test_a_templates_error_is_taken_from_under_its_neighbours_and_left_under_its_own_spikes():
    rng, window = np.random.default_rng(0), np.arange(-48, 64)
    events = np.zeros(800, EVENT)
    events["template"], events["amplitude"] = np.arange(800) % 2, rng.normal(1, 0.1, 800)
    events["sample"] = np.arange(800) // 2 * 1000 + events["template"] * rng.uniform(10, 40, 800)
    lags_ms = (events["sample"][:, None] + window - events["sample"][::2].repeat(2)[:, None]) / 20
    error = events["amplitude"][::2].repeat(2)[:, None] * SHARP(lags_ms)  # of the first template
    residuals = error[:, :, None].astype("f4")
    remove_neighbours_errors(events, residuals)
    assert residuals[::2, :, 0] == pytest.approx(error[::2], abs=0.1)
    assert residuals[1::2] == pytest.approx(0, abs=0.1)


def test_a_neuron_that_always_has_an_escort_is_told_from_a_similar_one():
    scene = Scene(30).neuron(200, 100, spike(0.16, 0.5))
    scene.neuron(answers(scene, 0), 100).neuron(answers(scene, 3), 70, WIDE)
    assert_needs(scene.is_sorted, ESCORT_SHARE=0.08)


@pytest.mark.parametrize("heights", [[100], [100, 60, 40, 25]], ids=["single", "tetrode"])
def test_a_neuron_that_fires_regular_fast_bursts_is_one_unit(heights):
    scene = Scene(30, len(heights))
    intervals = scene.rng.normal(0.0025, 0.0001, (len(STIMULI), 3))
    times, sizes = (
        STIMULI[:, None] + intervals.cumsum(axis=1),
        np.tile([1, 0.9, 0.85], len(STIMULI)),
    )
    scene.neuron(times.ravel(), heights, SHARP, sizes).neuron(150, heights[::-1], WIDE)
    recording = scene.recording(ml.Layout.tetrode() if len(heights) > 1 else None)
    assert_needs(lambda: is_right(sort(recording), scene.truth), SOME_ESCORTED=OFF)


@pytest.mark.parametrize(("alone", "is_named"), [(0, True), (1, False)])
def test_a_note_names_the_units_that_are_seldom_seen_alone(alone, is_named):
    notes = sort(evoked_pair(3, alone).recording()).notes
    assert any("shapes are less sure: 0, 1" in note for note in notes) == is_named


def test_only_neighbours_at_about_one_lag_and_on_one_electrode_are_escorts():
    none, same = np.full(100, np.inf), np.zeros((100, 2), int)
    assert escorted_share(np.c_[none, none], same) == 0
    assert escorted_share(np.c_[none, np.linspace(2, 3, 100)], same) == 1
    assert escorted_share(np.c_[none, np.linspace(2, 3, 100)], np.arange(100)[:, None] % 5) == 0.2
    spread = np.c_[np.linspace(1, 5.5, 100), none]
    assert escorted_share(spread, same) == pytest.approx(1 / 3, abs=0.02)


@pytest.mark.parametrize(("n_alone", "tail"), [(30, 1), (0, 0)])
def test_what_an_escort_covers_comes_from_the_spikes_without_one_or_is_cut(n_alone, tail):
    times_ms, room_ms = np.arange(-2, 3, 0.05), np.full((100, 2), np.inf)
    cutouts = np.ones((100, len(times_ms), 1), "f4")
    room_ms[n_alone:, 1], cutouts[n_alone:, times_ms > 2] = 2.5, 50
    mean = without_escorts(cutouts, room_ms, times_ms).mean(axis=0)[:, 0]
    assert mean[times_ms < 1] == pytest.approx(1)
    assert mean[times_ms > 2] == pytest.approx(tail)
