from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.detect import Detection
from mea_lab.features.whitening import Whitening
from mea_lab.methods.auto.score import without_redundant
from mea_lab.methods.auto.template import Template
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
    tuned,
)

TIME_MS = np.arange(-48, 64) * 1000 / RATE


def template(waveform, rate_hz=10.0, n_averaged=200):
    columns = np.reshape(waveform, (len(TIME_MS), -1)).astype("f4")
    width, energy = columns.shape[1], float(np.square(columns).sum())
    white = Whitening(np.eye(1), np.eye(width))
    return Template(columns, np.arange(width), 48, white, 0.02, rate_hz, n_averaged, energy)


def n_kept(*by_place, known=()):
    recording = ml.Recording(np.zeros((99, 30)), RATE)
    return len(without_redundant(by_place, list(known), recording, 4.5))


BIG = template(20 * SHARP(TIME_MS))
NEARLY_BIG = template(20 * spike(0.16, 0.37)(TIME_MS), rate_hz=5)


def test_a_copy_from_another_neighbourhood_is_dropped():
    assert_needs(lambda: n_kept([BIG], [NEARLY_BIG]) == 1, COPY_SHARE=0)


def test_a_rougher_copy_is_dropped_on_a_dense_array():
    first, second = (
        template(np.outer(8 * spike(0.16, after)(TIME_MS), np.linspace(1, 0.2, 30)))
        for after in (0.3, 0.45)
    )
    assert_needs(lambda: n_kept([first], [second]) == 1, WIDE_COPY_SHARE=0.02)


def test_shapes_that_one_clustering_told_apart_stay_unless_few_or_shifted():
    assert_needs(lambda: n_kept([BIG, NEARLY_BIG]) == 2, WELL_KNOWN=OFF)
    assert_needs(lambda: n_kept([BIG, replace(NEARLY_BIG, n_averaged=20)]) == 1, WELL_KNOWN=0)
    shifted = replace(NEARLY_BIG, waveform=np.roll(NEARLY_BIG.waveform, 8))
    assert_needs(lambda: n_kept([BIG, shifted]) == 1, OTHER_LOBE_MS=OFF)


def test_a_rare_neuron_twice_as_large_as_another_is_not_that_one_firing_twice_at_once():
    assert Scene(30).neuron(500, 60).neuron(30, 140).is_sorted()


def test_the_worst_fitting_spikes_of_a_unit_are_no_new_one():
    assert_needs(lambda: n_kept([NEARLY_BIG], known=[BIG]) == 0, MISFIT_ENERGY=0)


@pytest.mark.parametrize(
    ("height", "length", "is_noise", "rule"),
    [
        (5.0, 7, True, {"NOISE_PEAK_EXCESS": 0}),
        (5.0, 12, False, {"NOISE_FORGIVEN_LENGTH": OFF}),
        (5.6, 5, True, {"NOISE_LENGTH_EXCESS": 0}),
    ],
)
def test_noise_crosses_the_threshold_low_or_short(height, length, is_noise, rule):
    shape = replace(template(height / 0.97 * SHARP(TIME_MS)), energy=length**2)
    assert_needs(lambda: shape.is_noise(Detection()) == is_noise, **rule)


def test_a_low_shape_of_middling_length_is_a_unit_but_may_hide_a_neuron():
    shape = replace(template(5 / 0.97 * SHARP(TIME_MS)), energy=8**2)
    assert not shape.is_noise(Detection())
    assert_needs(lambda: shape.is_background(Detection()), BACKGROUND_FORGIVEN_LENGTH=0)


def test_the_second_round_clears_up_overlaps():
    scene, leader = Scene(10), np.arange(0.05, 9.9, 0.04)
    scene.neuron(leader, 150)
    overlapping = leader[::3] + scene.rng.uniform(-0.0012, 0.0012, len(leader[::3]))
    scene.neuron(np.sort(np.append(overlapping, leader[::4] + 0.02)), 70, WIDE)

    def n_learnt_from():
        return sum(unit.n_averaged for unit in sort(scene.recording()).models[0].values())

    assert scene.is_sorted(floor=0.8)
    one_round = {"SETTLED_SHARE": 0, "NARROW_EXCESS": OFF, "FEWEST_FAR": OFF, "MOST_ESCORTED": OFF}
    assert_needs(lambda: n_learnt_from() > 360, **one_round)


@pytest.mark.parametrize(
    ("height", "shape", "rule"),
    [
        (70, WIDE, {"MISFIT_POWER": OFF, "MISFIT_SPREADS": OFF}),
        (95, SHARP, {"MISFIT_SPREADS": OFF}),
    ],
    ids=["another shape", "another size"],
)
@pytest.mark.parametrize("span", [(0.1, 59), (41, 43)], ids=["rare", "late"])
def test_neurons_outside_the_sample_are_found(span, height, shape, rule):
    scene = Scene(60)
    scene.neuron(1200, 180, sizes=scene.rng.normal(1, 0.07, 1200))
    scene.neuron(scene.train(30, *span), height, shape)
    with tuned(SAMPLE_S=(6, 6)):
        assert_needs(partial(scene.is_sorted, floor=0.8), **rule)


def test_a_full_neighbourhood_is_searched_to_its_end():
    scene = Scene(40).neuron(800, 150)
    scene.neuron(scene.train(30, 32, 39), 70, WIDE)
    with tuned(MAX_EVENTS=100):
        assert scene.is_sorted()


def sessions(*sizes, counts=(80, 80)):
    scenes = [Scene(8, seed=seed) for seed in range(len(sizes))]
    for scene, (first, second), count in zip(scenes, sizes, counts, strict=True):
        scene.neuron(80, 110 * first)
        if second:
            scene.neuron(count, 75 * second, WIDE)
    return scenes


def keeps_its_units(scenes, as_cutouts):
    def data(scene):
        times = np.sort(np.concatenate(list(scene.truth.values())))
        return scene.cutouts(times) if as_cutouts else scene.recording()

    sorting = sort([data(scene) for scene in scenes])
    parts = [sorting.in_session(index) for index in range(len(scenes))]
    pairs = list(zip(parts, scenes, strict=True))
    if len(sorting.unit_ids) != 2 or not all(is_right(p, s.truth, 0.8) for p, s in pairs):
        return False
    return len({ml.compare(p, s.truth).table["found_unit"][0] for p, s in pairs}) == 1


@pytest.mark.parametrize("as_cutouts", [False, True])
def test_a_neuron_keeps_its_unit_when_its_size_jumps_or_it_falls_silent(as_cutouts):
    scenes = sessions((1, 1), (0.6, 0), (0.95, 1.6), counts=(80, 0, 80))
    assert_needs(partial(keeps_its_units, scenes, as_cutouts), SESSION_SCALE=1.1)


@pytest.mark.parametrize("as_cutouts", [False, True])
def test_a_session_with_too_few_spikes_to_learn_from_borrows_the_template(as_cutouts):
    assert keeps_its_units(sessions((1, 1), (1, 1), counts=(80, 5)), as_cutouts)


def test_another_shape_in_the_next_session_is_another_unit():
    recordings = [Scene(5).neuron(60, 100, shape).recording() for shape in (SHARP, WIDE)]
    assert_needs(lambda: len(sort(recordings).unit_ids) == 2, SHAPE_SHARE=1)
