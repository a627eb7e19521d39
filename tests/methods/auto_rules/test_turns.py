import numpy as np
import pytest

import mea_lab as ml
from mea_lab.methods.auto.likeness import Likeness
from mea_lab.methods.auto.tracks import Train, join
from mea_lab.metrics.evidence.turns import changes_of_turn
from tests.methods.auto.rig import RATE, WIDE, Scene, assert_needs, is_right, sort

TIMES = np.sort(np.random.default_rng(0).uniform(0, 120, 600))


def in_turns(seconds, times=TIMES):
    is_first = times // seconds % 2 == 0
    return times[is_first], times[~is_first]


def test_the_changes_of_turn_are_found():
    assert changes_of_turn(*in_turns(30)) == pytest.approx([30, 60, 90], abs=2)
    assert not len(changes_of_turn(TIMES[::2], TIMES[1::2]))


def test_neurons_that_alternate_in_a_rhythm_take_no_turns():
    times = np.sort(np.random.default_rng(0).uniform(0, 120, 6000))
    assert not len(changes_of_turn(*in_turns(1, times)))


def test_neurons_that_burst_on_their_own_seldom_take_turns():
    def bursts(rng):
        onsets = rng.uniform(0, 600, (25, 1))
        return np.sort((onsets + rng.uniform(0, 10, (25, 30))).ravel())

    def are_seldom_taken():
        generators = map(np.random.default_rng, range(500))
        return sum(len(changes_of_turn(bursts(rng), bursts(rng))) > 0 for rng in generators) < 15

    assert are_seldom_taken()


def test_a_late_neuron_takes_no_turn_from_one_that_fires_on():
    late = np.sort(np.random.default_rng(1).uniform(80, 120, 1500))
    assert not len(changes_of_turn(TIMES, late))
    assert not len(changes_of_turn(late, TIMES))


def test_two_neurons_that_each_fire_for_a_while_take_no_turns():
    assert not len(changes_of_turn(TIMES[TIMES < 20], TIMES[TIMES > 100]))


def joined(trains, compare):
    trains = [Train([index], times * RATE) for index, times in enumerate(trains)]
    units = join(trains, compare, np.ones((len(trains),) * 2, bool), RATE)
    return [sorted(unit.numbers) for unit in units]


@pytest.mark.parametrize(
    ("alike", "n_units"),
    [
        (Likeness(0.75, 60, 900), 1),
        (Likeness(0.65, 0, 900), 2),
        (Likeness(1, 150, 900), 2),
        (Likeness(1, 150, 900, width=4), 1),
        (Likeness(1, 250, 900, width=4), 2),
        (None, 2),
    ],
    ids=["smaller", "far smaller", "other shape", "other electrodes", "far other", "other session"],
)
def test_only_similar_shapes_are_joined_by_their_turns(alike, n_units):
    assert len(joined(in_turns(30), lambda *_: alike)) == n_units


def test_neurons_that_move_together_are_each_joined_to_their_most_alike():
    def compare(first, second, _):
        return Likeness(1, 40 if first + second == 3 else 60, 900)

    trains = *in_turns(30, TIMES[::2]), *in_turns(30, TIMES[1::2])
    assert joined(trains, compare) == [[0, 3], [1, 2]]


def test_neurons_on_a_tetrode_that_moves_to_and_fro_are_one_unit_each():
    scene = Scene(60, 4)
    for middle, change in ([100, 80, 40, 30], [40, -40, 0, 0]), ([30, 40, 90, 70], [0, 0, 30, -30]):
        times = scene.train(400)
        scene.neuron(times, middle + np.outer(np.sin(times / 4), change))
    recording = scene.recording(ml.Layout.tetrode())
    assert scene.is_sorted(recording)
    assert "when the tissue moves: 0, 1." in sort(recording).notes[0]


@pytest.mark.parametrize("as_cutouts", [False, True])
def test_a_neuron_whose_size_jumps_is_one_unit_with_a_note(as_cutouts):
    scene = Scene(40).neuron(200, 70, WIDE)
    times = scene.train(300)
    scene.neuron(times, 160, sizes=np.where(times < 25, 1, 0.75))
    everything = np.sort(np.concatenate([*scene.truth.values()]))
    data = scene.cutouts(everything) if as_cutouts else scene.recording()
    assert is_right(sort(data), scene.truth)
    assert "when the tissue moves: 0." in sort(data).notes[0]


@pytest.mark.parametrize("as_cutouts", [False, True])
def test_the_two_parts_of_a_neuron_whose_size_halves_are_named(as_cutouts):
    scene = Scene(40).neuron(200, 70, WIDE)
    scene.neuron(scene.train(150, stop=25), 240).neuron(scene.train(100, start=25), 120)
    everything = np.sort(np.concatenate([*scene.truth.values()]))
    sorting = sort(scene.cutouts(everything) if as_cutouts else scene.recording())
    assert is_right(sorting, scene.truth)
    first, second = ml.unit_table(sorting).query("count < 170").index
    assert f"suddenly grow or shrink: {first}, {second}." in sorting.notes[0]
    table = ml.unit_table(sorting)
    assert table.index[table["verdict"] != "good"].tolist() == [first, second]
    assert f"takes turns with the similar unit {second}" in table["reason"][first]


def test_a_neuron_of_another_shape_that_takes_over_stays_apart():
    scene = Scene(40)
    scene.neuron(scene.train(150, stop=20), 100).neuron(scene.train(150, start=20), 90, WIDE)
    assert_needs(scene.is_sorted, SHAPE_SHARE=1)
